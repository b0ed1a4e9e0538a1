"""Writes the result file. Only a few blocks and a few points' averages are in memory at a time."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_sllvm import __version__
from gpu_sllvm.arrays import Array, corner
from gpu_sllvm.engines.task import Block, Origin
from gpu_sllvm.errors import InputError
from gpu_sllvm.results import additions
from gpu_sllvm.results.averages import Averages
from gpu_sllvm.results.hdf5 import replacing_hdf5
from gpu_sllvm.results.layout import (
    FORMAT_VERSION,
    GENERATOR,
    GROUP_BYTES,
    MISSING_COUNT,
    STATE_GROUP,
    Layout,
    group_size,
    map_variable,
)
from gpu_sllvm.results.parts import EARLIER_RESULT
from gpu_sllvm.results.stored import open_stored
from gpu_sllvm.sweeps.sweep import Sweep

COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
SNAPSHOT_CHUNK_BYTES = 2**18
STATE_CHUNK_BYTES = 2**16
FACTORS_LOOKED_AT = 2**16


@dataclass(frozen=True)
class Destination:
    path: Path
    scratch: Path  # where the new file lies until it is whole
    sweep: Sweep
    replicas: Array  # the replica axis
    keep_state: bool
    keeps_additions: bool = False  # those that users have made to the file that is there now


def _repeats_itself(factors: Array) -> bool:
    """Patches and slopes do. Compressing random factors would take long, at each checkpoint, and save nothing."""
    first = factors.ravel()[:FACTORS_LOOKED_AT]
    return len(np.unique(first)) <= len(first) / 2


class _Writer:
    def __init__(self, file: Any, destination: Destination, is_complete: bool) -> None:
        self.file = file
        self.sweep = destination.sweep
        self.layout = Layout(self.sweep, destination.replicas, is_complete)
        self.group = group_size(self.sweep, self.sweep.largest_point)
        self.datasets: dict[str, Any] = {}  # looking one up in the file is slow
        self._values_written = dict.fromkeys(self.layout.per_replica | self.layout.snapshots, 0)  # not counting gaps
        # The averages of as many points as make up one group's bytes are written together.
        values_per_point = sum(math.prod(self.layout.shape(name)[1:]) for name in self.layout.averages)
        self._points_together = max(1, GROUP_BYTES // (8 * values_per_point))
        self._waiting_averages: list[Mapping[str, Array]] = []
        self._points_averaged = 0

        settings = self.sweep.toml(destination.path)
        self._digest = hashlib.sha256(settings.encode())
        self._digest.update(destination.replicas.data)
        file.attrs.update(
            generator=GENERATOR,
            format_version=FORMAT_VERSION,
            settings=settings,
            method=", ".join(self.sweep.methods),
            keep_state=int(destination.keep_state),
            complete=int(is_complete),
        )
        if start_digest := self.sweep.points[0].start.digest:
            file.attrs["start_digest"] = start_digest
        for name, values in self.layout.axes.items():
            if len(values):
                self._create_axis(name, values)
        for name in self.layout.variables:
            if all(self.layout.shape(name)):
                self._create_variable(name)
        for name in self.layout.settings:
            self.datasets[name][:] = [point.value(name) for point in self.sweep.points]
        for rate, one in self.sweep.maps.items():
            self.datasets[map_variable(rate)][...] = one.factors
            self._digest.update(one.digest.encode())

    def _create_axis(self, name: str, values: Array) -> None:
        if values.dtype.kind == "U":
            values = values.astype(h5py.string_dtype())
        axis = self.datasets[name] = self.file.create_dataset(name, data=values)
        axis.make_scale(name)
        axis.attrs.update(self.layout.attributes(name))

    def _storage(self, name: str) -> dict[str, Any]:
        """Chunks are cut as the data are written and read."""
        points, *others = self.layout.shape(name)
        if name in self.layout.per_replica:
            return {"chunks": (1, min(self.group, others[0]), *others[1:]), **COMPRESSED}
        if name == "snapshot":
            frames = max(1, SNAPSHOT_CHUNK_BYTES // self.sweep.largest_point.sites)
            return {"chunks": (1, min(frames, others[0]), *others[1:]), **COMPRESSED}
        if name in self.layout.averages and self._points_together > 1:
            return {"chunks": (min(self._points_together, points), *others)}
        if any(name == map_variable(rate) and _repeats_itself(one.factors) for rate, one in self.sweep.maps.items()):
            return {"chunks": True, **COMPRESSED}
        return {"chunks": True}

    def _create_variable(self, name: str) -> None:
        variable = self.layout.variables[name]
        dataset = self.datasets[name] = self.file.create_dataset(
            name,
            self.layout.shape(name),
            np.asarray(variable.fill).dtype,
            fillvalue=variable.fill,
            fletcher32=True,
            **self._storage(name),
        )
        for dimension, axis in zip(dataset.dims, variable.axes, strict=True):
            dimension.attach_scale(self.datasets[axis])
        dataset.attrs.update(self.layout.attributes(name))
        if name not in self.layout.settings and "point" in variable.axes:
            dataset.attrs["coordinates"] = " ".join(self.layout.settings)

    def write(self, name: str, where: tuple[Any, ...], values: Array) -> None:
        """Counts and snapshots. Those of a smaller lattice fill only a corner."""
        if values.size:
            self.datasets[name][where] = values
            self._values_written[name] += int(np.count_nonzero(values != MISSING_COUNT))

    def add_averages(self, of_next_point: Mapping[str, Array]) -> None:
        self._waiting_averages.append(of_next_point)
        if len(self._waiting_averages) == self._points_together:
            self._write_averages()

    def _write_averages(self) -> None:
        count = len(self._waiting_averages)
        for name, variable in self.layout.averages.items():
            if name not in self.datasets or not any(name in averages for averages in self._waiting_averages):
                continue
            rows = np.full((count, *self.layout.shape(name)[1:]), variable.fill)
            for row, averages in zip(rows, self._waiting_averages, strict=True):
                if name in averages:
                    row[corner(averages[name].shape)] = averages[name]
            self.datasets[name][self._points_averaged : self._points_averaged + count] = rows
            self._digest.update(rows.data)
        self._points_averaged += count
        self._waiting_averages.clear()

    def _mark_gaps(self) -> None:
        """Then xarray and netCDF mask them. Counts without a gap are left as they are, and so stay whole numbers."""
        for name, written in self._values_written.items():
            dataset = self.datasets.get(name)
            if dataset is not None and dataset.dtype.kind == "i" and written < dataset.size:
                dataset.attrs["_FillValue"] = np.array([MISSING_COUNT], dtype=dataset.dtype)

    def close(self, origins: Iterable[Origin], progress: float) -> None:
        self._write_averages()
        self._mark_gaps()
        listed = sorted(origins)
        self.file.attrs.update(
            progress=progress,
            digest=self._digest.hexdigest(),
            origins=json.dumps(listed),
            written_by=f"gpu-sllvm {__version__}, NumPy {np.__version__}, h5py {h5py.__version__}",
        )
        for name in Origin._fields:
            different = sorted({str(getattr(origin, name)) for origin in listed})
            self.file.attrs[f"{name}s"] = ", ".join(different) or "none yet"


@contextmanager
def _writing(destination: Destination, is_complete: bool) -> Iterator[tuple[_Writer, Callable[[], None]]]:
    with replacing_hdf5(destination.path, destination.scratch) as (file, check_disk):
        yield _Writer(file, destination, is_complete), check_disk
        if destination.keeps_additions:
            _carry_additions_into(file, destination)


def _carry_additions_into(file: Any, destination: Destination) -> None:
    """Somebody may have removed or spoilt an old file meanwhile, and that must not cost the new one."""
    # An unfinished file has no counts, so what was noted on those waits in the finished one before it.
    with suppress(InputError), open_stored(destination.scratch / EARLIER_RESULT) as earlier:
        additions.carry_over_notes(earlier.file, earlier.stored.layout, file)
    with suppress(InputError), open_stored(destination.path) as old:
        additions.carry_over(old.file, old.stored.layout, file)


def write_running(
    destination: Destination,
    averages: Iterable[Mapping[str, Array]],
    finished: Sequence[list[range]],
    origins: Iterable[Origin],
    progress: float,
) -> None:
    """The averages so far, and the replicas that are finished, both for each point."""
    with _writing(destination, is_complete=False) as (writer, _):
        for of_one_point in averages:
            writer.add_averages(of_one_point)
        bounds = [[(one.start, one.stop) for one in ranges] for ranges in finished]
        writer.file.attrs["finished_replicas"] = json.dumps(bounds)
        writer.close(origins, progress)


class _FinishedPoint:
    """Takes one point's blocks by ascending replica, and writes and averages their records in groups.

    The groups do not depend on how the work was cut. That fixes the order of every sum, and so each average's last bit.
    """

    def __init__(self, writer: _Writer, index: int) -> None:
        self._writer = writer
        self._index = index
        self._averages = Averages(writer.sweep.points[index], writer.sweep.sampling)
        self._group: list[Block] = []
        self._has_snapshots = False

    def _row(self, replica: int) -> int:
        return int(np.searchsorted(self._writer.layout.axes["replica"], replica))

    def add(self, block: Block, keep_state: bool) -> None:
        if block.snapshots is not None and not self._has_snapshots:
            self._writer.write("snapshot", (self._index, *corner(block.snapshots.shape)), block.snapshots)
            self._writer.write("snapshot_replica", (self._index,), np.array(block.replicas.start))
            self._has_snapshots = True
        if keep_state and block.states is not None:
            self._store_states(block.replicas, block.states)

        size, left = self._writer.group, block.replicas
        while left:
            row = self._row(left.start)
            if self._group and self._row(self._group[0].replicas.start) // size != row // size:
                self._write_group()
            room = size - row % size
            self._group.append(block.only(left[:room]))
            left = left[room:]

    def _store_states(self, replicas: range, states: list[bytes]) -> None:
        group = self._writer.file.require_group(f"{STATE_GROUP}/{self._index}")
        if "bytes" not in group:
            chunk = min(STATE_CHUNK_BYTES, max(1, sum(map(len, states))))
            group.create_dataset("bytes", (0,), np.uint8, maxshape=(None,), chunks=(chunk,), fletcher32=True)
            extents = (len(self._writer.layout.axes["replica"]), 2)
            group.create_dataset("extent", extents, np.int64, fillvalue=-1, fletcher32=True)
        stored, lengths = group["bytes"], np.array([len(state) for state in states])
        used = len(stored)
        ends = used + np.cumsum(lengths)
        row = self._row(replicas.start)
        group["extent"][row : row + len(states)] = np.stack([ends - lengths, ends], axis=1)
        stored.resize((ends[-1],))
        stored[used:] = np.frombuffer(b"".join(states), dtype=np.uint8)

    def _write_group(self) -> None:
        blocks, self._group = self._group, []
        rows = np.concatenate([self._row(one.replicas.start) + np.arange(len(one.replicas)) for one in blocks])
        records = {name: np.concatenate([one.records[name] for one in blocks]) for name in blocks[0].records}
        self._averages.add(records)
        has_gaps = rows[-1] - rows[0] >= len(rows)
        where = rows if has_gaps else slice(rows[0], rows[-1] + 1)  # a slice is far quicker
        records["present"] = np.ones(len(rows), dtype=np.int64)
        for name, values in records.items():
            self._writer.write(name, (self._index, where, *corner(values.shape[1:])), values)

    def close(self) -> None:
        self._write_group()
        self._writer.add_averages(self._averages.variables())


def write_finished(destination: Destination, blocks_of: Callable[[int], Iterable[Block]]) -> None:
    """`blocks_of` gives the finished blocks of the point with an index, by ascending replica."""
    origins: set[Origin] = set()
    with _writing(destination, is_complete=True) as (writer, check_disk):
        for index in range(len(destination.sweep.points)):
            point = _FinishedPoint(writer, index)
            for block in blocks_of(index):
                origins |= block.origins
                point.add(block, destination.keep_state)
                check_disk()
            point.close()
        writer.close(origins, progress=1.0)
