"""`analyze`."""

from pathlib import Path
from typing import Annotated

import typer

import gpu_sllvm
from gpu_sllvm.analysis.catalogue import KINDS
from gpu_sllvm.cli.files import ResultFile
from gpu_sllvm.cli.flags import AsJson
from gpu_sllvm.cli.tables import print_fits
from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values


def _read_range(text: str) -> tuple[float, float]:
    try:
        begin, end = map(values.number(0, float("inf")), text.replace(",", ":").split(":"))
    except ValueError:
        begin = end = 0
    if begin >= end:
        raise InputError(f"--range needs two ascending numbers, such as 1000:64000, not {text!r}")
    return begin, end


def _kinds_with(option: str) -> str:
    return ", ".join(name for name, kind in KINDS.items() if option in kind.options)


RANGE_HELP = (
    "The fit range: in MCS; in t/s for aging; in sites for correlations; in sides for finite-size; "
    "in |λ/λ_c − 1| for β and zν. Default: from the data."
)


def analyze(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="One of the kinds above.")],
    file: ResultFile,
    fit_range: Annotated[str | None, typer.Option("--range", metavar="FROM:TO", help=RANGE_HELP)] = None,
    skip: Annotated[float | None, typer.Option(min=0, help=f"MCS to leave out, for {_kinds_with('skip')}.")] = None,
    critical: Annotated[
        float | None,
        typer.Option(help=f"The critical rate, to fit a sweep's points together, for {_kinds_with('critical')}."),
    ] = None,
    critical_error: Annotated[float | None, typer.Option(help="Its standard error, for the total error.")] = None,
    exponent: Annotated[
        float | None,
        typer.Option(help="For threshold: α, or from a single predator θ, if it is known. Default: it is fitted."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit into this PNG, PDF or SVG file.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the estimates into this CSV file, a row a point.")] = None,
    as_json: AsJson = False,
) -> None:
    from gpu_sllvm.results.files import check_writable

    result, kind = gpu_sllvm.load(file), values.plain_name(kind)
    for flag, output in (("--plot", plot), ("--csv", csv)):  # before an analysis that may be long
        if output:
            check_writable(output, flag=flag)
    fits = gpu_sllvm.analysis.analyze(
        kind,
        result,
        fit_range=_read_range(fit_range) if fit_range else None,
        skip=skip,
        critical=critical,
        critical_error=critical_error,
        exponent=exponent,
    )
    if csv:
        from gpu_sllvm.analysis.table import write_csv

        write_csv(result, fits, csv)
    if plot:
        from gpu_sllvm.plots import page

        page.save(page.of_fits(kind, result, fits), plot)
    print_fits(fits, as_json)


# The help. A line with only \b keeps the lines after it from being wrapped into a paragraph.
analyze.__doc__ = "Estimate densities, rates and exponents, each with its total error.\n\n\b\n" + "\n".join(
    f"{name:<14}{kind.gives}" for name, kind in KINDS.items()
)
