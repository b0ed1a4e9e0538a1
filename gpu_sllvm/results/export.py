"""The averages as a tidy table."""

import csv
import io
import itertools
from pathlib import Path

import numpy as np

from gpu_sllvm.errors import InputError
from gpu_sllvm.results.files import check_writable, replacing
from gpu_sllvm.results.result import Result, sweep_of


def export(result: Result, path: Path, table: str = "time") -> None:
    """A row for each point and each value of the table's axes, and a column for each quantity and its error.

    The `time` table repeats its rows for each waiting time.
    """
    sweep = sweep_of(result)
    tables = {
        one.axes[-1]: one.axes
        for one in sorted(sweep.observables.quantities.values(), key=lambda one: len(one.axes))
        if result[one.name].size
    }
    if table not in tables:
        raise InputError(f"--table must be one of {', '.join(tables)} for this file, not {table!r}")
    check_writable(path)
    if path.exists() and path.samefile(result.path):
        raise InputError(f"--output {path} is the result file itself")
    axes = tables[table]
    settings = sweep.swept
    names = ["replicas"] * (table == "time")
    names += [
        one.name + end
        for one in sweep.observables.quantities.values()
        if one.axes[-1] == table and set(one.axes) <= set(axes)
        for end in ("", "_sem")
    ]
    shape = sweep.observables.shape(axes)

    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["point", *settings, *axes, *names])
        for index, point in enumerate(sweep.points):
            columns = [np.broadcast_to(result[name][index], shape).ravel().tolist() for name in names]
            places = itertools.product(*(result[axis].tolist() for axis in axes))
            for place, *values in zip(places, *columns, strict=True):
                filled = ("" if np.isnan(value) else value for value in values)
                writer.writerow([index, *(getattr(point, name) for name in settings), *place, *filled])
        text.detach()
