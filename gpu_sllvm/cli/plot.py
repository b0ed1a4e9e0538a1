"""The commands that draw."""

from pathlib import Path
from typing import Annotated

import typer

import gpu_sllvm
from gpu_sllvm.cli.files import Output, ResultFile

KINDS = (
    "densities, phase-portrait, decay, local-slope, survival, autocorrelation, collapse, spectrum, correlations, "
    "snapshot, space-time, ages, first-integral, encounter-rate, bifurcation"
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
) -> None:
    """Draw results into a PNG, PDF or SVG file."""
    from gpu_sllvm.plots import page

    kinds = [one for listed in kind or () for one in listed.split(",")]
    page.save(page.of_results([gpu_sllvm.load(file) for file in files], kinds, point), output)


def movie(
    file: ResultFile,
    output: Output,
    point: PointIndex = None,
    fps: Annotated[int, typer.Option(min=1, max=100, help="Frames a second.")] = 10,
) -> None:
    """Animate a result's snapshots into a GIF."""
    gpu_sllvm.plots.movie(gpu_sllvm.load(file), output, point=point, fps=fps)
