"""Reproduce a paper: run its sweeps, then draw its figures and tabulate its estimates.

    python experiments/run.py chen_tauber --scale laptop

Interrupt it at any time; the same command continues.
"""

import runpy
from pathlib import Path
from typing import Annotated

import results_page
import typer
from common import SCALES, Paper

from gpu_sllvm import InputError

HERE = Path(__file__).parent
PAPERS = sorted(path.parent.name for path in HERE.glob("*/figures.py"))


def main(
    paper: Annotated[str, typer.Argument(help=f"One of {', '.join(PAPERS)}.")],
    scale: Annotated[str, typer.Option(help=f"One of {', '.join(SCALES)}.")] = "laptop",
    output: Annotated[Path, typer.Option(help="The folder for results and figures.")] = HERE / "output",
    workers: Annotated[int | None, typer.Option(help="CPU threads.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler.")] = None,
    use: Annotated[list[Path] | None, typer.Option(help="A result NAME.h5 that stands for the sweep NAME.")] = None,
    publish: Annotated[bool, typer.Option(help="Renew the tables and figures of docs/results.md.")] = False,
) -> None:
    if paper not in PAPERS or scale not in SCALES:
        raise typer.BadParameter(f"choose a paper from {', '.join(PAPERS)}, and a --scale from {', '.join(SCALES)}")
    if publish and scale == "tiny":
        raise typer.BadParameter("the numbers of --scale tiny mean nothing, so --publish does not take them")
    folder = output / scale / paper
    folder.mkdir(parents=True, exist_ok=True)
    script = runpy.run_path(str(HERE / paper / "figures.py"))
    running = {"workers": workers, "scheduler": scheduler, "quiet": scale == "tiny"}
    study = Paper(HERE / paper, folder, scale, script["REDUCTIONS"], running)
    for file in use or []:
        try:
            study.use(file)
        except InputError as refusal:
            raise typer.BadParameter(str(refusal)) from None
    for figure in script["FIGURES"]:
        figure(study)
    study.write_table()
    print(f"The figures and estimates.csv are in {folder}")
    if publish:
        results_page.publish(paper, folder)


if __name__ == "__main__":
    typer.run(main)
