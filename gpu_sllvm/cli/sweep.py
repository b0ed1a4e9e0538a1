"""`sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import as_typed, with_flags
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import OPTIONS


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
