"""Writes the result file, as docs/files.md describes it."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.task import Block, Origin
from gpu_sllvm.models.common.observables import Record
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.averages import Averages
from gpu_sllvm.results.files import replacing_hdf5
from gpu_sllvm.sweeps.options import OPTIONS
from gpu_sllvm.sweeps.sweep import Sweep

FORMAT_VERSION = 1
GROUP_BYTES = 2**22
IN_MCS = ("time", "waiting", "snapshot_time", "age")
SPACE_AXES = ("w", "z", "y", "x")
PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}


def group_size(sweep: Sweep, point: Point) -> int:
    """Replicas that are handled together."""
    return max(1, GROUP_BYTES // point.observables(sweep.sampling).bytes_per_replica)


def replica_axis(sweep: Sweep) -> Array:
    return np.arange(sweep.ensemble.indices.start, sweep.ensemble.indices.stop)


def _corner(values: Array) -> tuple[slice, ...]:
    """A smaller lattice fills only the start of each spatial axis."""
    return tuple(map(slice, values.shape))


class _Layout:
    def __init__(self, file: Any, sweep: Sweep, replicas: Array, keep_state: bool) -> None:
        self.file, self.sweep, self._coordinates = file, sweep, ""
        self.datasets: dict[str, Any] = {}  # looking one up in the file is slow
        file.attrs.update(
            generator="gpu-sllvm",
            format_version=FORMAT_VERSION,
            settings=sweep.toml(),
            method=", ".join(sorted({point.method for point in sweep.points})),
            keep_state=int(keep_state),
        )
        if digest := sweep.points[0].start.digest:
            file.attrs["start_digest"] = digest
        self.axis("point", np.arange(len(sweep.points)))
        self.axis("replica", replicas)
        settings = sweep.swept
        for name in settings:
            values = np.array([getattr(point, name) for point in sweep.points])
            self.variable(name, ("point",), OPTIONS[name].help, values.dtype.type(0))[:] = values
        self._coordinates = " ".join(settings)
        self.variable("replicas", ("point", "time"), "replicas in each average", np.int64(0))
        for quantity in sweep.observables.quantities.values():
            for suffix, text in (("", quantity.description), ("_sem", f"standard error of the {quantity.description}")):
                self.variable(quantity.name + suffix, ("point", *quantity.axes), text, np.nan)

    def axis(self, name: str, values: Array) -> None:
        is_text = values.dtype.kind == "U"
        self.datasets[name] = scale = self.file.create_dataset(
            name,
            data=values.astype(object) if is_text else values,
            dtype=h5py.string_dtype() if is_text else None,
        )
        scale.make_scale(name)
        if name in IN_MCS:
            scale.attrs["units"] = "MCS"

    def variable(
        self,
        name: str,
        axes: tuple[str, ...],
        description: str,
        fill: Any,
        leading: tuple[int, ...] = (),
    ) -> Any:
        """With `leading`, the chunk's first lengths, it is compressed."""
        for axis in axes:
            if axis not in self.datasets:
                self.axis(axis, self.sweep.observables.axes[axis])
        shape = tuple(len(self.datasets[axis]) for axis in axes)
        packing: dict[str, Any] = {"fletcher32": True} if all(shape) else {}
        if leading and all(shape):
            chunks = [min(most, length) for most, length in zip(leading, shape, strict=False)] + list(
                shape[len(leading) :],
            )
            packing = {**PACKED, "chunks": tuple(chunks)}
        self.datasets[name] = dataset = self.file.create_dataset(
            name,
            shape,
            np.asarray(fill).dtype,
            fillvalue=fill,
            **packing,
        )
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(self.datasets[axis])
        dataset.attrs["long_name"] = description
        if self._coordinates:
            dataset.attrs["coordinates"] = self._coordinates
        return dataset

    def averages(self, found: Sequence[dict[str, Array]]) -> None:
        for name in {name for variables in found for name in variables}:
            dataset = self.datasets[name]
            whole = np.full(dataset.shape, dataset.fillvalue)
            for row, variables in zip(whole, found, strict=True):
                if name in variables:
                    row[_corner(variables[name])] = variables[name]
            if whole.size:
                dataset[...] = whole

    def close(self, origins: Iterable[Origin], progress: float, complete: bool) -> None:
        listed = sorted(origins)
        self.file.attrs.update(complete=int(complete), progress=progress, origins=json.dumps(listed))
        self.file.attrs["written_by"] = (
            f"gpu-sllvm {version('gpu-sllvm')}, NumPy {np.__version__}, h5py {h5py.__version__}"
        )
        for column, name in enumerate(Origin._fields):
            self.file.attrs[f"{name}s"] = ", ".join(sorted({str(origin[column]) for origin in listed})) or "none yet"


