"""Estimates as a CSV table."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpu_sllvm.analysis.fit import Fit
from gpu_sllvm.analysis.replicas import Replicas, shared_settings
from gpu_sllvm.results.files import check_writable, replacing
from gpu_sllvm.results.result import Result, sweep_of


def write_csv(result: Result, fits: Sequence[Fit], path: Path) -> None:
    """A row for each fit, with its settings, three columns for each estimate, and its verdicts."""
    path = check_writable(path)
    shared = shared_settings(result)
    settings = [_as_columns(result, _own_settings(result, fit) | shared) for fit in fits]
    numbers = [_numbers(fit) for fit in fits]
    verdicts = [{name: one for name, one in fit.details.items() if isinstance(one, str | bool)} for fit in fits]
    rows = [one | other | third for one, other, third in zip(settings, numbers, verdicts, strict=True)]
    columns = dict.fromkeys(name for part in (*settings, *numbers, *verdicts) for name in part)
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.DictWriter(text, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        text.detach()


def _own_settings(result: Result, fit: Fit) -> dict[str, Any]:
    if "point" not in fit.details:  # the points were fitted together
        return {}
    return {"point": fit.details["point"], **Replicas(result, fit.details["point"]).settings}


def _as_columns(result: Result, settings: dict[str, Any]) -> dict[str, Any]:
    """A named rate is rate.NAME, since an estimate may have its name."""
    rates = sweep_of(result).points[0].named_rates
    return {f"rate.{name}" if name in rates else name: value for name, value in settings.items()}


def _numbers(fit: Fit) -> dict[str, Any]:
    cells: dict[str, float] = {}
    for name, one in fit.items():
        cells |= {name: one.value, f"{name}_error": one.error, f"{name}_total_error": one.total_error}
    return {name: "" if math.isnan(number) else number for name, number in cells.items()}
