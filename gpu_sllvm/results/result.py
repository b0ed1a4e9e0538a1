"""A result file for Python: `gpu_sllvm.load`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.options.values import nearest
from gpu_sllvm.results.parts import DamagedPartError, identity, part_paths, parts_folder, read_part
from gpu_sllvm.results.ranges import take
from gpu_sllvm.results.stored import open_stored
from gpu_sllvm.sweeps.sweep import Sweep


def _values(dataset: Any) -> Array:
    return (
        np.array(dataset.asstr()[:], dtype=str) if h5py.check_string_dtype(dataset.dtype) else np.asarray(dataset[...])
    )


class Result(Mapping[str, Array]):
    """The file's variables as NumPy arrays, by key or as attributes: `result.predator_density[point, time]`.

    Averages are read at once. Counts and snapshots are read from the file when they are asked for.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        with open_stored(path) as stored:
            self._sweep = stored.sweep
            self.complete: bool = stored.complete
            self.attrs: dict[str, Any] = dict(stored.file.attrs)
            datasets = {name: one for name, one in stored.file.items() if isinstance(one, h5py.Dataset)}
            large = {"snapshot", "present", *self._sweep.observables.records}
            self._arrays = {name: None if name in large else _values(one) for name, one in datasets.items()}

    @property
    def settings(self) -> dict[str, Any]:
        """The options that repeat the run, as `gpu_sllvm.sweep(**result.settings)` takes them."""
        return dict(self._sweep.settings)

    @property
    def labels(self) -> list[str]:
        """For each point, the settings in which it differs from the others."""
        return [self._sweep.label(point) for point in self._sweep.points]

    def __getitem__(self, name: str) -> Array:
        if (found := self._arrays[name]) is not None:
            return found
        with open_stored(self.path) as stored:
            return _values(stored.file[name])

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._arrays:
            known = self.__dict__.get("_arrays") or ["time"]
            raise AttributeError(f"this result has no {name!r}; the nearest is {nearest(name, known)!r}")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        sweep, state = self._sweep, "complete" if self.complete else "unfinished"
        sizes = f"{len(sweep.points)} points × {len(self.replica)} replicas × {len(sweep.sampling.times)} times"
        return f"<Result {self.path.name}, {state}: {sizes}; {', '.join(sweep.observables.quantities)}>"

    def counts(self, name: str, point: int = 0) -> Array:
        """One point's record for each finished replica, such as "predator_count"; also while the sweep runs."""
        if name not in (known := list(self._sweep.observables.records)):
            raise InputError(f"{self.path.name} has no {name}, only {', '.join(known)}")
        chosen = self._sweep.points[point]
        # The parts go first: if the sweep ends meanwhile and removes them, the file has become complete.
        from_parts = None if self.complete else self._counts_in_parts(name, chosen)
        with open_stored(self.path) as stored:
            if stored.complete and chosen in stored.index:
                values = stored.record(name, chosen)[stored.rows(chosen)]
                return values[
                    (
                        slice(None),
                        *map(slice, chosen.observables(self._sweep.sampling).blank_records(0)[name].shape[1:]),
                    )
                ]
        return self._counts_in_parts(name, chosen) if from_parts is None else from_parts

    def _counts_in_parts(self, name: str, point: Point) -> Array:
        sweep = self._sweep
        found, missing = {-1: point.observables(sweep.sampling).blank_records(0)[name]}, [sweep.ensemble.indices]
        for path in part_paths(parts_folder(self.path.resolve()), identity(point, sweep.sampling)):
            with suppress(FileNotFoundError, DamagedPartError):  # a replaced checkpoint, or work to be redone
                block = read_part(path, states=False)
                if block.finished and np.array_equal(block.times, sweep.sampling.times):
                    found |= {run.start: block.only(run).records[name] for run in take(missing, block.replicas)}
        return np.concatenate([found[first] for first in sorted(found)])


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result file, finished or not."""
    return Result(Path(path))


def sweep_of(result: Result) -> Sweep:
    """For the package itself; `Sweep` is not public."""
    return result._sweep