def write_running(
    path: Path,
    scratch: Path,
    sweep: Sweep,
    averages: Sequence[Averages],
    origins: Iterable[Origin],
    progress: float,
    keep_state: bool,
) -> None:
    """The averages so far."""
    with replacing_hdf5(path, scratch) as (file, _):
        layout = _Layout(file, sweep, replica_axis(sweep), keep_state)
        layout.averages([one.variables() for one in averages])
        layout.close(origins, progress, complete=False)


def _regrouped(blocks: Iterable[Block], replicas: Array, size: int) -> Iterator[tuple[Array, dict[str, Array]]]:
    """Rows of the replica axis with their records, in groups that do not depend on how the work was cut.

    That fixes the order of every sum, and with it the last bit of each average.
    """
    held: list[tuple[Array, dict[str, Array]]] = []

    def release() -> tuple[Array, dict[str, Array]]:
        rows, records = zip(*held, strict=True)
        held.clear()
        return np.concatenate(rows), {name: np.concatenate([one[name] for one in records]) for name in records[0]}

    for block in blocks:
        rows = np.searchsorted(replicas, block.replicas.start) + np.arange(len(block.replicas))
        for piece in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows // size)) + 1):
            if held and held[0][0][0] // size != rows[piece[0]] // size:
                yield release()
            held.append((rows[piece], {name: values[piece] for name, values in block.records.items()}))
    if held:
        yield release()


class _FinishedLayout(_Layout):
    def __init__(self, file: Any, sweep: Sweep, replicas: Array, keep_state: bool) -> None:
        super().__init__(file, sweep, replicas, keep_state)
        self.origins: set[Origin] = set()
        self._replicas, self._keep_state = replicas, keep_state
        self.group = min(group_size(sweep, point) for point in sweep.points)
        for record in (
            *sweep.observables.records.values(),
            Record("present", (), "1 where the point has this replica, else -1"),
        ):
            self.variable(
                record.name,
                ("point", "replica", *record.axes),
                record.description,
                record.missing,
                (1, self.group),
            )
        if sweep.sampling.snapshots:
            space = SPACE_AXES[-sweep.points[0].dim :]
            self.axis("snapshot_time", np.array(sweep.sampling.snapshots))
            for axis in space:
                self.axis(axis, np.arange(max(point.size for point in sweep.points)))
            chunk = (1, max(1, GROUP_BYTES // 16 // max(point.sites for point in sweep.points)))
            text = "0 empty, 1 predators, 2 prey, 3 both"
            self.variable("snapshot", ("point", "snapshot_time", *space), text, np.int8(-1), chunk)
            self.variable("snapshot_replica", ("point",), "the replica in the snapshots", np.int64(-1))

    def lattices_of(self, index: int, blocks: Iterable[Block]) -> Iterator[Block]:
        """Passes the blocks on, and stores their snapshots and states on the way."""
        for block in blocks:
            self.origins |= block.origins
            if block.snapshots is not None and self.datasets["snapshot_replica"][index] < 0:
                self.datasets["snapshot"][(index, *_corner(block.snapshots))] = block.snapshots
                self.datasets["snapshot_replica"][index] = block.replicas.start
            if self._keep_state and block.states is not None:
                self._store_states(self.file.require_group(f"state/{index}"), block.replicas, block.states)
            yield block

    def _store_states(self, group: Any, replicas: range, states: list[bytes]) -> None:
        if "bytes" not in group:
            group.create_dataset("bytes", (0,), np.uint8, maxshape=(None,), chunks=(2**16,), fletcher32=True)
            group.create_dataset("extent", (len(self._replicas), 2), np.int64, fillvalue=-1, fletcher32=True)
        stored, lengths = group["bytes"], np.array([len(state) for state in states])
        ends, row = len(stored) + np.cumsum(lengths), np.searchsorted(self._replicas, replicas.start)
        group["extent"][row : row + len(states)] = np.stack([ends - lengths, ends], axis=1)
        stored.resize((ends[-1],))
        stored[ends[0] - lengths[0] :] = np.frombuffer(b"".join(states), dtype=np.uint8)


def write_finished(
    path: Path,
    scratch: Path | None,
    sweep: Sweep,
    replicas: Array,
    blocks_of: Callable[[Point], Iterable[Block]],
    keep_state: bool,
) -> None:
    """`blocks_of` gives a point's finished blocks by ascending replica. Only a few are in memory at a time."""
    with replacing_hdf5(path, scratch) as (file, check_disk):
        layout = _FinishedLayout(file, sweep, replicas, keep_state)
        found = []
        for index, point in enumerate(sweep.points):
            averages = Averages(point, sweep.sampling)
            for rows, records in _regrouped(layout.lattices_of(index, blocks_of(point)), replicas, layout.group):
                averages.add(records)
                where = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
                for name, values in (*records.items(), ("present", np.ones(len(rows), dtype=np.int64))):
                    if values.size:
                        layout.datasets[name][(index, where, *_corner(values[0]))] = values
                check_disk()
            found.append(averages.variables())
        layout.averages(found)
        layout.close(layout.origins, 1.0, complete=True)
