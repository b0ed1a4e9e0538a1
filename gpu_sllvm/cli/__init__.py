"""Options in, a library call, text out. Each command imports its library only when it runs."""

import gc
import os
import sys
from typing import Annotated

import typer

import gpu_sllvm
from gpu_sllvm.cli import analyze, benchmark, doctor, files, plot, sweep, threshold
from gpu_sllvm.errors import InputError, NoEstimateError, RunError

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
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gpu-sllvm {gpu_sllvm.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that we need
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    try:
        app(prog_name="gpu-sllvm")
    except (InputError, NoEstimateError, RunError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # spares the exit a last search of them
