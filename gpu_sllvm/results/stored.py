"""A result file, opened: its sweep, and its replicas as blocks."""

import json
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.task import Block, Origin
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.options.option import Options
from gpu_sllvm.results.parts import split_states
from gpu_sllvm.results.writer import FORMAT_VERSION, group_size
from gpu_sllvm.sweeps.checking import checked_point, make_sweep
from gpu_sllvm.sweeps.options import OPTIONS, read_options
from gpu_sllvm.sweeps.sweep import Sweep

STATE_BYTES = 2**26  # in one block


def _stored_sweep(file: Any) -> Sweep:
    given = read_options(tomllib.loads(file.attrs["settings"]))
    if "start_digest" in file.attrs:
        given["start"] = replace(given["start"], digest=file.attrs["start_digest"])
    # The points are read one by one, since those of a merged file need not be a product.
    columns = {name: file[name][:].tolist() for name in given if OPTIONS[name].is_swept}
    first = make_sweep(Options(given | {name: (values[0],) for name, values in columns.items()}))
    base = replace(first.points[0], method=given["method"])
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    order = tuple(name for name in columns if len(given[name]) > 1)
    return replace(first, points=tuple(checked_point(replace(base, **row)) for row in rows), order=order)


class Stored:
    def __init__(self, path: Path, file: Any) -> None:
        self.path, self.file = path, file
        if file.attrs.get("generator") != "gpu-sllvm":
            raise InputError(f"{path} is an HDF5 file, but not a gpu-sllvm result")
        if (found := file.attrs["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {found}; install a newer gpu-sllvm, this reads {FORMAT_VERSION}",
            )
        self.sweep = _stored_sweep(file)
        self.complete, self.keep_state = bool(file.attrs["complete"]), bool(file.attrs["keep_state"])
        self.origins = frozenset(Origin(*origin) for origin in json.loads(file.attrs["origins"]))
        self.replicas: Array = file["replica"][:]
        self.index = {point: index for index, point in enumerate(self.sweep.points)}

    def rows(self, point: Point) -> Array:
        """Where a point's replicas lie on the replica axis of a finished file."""
        return np.flatnonzero(self.file["present"][self.index[point]] > 0)

    def record(self, name: str, point: Point, rows: slice = slice(None)) -> Array:
        observables = point.observables(self.sweep.sampling)
        return np.asarray(
            self.file[name][(self.index[point], rows, *map(slice, observables.shape(observables.records[name].axes)))],
        )

    def runs(self, point: Point) -> list[range]:
        """A point's replicas, cut into runs that each make a block of modest size."""
        rows = self.rows(point)
        replicas = self.replicas[rows]
        ends_run = (
            (np.diff(replicas) > 1)
            | (np.diff(rows // group_size(self.sweep, point)) > 0)
            | (np.diff(self._state_extents(point, slice(None))[rows, 0] // STATE_BYTES) != 0)
        )
        return [range(run[0], run[-1] + 1) for run in np.split(replicas, np.flatnonzero(ends_run) + 1)]

    def _state_extents(self, point: Point, rows: slice) -> Array:
        kept = self.file.get(f"state/{self.index[point]}/extent")
        return np.asarray(kept[rows]) if kept else np.full((len(self.replicas[rows]), 2), -1)

    def block(self, point: Point, replicas: range) -> Block:
        file, sweep, index = self.file, self.sweep, self.index[point]
        first = int(np.searchsorted(self.replicas, replicas.start))
        rows, states, snapshots = slice(first, first + len(replicas)), None, None
        with _reading(self.path):
            records = {name: self.record(name, point, rows) for name in sweep.observables.records}
            begins, ends = self._state_extents(point, rows).T
            if begins[0] >= 0:
                states = split_states(file[f"state/{index}/bytes"][begins[0] : ends[-1]], ends - begins)
            if "snapshot" in file and file["snapshot_replica"][index] == replicas.start:
                snapshots = file["snapshot"][(index, slice(None), *map(slice, point.shape))]
        progress = (sweep.sampling.times, float(sweep.sampling.steps), len(sweep.sampling.times))
        return Block(replicas, *progress, records, self.origins, states, snapshots)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except (OSError, KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path} is not a gpu-sllvm result, or it is damaged ({str(error).splitlines()[0]})") from None


@contextmanager
def open_stored(path: Path) -> Iterator[Stored]:
    """Takes no lock, so it never disturbs a running sweep."""
    with _reading(path), path.open("rb") as raw, h5py.File(raw, "r") as file:
        yield Stored(path, file)
