"""Numbers as text and as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gpu_sllvm.analysis.quoting import with_error
from gpu_sllvm.sweeps.options import OPTIONS

if TYPE_CHECKING:
    from gpu_sllvm.analysis import Estimate, Fit


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _plain(value: Any) -> Any:
    """JSON has no NaN, no arrays and no complex numbers."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imaginary": _plain(value.imag)}
    if isinstance(value, Mapping):
        return {name: _plain(one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _brief(value: Any) -> str:
    if isinstance(value, Mapping) and "total_error" in value:
        return with_error(value["value"], value["total_error"])
    if isinstance(value, Mapping) and list(value)[-1:] == ["error"]:  # a local exponent, after its place
        *place, (name, exponent), (_, error) = value.items()
        return f"{_brief(dict(place))}, {name} {with_error(exponent, error)}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_brief(one)}" for name, one in value.items())
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping | str):
        return "".join(f"\n    {_brief(one)}" for one in value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, float | complex):
        return f"{value:.6g}"
    return str(value)


def _statistical_part(estimate: Estimate) -> str:
    """Empty where `error` is the whole error, or no part of it, as the bound of the threshold search is not."""
    return f"{estimate.error:.2g}" if 0 < estimate.error < estimate.total_error else ""


def _shift(estimate: Estimate) -> str:
    if math.isnan(estimate.range_sensitivity):
        return "no other range could be tried"
    return f"{estimate.range_sensitivity:.2g}" if estimate.range_sensitivity else ""


def _print_estimates(fit: Fit) -> None:
    has_errors = any(one.total_error for one in fit.values())
    columns = {
        "  estimate": [f"  {name}" for name in fit],
        "value ± total error" if has_errors else "value": [
            with_error(one.value, one.total_error) for one in fit.values()
        ],
        "statistical error": [_statistical_part(one) for one in fit.values()],
        "shift with the fit range": [_shift(one) for one in fit.values()],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    print_table(list(filled), list(zip(*filled.values(), strict=True)))


def print_fits(fits: Sequence[Fit], as_json: bool) -> None:
    if as_json:
        objects = [{**{name: vars(one) for name, one in fit.items()}, **fit.details} for fit in fits]
        print(json.dumps(_plain(objects), indent=2))
        return
    for fit in fits:
        settings = {name: value for name, value in fit.details.items() if name in OPTIONS}
        if settings:
            print(_brief(settings))
        if fit:
            _print_estimates(fit)
        for name, value in fit.details.items():
            if name not in (*settings, "point"):
                print(f"  {name}: {_brief(value)}")
        print()
