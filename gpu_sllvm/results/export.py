"""The averages as a tidy table."""

import csv
import io
import itertools
import math
import os

import numpy as np

from gpu_sllvm.errors import InputError
from gpu_sllvm.results.files import check_writable, replacing
from gpu_sllvm.results.result import Result, sweep_of

ROWS_AT_A_TIME = 10_000


def _tables(result: Result) -> dict[str, dict[str, tuple[str, ...]]]:
    """For each last axis, the quantities that run along it, with all their axes."""
    found: dict[str, dict[str, tuple[str, ...]]] = {}
    for name, quantity in sweep_of(result).observables.quantities.items():
        if name in result and result[name].size:
            found.setdefault(quantity.axes[-1], {})[name] = quantity.axes
    return found


def export(result: Result, output: str | os.PathLike[str], table: str = "time") -> None:
    """A row for each point and each value of the table's axes, and a column for each quantity and its error.

    The `time` table repeats its rows for each waiting time.
    """
    sweep, tables = sweep_of(result), _tables(result)
    if table not in tables:
        raise InputError(f"--table must be one of {', '.join(tables)} for this file, not {table!r}")
    path = check_writable(output)
    axes = max(tables[table].values(), key=len)
    shape = sweep.observables.shape(axes)
    names = ["replicas"] if table == "time" else []
    for name in tables[table]:
        names += [name, f"{name}_sem"]

    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["point", *sweep.swept, *axes, *names])
        for index, point in enumerate(sweep.points):
            settings = [point.value(name) for name in sweep.swept]
            columns = [np.broadcast_to(result[name][index], shape).flat for name in names]
            places = itertools.product(*(result[axis].tolist() for axis in axes))
            for first in range(0, math.prod(shape), ROWS_AT_A_TIME):
                rows = zip(*(column[first : first + ROWS_AT_A_TIME].tolist() for column in columns), strict=True)
                for row in rows:
                    cells = ["" if math.isnan(value) else value for value in row]
                    writer.writerow([index, *settings, *next(places), *cells])
        text.detach()
