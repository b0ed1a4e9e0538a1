"""`threshold`."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import AsJson, as_typed, with_flags
from gpu_sllvm.models.common.point import START_DENSITIES
from gpu_sllvm.sweeps.options import OPTIONS, SEARCH_OPTIONS
from gpu_sllvm.sweeps.topics import described

OWN_HELP = {
    "model": "restricted, or reactions, which --reactions selects. Default: restricted.",
    "method": "checkerboard or exact; auto picks from the settings alone. Default: auto.",
    "size": "Side of the lattice. Default: large enough for each run.",
    **{name: described(name, one_model=True) for name in ("death", "birth")},
    **{name: f"{OPTIONS[name].help} Default: from the --reactions." for name in START_DENSITIES},
}


@with_flags(SEARCH_OPTIONS, **OWN_HELP)
def threshold(
    context: typer.Context,
    tolerance: Annotated[
        float | None,
        typer.Option(help="The wanted bound on the error of the critical rate. Default: 0.5% of it."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="Keep the runs here, and continue from them."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Find the critical predation rate of the restricted model, or a critical rate of your --reactions.

    With --reactions it searches the one named rate that has no --rate. It assumes directed percolation.
    Each rate that is given takes a list a,b,c or a range start:stop:step, and each value gets its threshold.
    --time-limit saves only with --output.
    """
    from gpu_sllvm.cli.tables import print_fits
    from gpu_sllvm.ensemble.stopping import EXIT_RESUMABLE
    from gpu_sllvm.search.find import search

    if output is not None and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        # Each run saves itself on this signal. Between two runs all is saved already.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(EXIT_RESUMABLE))
    outcome = search(tolerance, output, as_typed(context, options))
    if not outcome.can_continue:
        outcome.require_an_estimate()
    print_fits(outcome.fits, as_json)
    if outcome.can_continue:
        raise typer.Exit(EXIT_RESUMABLE)
