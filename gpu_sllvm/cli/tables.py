"""Numbers as text and as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gpu_sllvm.sweeps.options import OPTIONS

if TYPE_CHECKING:
    from gpu_sllvm.analysis import Fit


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return f"{value:.6g}"
    decimals = min(12, max(0, 1 - math.floor(math.log10(error))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _plain(value: Any) -> Any:
    """JSON has no NaN, no arrays and no complex numbers."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imaginary": _plain(value.imag)}
    if isinstance(value, Mapping):
        return {name: _plain(one) for name, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _brief(value: Any) -> str:
    if isinstance(value, Mapping) and "value" in value:
        return with_error(value["value"], value["error"])
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_brief(one)}" for name, one in value.items())
    if isinstance(value, list | tuple):
        return (
            "\n    " + "\n    ".join(map(_brief, value))
            if value and isinstance(value[0], Mapping)
            else f"[{', '.join(map(_brief, value))}]"
        )
    return f"{value:.6g}" if isinstance(value, float | complex) else str(value)


def print_fits(fits: Sequence[Fit], as_json: bool) -> None:
    if as_json:
        print(
            json.dumps(
                _plain([{**{name: vars(one) for name, one in fit.items()}, **fit.details} for fit in fits]),
                indent=2,
            ),
        )
        return
    for fit in fits:
        settings = {name: value for name, value in fit.details.items() if name in OPTIONS}
        if settings:
            print(_brief(settings))
        rows = [
            [
                f"  {name}",
                with_error(one.value, one.error),
                f"{one.range_sensitivity:.2g}" if one.range_sensitivity else "",
            ]
            for name, one in fit.items()
        ]
        if rows:
            print_table(["  estimate", "value", "shift with the fit range" * any(row[2] for row in rows)], rows)
        for name, value in fit.details.items():
            if name not in (*settings, "point"):
                print(f"  {name}: {_brief(value)}")
        print()
