"""`threshold`."""

from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import AsJson, with_flags
from gpu_sllvm.sweeps.options import SEARCH_OPTIONS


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
