"""`sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import as_typed, with_flags
from gpu_sllvm.errors import InputError
from gpu_sllvm.sweeps.options import OPTIONS, read_options


@with_flags(OPTIONS)
def sweep(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE.toml]", help="Settings; flags override them.")] = None,
    **options: Any,
) -> None:
    """Run an ensemble into an HDF5 file, or continue it.

    VALUES are one value, a list a,b,c or an inclusive range start:stop:step.
    """
    from gpu_sllvm.ensemble.run import sweep_with
    from gpu_sllvm.ensemble.stopping import EXIT_RESUMABLE

    given = read_options(as_typed(context, options), file)
    if "output" not in given and not given.get("dry_run"):
        raise InputError("--output is missing: name the result file, as in -o result.h5")
    result = sweep_with(given)
    if result is not None and not result.complete:
        raise typer.Exit(EXIT_RESUMABLE)
