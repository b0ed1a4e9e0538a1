"""What a result file holds, and reading it. It may be of any format version, and other tools may have copied it."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_sllvm.arrays import Array, corner
from gpu_sllvm.engines.methods import with_method_settled
from gpu_sllvm.engines.task import Block, Origin
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options.maps import Map, map_from_array
from gpu_sllvm.options.option import those_of
from gpu_sllvm.options.reactions import read_reactions
from gpu_sllvm.options.start import Start
from gpu_sllvm.options.tables import Table
from gpu_sllvm.results.hdf5 import opened, plain_attribute, reading, values_of
from gpu_sllvm.results.layout import (
    FORMAT_VERSION,
    GENERATOR,
    MISSING_COUNT,
    STATE_GROUP,
    Layout,
    group_size,
    map_variable,
)
from gpu_sllvm.results.parts import split_states
from gpu_sllvm.sweeps.options import Ensemble, swept_values
from gpu_sllvm.sweeps.sweep import Sweep

STATE_BYTES = 2**26  # in one block


class ChangedError(InputError):
    """A file no longer holds what it held when it was first read."""


@dataclass(frozen=True, eq=False)
class Stored:
    """The description of a file. It keeps nothing open, so there may be any number of them."""

    path: Path
    attrs: dict[str, Any]
    sweep: Sweep
    replicas: Array  # the replica axis
    datasets: tuple[str, ...]  # their names, with those that others have added
    keep_state: bool
    fingerprint: tuple[Any, ...]

    @property
    def complete(self) -> bool:
        return bool(self.attrs["complete"])

    @cached_property
    def origins(self) -> frozenset[Origin]:
        return frozenset(Origin(*origin) for origin in json.loads(self.attrs["origins"]))

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.sweep, self.replicas, self.complete)

    @contextmanager
    def reader(self) -> Iterator["Reader"]:
        """Raises ChangedError if the file is gone or holds something else by now."""
        if not self.path.exists():
            raise ChangedError(f"{self.path} has been moved or deleted since it was loaded; load it again")
        with opened(self.path) as file:
            with reading(self.path):
                is_the_same = _attribute(file, "generator") == GENERATOR and _fingerprint(file) == self.fingerprint
            if not is_the_same:
                raise ChangedError(f"{self.path} has changed since it was loaded; load it again")
            yield Reader(self, file, {})

    def require_every_replica(self) -> None:
        """Raises InputError unless a finished file can be taken apart into blocks again."""
        for name in (*self.layout.per_replica, *self.layout.snapshots):
            if name not in self.datasets and all(self.layout.shape(name)):
                raise InputError(f"{self.path} has lost its variable {name}, so nothing can be added to it")


class Reader:
    """An open file. Points are named by their indices."""

    def __init__(self, stored: Stored, file: Any, datasets: dict[str, Any]) -> None:
        self.stored = stored
        self.file = file
        self._datasets = datasets  # those that have been looked up, which is slow

    def values(self, name: str, where: Any = ()) -> Array:
        if name not in self.stored.datasets:
            if name in (empty := self.stored.layout.empty_arrays()):
                return np.asarray(empty[name][where])
            raise InputError(f"{self.stored.path} has lost its variable {name}")
        with reading(self.stored.path):
            if name not in self._datasets:
                self._datasets[name] = self.file[name]
            found = values_of(self._datasets[name], where)
        variable = self.stored.layout.variables.get(name)
        if variable and variable.fill == MISSING_COUNT and found.dtype.kind == "f":  # as xarray holds it, with NaN
            return np.asarray(np.nan_to_num(found, nan=MISSING_COUNT).astype(np.asarray(variable.fill).dtype))
        return found

    def rows(self, index: int) -> Array:
        """Where a point's replicas lie on the replica axis of a finished file."""
        return np.flatnonzero(self.values("present", index) > 0)

    def _state_group(self, index: int) -> Any:
        """Its name is the point's number, which is not its index once a tool has picked out some points."""
        if not self.stored.keep_state:
            return None
        return self.file[STATE_GROUP].get(str(self.values("point", index)))

    def _state_extents(self, index: int, rows: slice) -> Array:
        """[replica]: where its state begins and ends among the stored bytes, or -1 if it has none."""
        with reading(self.stored.path):
            group = self._state_group(index)
            if group is None or len(group["extent"]) != len(self.stored.replicas):
                return np.full((len(self.stored.replicas[rows]), 2), -1)
            return np.asarray(group["extent"][rows])

    def runs(self, index: int) -> list[range]:
        """A point's replicas, cut into runs that each make a block of modest size."""
        rows = self.rows(index)
        replicas = self.stored.replicas[rows]
        state_begins = self._state_extents(index, slice(None))[rows, 0]
        follows_a_gap = np.diff(replicas) > 1
        begins_a_group = np.diff(rows // group_size(self.stored.sweep, self.stored.sweep.points[index])) > 0
        begins_further_states = np.diff(state_begins // STATE_BYTES) != 0
        cuts = np.flatnonzero(follows_a_gap | begins_a_group | begins_further_states) + 1
        return [range(run[0], run[-1] + 1) for run in np.split(replicas, cuts) if len(run)]

    def block(self, index: int, replicas: range) -> Block:
        sampling, point = self.stored.sweep.sampling, self.stored.sweep.points[index]
        observables = point.observables(sampling)
        first = int(np.searchsorted(self.stored.replicas, replicas.start))
        rows = slice(first, first + len(replicas))
        records = {}
        for name, record in observables.records.items():
            records[name] = self.values(name, (index, rows, *corner(observables.shape(record.axes))))

        states = snapshots = None
        begins, ends = self._state_extents(index, rows).T
        if begins[0] >= 0:
            with reading(self.stored.path):
                states = split_states(self._state_group(index)["bytes"][begins[0] : ends[-1]], ends - begins)
        if sampling.snapshots and self.values("snapshot_replica", index) == replicas.start:
            snapshots = self.snapshots(index)
        end, samples = float(sampling.steps), len(sampling.times)
        return Block(replicas, sampling.times, end, samples, records, self.stored.origins, states, snapshots)

    def whole_file(self) -> bytes:
        self.file.raw.seek(0)
        return bytes(self.file.raw.read())

    def snapshots(self, index: int) -> Array:
        return self.values("snapshot", (index, slice(None), *corner(self.stored.sweep.points[index].shape)))


def _attribute(file: Any, name: str) -> Any:
    return plain_attribute(file.attrs.get(name))


def _fingerprint(file: Any) -> tuple[Any, ...]:
    """What differs between two files with different contents. Format 1 has no digest."""
    names = ("digest",) if "digest" in file.attrs else ("settings", "start_digest", "origins", "progress", "complete")
    lengths = [len(file[axis]) for axis in ("point", "replica", "time")]
    return (*(_attribute(file, name) for name in names), *lengths)


def _points(datasets: Mapping[str, Any], settings: Mapping[str, Any]) -> tuple[Point, ...]:
    """They are read one by one, since those of a merged file need not be a product."""
    model = MODELS[settings["model"]]
    shared = model(**those_of(model, settings))
    stored = [name for name in shared.swept if name in settings or name in shared.named_rates]
    columns = {name: datasets[name][:].tolist() for name in stored}
    points = []
    for row in zip(*columns.values(), strict=True):
        point = shared.with_values(dict(zip(columns, row, strict=True)))
        points.append(with_method_settled(point) if point.method == "auto" else point)
    return tuple(points)


def _map(path: Path, datasets: Mapping[str, Any], rate: str) -> Map:
    if (dataset := datasets.get(map_variable(rate))) is None:
        raise InputError(f"{path} is not a whole result: it has lost its variable {map_variable(rate)}")
    return map_from_array(dataset[()], rate, plain_attribute(dataset.attrs.get("source", str(path))))


def _sweep(path: Path, datasets: Mapping[str, Any], attrs: Mapping[str, Any]) -> Sweep:
    """The limits on what users may ask for do not apply here: a merged file can be past them, and must open."""
    settings: dict[str, Any] = {}
    for name, value in tomllib.loads(attrs["settings"]).items():
        settings[name.replace("-", "_")] = tuple(value) if isinstance(value, list) else value
    if "start_digest" in attrs:
        settings["start"] = Start("file", attrs["start_digest"], settings["start"])
    elif "start" in settings:
        settings["start"] = Start(settings["start"])
    if "reactions" in settings:
        settings["reactions"] = read_reactions(settings["reactions"])
        settings["rate"] = Table(settings.get("rate"))
    if "vary" in settings:
        settings["vary"] = Table({rate: tuple(map(tuple, knots)) for rate, knots in settings["vary"].items()})
    if "map" in settings:
        settings["map"] = Table({rate: _map(path, datasets, rate) for rate in settings["map"]})
    points = _points(datasets, settings)
    sampling = Sampling(**those_of(Sampling, settings), burn_in=points[0].burn_in)
    order = tuple(name for name, value in swept_values(settings).items() if isinstance(value, tuple | list))
    return Sweep(points, sampling, Ensemble(**those_of(Ensemble, settings)), order)


def _has_axes_in_order(dataset: Any, axes: list[Any]) -> bool:
    """The shape shows that already, unless two axes have the same length."""
    for number, (length, axis) in enumerate(zip(dataset.shape, axes, strict=True)):
        if length > 1 and dataset.shape.count(length) > 1 and axis is not None:
            attached = dataset.dims[number].values()
            if attached and axis not in attached:
                return False
    return True


def _check_fit(stored: Stored, datasets: Mapping[str, Any]) -> None:
    """Another tool may have cut or turned the data, while the settings still describe the whole."""
    layout = stored.layout
    for name in (*layout.axes, *layout.variables):
        if name not in stored.datasets:
            continue
        fits = datasets[name].shape == layout.shape(name)
        if fits and name in ("time", "waiting", "snapshot_time"):
            fits = np.array_equal(datasets[name][:], layout.axes[name])
        if fits and name in layout.variables:
            fits = _has_axes_in_order(datasets[name], [datasets.get(axis) for axis in layout.variables[name].axes])
        if not fits:
            raise InputError(f"{stored.path} is not a whole result: its {name} does not fit its settings")
    asked = stored.sweep.ensemble.indices
    has_both_ends = (stored.replicas[0], stored.replicas[-1]) == (asked[0], asked[-1])
    is_ascending = (np.diff(stored.replicas) > 0).all()
    has_all_in_the_averages = "replicas" not in datasets or datasets["replicas"][:, 0].max() <= len(stored.replicas)
    if not (has_both_ends and is_ascending and has_all_in_the_averages):
        raise InputError(f"{stored.path} is not a whole result: its replicas do not fit its settings")


def read_stored(path: Path) -> Stored:
    """Takes no lock, so it never disturbs a running sweep."""
    with open_stored(path) as reader:
        return reader.stored


@contextmanager
def open_stored(path: Path) -> Iterator[Reader]:
    with opened(path) as file:
        with reading(path):
            datasets = _datasets(file)
            stored = _described(path, file, datasets)
        yield Reader(stored, file, datasets)


def _datasets(file: Any) -> dict[str, Any]:
    """Links to other files are left out, since HDF5 would look for them in this one."""
    inside = [name for name in file if not isinstance(file.get(name, getlink=True), h5py.ExternalLink)]
    return {name: item for name in inside if isinstance(item := file.get(name), h5py.Dataset)}


def _described(path: Path, file: Any, datasets: Mapping[str, Any]) -> Stored:
    if _attribute(file, "generator") != GENERATOR:
        raise InputError(f"{path} is an HDF5 file, but not a gpu-sllvm result")
    attrs = {name: plain_attribute(value) for name, value in file.attrs.items()}
    if (version := attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; install a newer gpu-sllvm, this reads {FORMAT_VERSION}")
    # A copy by xarray has the attribute, but not the group.
    keep_state = bool(attrs["keep_state"]) and (STATE_GROUP in file or not attrs["complete"])
    if (model := tomllib.loads(attrs["settings"])["model"]) not in MODELS:
        raise InputError(f"{path} is of the model {model}, which this installation of gpu-sllvm does not have")
    for axis in ("point", "replica", "time"):
        if axis not in datasets or datasets[axis].ndim != 1:
            raise InputError(f"{path} is not a whole result: it has lost its {axis} axis")
    sweep = _sweep(path, datasets, attrs)
    stored = Stored(path, attrs, sweep, datasets["replica"][:], tuple(datasets), keep_state, _fingerprint(file))
    _check_fit(stored, datasets)
    return stored
