"""The commands that draw."""

from pathlib import Path
from typing import Annotated

import typer

import gpu_sllvm
from gpu_sllvm.cli.files import Output, ResultFile

# plots/kinds.py has the same list, but importing it would make --help wait for Matplotlib.
KINDS = (
    "densities, phase-portrait, scan, phase-diagram, decay, local-slope, scaling, survival, surviving-density, "
    "moment-ratio, autocorrelation, collapse, spectrum, correlations, snapshot, space-time, ages, first-integral, "
    "encounter-rate, bifurcation"
)
PointIndex = Annotated[int | None, typer.Option(help="Draw only the point with this index.")]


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
) -> None:
    """Draw results into a PNG, PDF or SVG file."""
    from gpu_sllvm.plots import page

    kinds = []
    for listed in kind or ():
        kinds += listed.split(",")
    numbers = {"critical": critical, "alpha": alpha, "z_nu": z_nu}
    law = {name: number for name, number in numbers.items() if number is not None}
    results = [gpu_sllvm.load(file) for file in files]
    page.save(page.of_results(results, kinds, point, law), output)


def movie(
    file: ResultFile,
    output: Output,
    point: PointIndex = None,
    fps: Annotated[int, typer.Option(min=1, max=100, help="Frames a second.")] = 10,
) -> None:
    """Animate a result's snapshots into a GIF."""
    gpu_sllvm.plots.movie(gpu_sllvm.load(file), output, point=point, fps=fps)
