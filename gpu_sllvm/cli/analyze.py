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


def analyze(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(KINDS)}.")],
    file: ResultFile,
    fit_range: Annotated[
        str | None,
        typer.Option(
            "--range",
            metavar="FROM:TO",
            help="The fit range: in MCS; in t/s for aging; in sites for correlations; "
            "in |λ/λ_c − 1| with --critical. Default: from the data.",
        ),
    ] = None,
    skip: Annotated[float | None, typer.Option(min=0, help="For damping and spectrum: MCS to leave out.")] = None,
    critical: Annotated[float | None, typer.Option(help="λ_c, for zν from relaxation and β from stationary.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit into this PNG, PDF or SVG file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate rates and exponents, with errors from resampling whole replicas."""
    result, kind = gpu_sllvm.load(file), values.plain_name(kind)
    chosen = _read_range(fit_range) if fit_range else None
    fits = gpu_sllvm.analysis.analyze(kind, result, fit_range=chosen, skip=skip, critical=critical)
    if plot:
        from gpu_sllvm.plots import page

        page.save(page.of_fits(kind, result, fits), plot)
    print_fits(fits, as_json)
