"""The commands that draw."""

from pathlib import Path
from typing import Annotated

import typer

import gpu_sllvm
from gpu_sllvm.cli.files import Output, ResultFile
from gpu_sllvm.errors import InputError

# plots/kinds.py has the same list, but importing it would make --help wait for Matplotlib.
KINDS = (
    "densities, phase-portrait, scan, phase-diagram, decay, local-slope, scaling, survival, surviving-density, "
    "moment-ratio, autocorrelation, collapse, spectrum, correlations, profile, snapshot, space-time, ages, "
    "first-integral, encounter-rate, bifurcation"
)
PointIndex = Annotated[int | None, typer.Option(help="Draw only the point with this index.")]
MapName = Annotated[
    str | None,
    typer.Option("--map", metavar="RATE", help="Shade a snapshot by this rate's map. Default: the first map."),
]
NoMap = Annotated[bool, typer.Option("--no-map", help="Shade a snapshot by no map.")]


def _chosen_map(name: str | None, no_map: bool) -> str | bool:
    if name and no_map:
        raise InputError("--map and --no-map contradict each other")
    return name or not no_map


def plot(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILES...", help="Results; later ones are laid over the first."),
    ],
    output: Output,
    kind: Annotated[list[str] | None, typer.Option(help=f"One or more of {KINDS}. Default: those that fit.")] = None,
    point: PointIndex = None,
    critical: Annotated[float | None, typer.Option(help="For scaling: the critical rate. Default: fitted.")] = None,
    alpha: Annotated[
        float | None,
        typer.Option(help="For scaling: α. Default: fitted, or with --critical that of directed percolation."),
    ] = None,
    z_nu: Annotated[float | None, typer.Option(help="For scaling: zν. Default: that of directed percolation.")] = None,
    map: MapName = None,
    no_map: NoMap = False,
) -> None:
    """Draw results into a PNG, PDF or SVG file."""
    from gpu_sllvm.plots import page

    kinds = []
    for listed in kind or ():
        kinds += listed.split(",")
    numbers = {"critical": critical, "alpha": alpha, "z_nu": z_nu}
    law = {name: number for name, number in numbers.items() if number is not None}
    results = [gpu_sllvm.load(file) for file in files]
    page.save(page.of_results(results, kinds, point, law, _chosen_map(map, no_map)), output)


def movie(
    file: ResultFile,
    output: Output,
    point: PointIndex = None,
    fps: Annotated[int, typer.Option(min=1, max=100, help="Frames a second.")] = 10,
    map: MapName = None,
    no_map: NoMap = False,
) -> None:
    """Animate a result's snapshots into a GIF."""
    gpu_sllvm.plots.movie(gpu_sllvm.load(file), output, point=point, fps=fps, map=_chosen_map(map, no_map))
