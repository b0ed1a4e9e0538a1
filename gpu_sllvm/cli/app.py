"""The list of the commands."""

from typing import Annotated

import typer

import gpu_sllvm
from gpu_sllvm.cli import analyze, benchmark, doctor, files, plot, sweep, threshold
from gpu_sllvm.cli.flags import CommandWithTopics

app = typer.Typer(
    help="Stochastic lattice predator–prey ensembles on GPUs and CPUs.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    sweep.sweep,
    files.info,
    files.merge,
    files.export,
    plot.plot,
    plot.movie,
    analyze.analyze,
    threshold.threshold,
    doctor.doctor,
    benchmark.benchmark,
):
    app.command(cls=CommandWithTopics)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gpu-sllvm {gpu_sllvm.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass
