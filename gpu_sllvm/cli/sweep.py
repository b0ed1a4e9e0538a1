"""The commands that run simulations."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import AsJson, as_typed, with_flags
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import OPTIONS, SEARCH_OPTIONS


@with_flags(OPTIONS)
def sweep(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE.toml]", help="Settings; flags override them.")] = None,
    **options: Any,
) -> None:
    """Run an ensemble into an HDF5 file, or continue it.

    VALUES are one value, a list a,b,c or an inclusive range start:stop:step. The defaults shown are those of
    the restricted model.
    """
    from gpu_sllvm.ensemble.run import gather, run
    from gpu_sllvm.ensemble.stopping import EXIT_RESUMABLE

    given = gather(file, as_typed(context, options))
    if "output" not in given and not given.get("dry_run"):
        raise InputError("--output is missing: name the result file, as in -o result.h5")
    result = run(given)
    if result is not None and not result.complete:
        raise typer.Exit(EXIT_RESUMABLE)


@with_flags(SEARCH_OPTIONS)
def threshold(
    tolerance: Annotated[
        float | None,
        typer.Option(help="Wanted error of the critical predation rate. Default: 0.5% of it."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Find the critical predation rate of the restricted model."""
    from gpu_sllvm.cli.tables import print_fits
    from gpu_sllvm.search import find_threshold

    print_fits([find_threshold(tolerance, **options)], as_json)
