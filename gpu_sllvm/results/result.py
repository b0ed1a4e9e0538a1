"""A result file for Python: `gpu_sllvm.load`."""

import copy
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values
from gpu_sllvm.results.counts import CountsInFile, CountsInParts
from gpu_sllvm.results.dataset import as_dataset
from gpu_sllvm.results.environment import rate_in_force
from gpu_sllvm.results.stored import ChangedError, open_stored
from gpu_sllvm.sweeps.sweep import Sweep

if TYPE_CHECKING:
    import xarray


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked process has a copy of the object, but the folder stays its parent's
        shutil.rmtree(folder, ignore_errors=True)


class TemporaryFile:
    """A path in a folder of its own, which lasts as long as this object."""

    def __init__(self) -> None:
        folder = Path(tempfile.mkdtemp(prefix="gpu-sllvm-"))
        self.path = folder / "result.h5"
        self.remove = weakref.finalize(self, _remove, folder, os.getpid())


class Result(Mapping[str, Array]):
    """The variables of a result file as NumPy arrays, by key or as attributes.

    Averages have the point as their first axis, as in `result.predator_density[point, time]`, and each has a
    standard error that ends in `_sem`. The page on the result file lists them all.

    A Result is one state of its file. The averages are read at once, and counts and snapshots when they are asked
    for. If the file has changed by then, that raises an InputError that says to load it again. A pickle or a deep
    copy holds everything, and needs no file.

    Attributes:
        path: The file.
        complete: Whether every replica is finished.
        attrs: The file's attributes, such as `progress` and `backends`.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.1, 0.25], steps=100, every=10, replicas=4, quiet=True)
        >>> result.labels
        ['predation 0.1', 'predation 0.25']
        >>> result.counts("predator_count", point=1).shape  # [replica, time]
        (4, 11)
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = values.path(path).absolute()
        self._temporary: TemporaryFile | None = None
        with open_stored(self.path) as reader:
            stored, layout = reader.stored, reader.stored.layout
            # None stands for what is read when it is asked for.
            self._arrays: dict[str, Array | None] = dict.fromkeys(stored.datasets if stored.complete else ())
            for name in stored.datasets:
                if not stored.complete or name in (*layout.axes, *layout.settings, *layout.averages):
                    self._arrays[name] = reader.values(name)
        self._arrays.update(layout.empty_arrays())
        self._stored = stored
        self._counts = CountsInFile(stored) if stored.complete else CountsInParts(stored)
        self.complete: bool = stored.complete
        self.attrs: dict[str, Any] = dict(stored.attrs)
        if stored.sweep.maps:  # the settings name this file for them, and it may have moved
            self.attrs["settings"] = stored.sweep.toml(stored.path)

    @property
    def settings(self) -> dict[str, Any]:
        """The options that repeat the run, as `gpu_sllvm.sweep(**result.settings)` takes them.

        They hold each map itself, so they need no file. `numpy.array` gives its factors.
        """
        return copy.deepcopy(self._stored.sweep.settings)

    @cached_property
    def labels(self) -> list[str]:
        """For each point, the settings in which it differs from the others."""
        sweep = self._stored.sweep
        return [sweep.label(point) for point in sweep.points]

    def counts(self, name: str, point: int = 0) -> Array:
        """One point's record of each finished replica; also while the sweep runs.

        Args:
            name: The record, such as "predator_count".
            point: The index of the point.

        Returns:
            An array whose first axis is the replica, such as [replica, time]. Counts are whole numbers of particles.
        """
        sweep = self._stored.sweep
        if name not in sweep.observables.records:
            raise InputError(f"{self.path.name} has no {name}, only {', '.join(sweep.observables.records)}")
        index = range(len(sweep.points))[point]
        return self._counts.counts(name, index)

    def rate_in_force(self, name: str) -> Array:
        """A rate at each sample: its value, or that of a quench, times its factor in time. A map is not part of it.

        Args:
            name: The rate, such as "predation", or one that the reactions name.

        Returns:
            An array at [point, time]. At a jump it has the later value.

        Example:
            >>> import gpu_sllvm
            >>> ramp = {"predation": [[0, 1], [20, 0.5]]}
            >>> result = gpu_sllvm.sweep(method="mean-field", predation=0.4, vary=ramp, steps=30, every=10, quiet=True)
            >>> result.rate_in_force("predation")
            array([[0.4, 0.3, 0.2, 0.2]])
        """
        return rate_in_force(self._stored.sweep, name, self._stored.sweep.sampling.times)

    def to_xarray(self, *, averages_only: bool = False) -> "xarray.Dataset":
        """The result as a Dataset in which each option that the sweep varies is a dimension. This needs xarray.

        Args:
            averages_only: Leaves out each replica's counts and the snapshots, which can be far larger.

        Returns:
            The Dataset, in memory. NaN marks what was not measured, such as a combination that a merged file lacks.

        Example:
            >>> import gpu_sllvm
            >>> result = gpu_sllvm.sweep(size=16, predation=[0.1, 0.2], birth=[1, 2], steps=10, quiet=True)
            >>> result.to_xarray().predator_density.dims
            ('predation', 'birth', 'time')
        """
        return as_dataset(self, self._stored, averages_only)

    def __getitem__(self, name: str) -> Array:
        if (found := self._arrays[name]) is not None:
            return found
        with self._stored.reader() as reader:
            return reader.values(name)

    def __getattr__(self, name: str) -> Array:
        known = vars(self).get("_arrays", {})  # it is not there yet while a pickle is being read
        if name not in known:
            raise AttributeError(f"this result has no {name!r}; the nearest is {values.nearest(name, known or 't')!r}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._arrays]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        sweep = self._stored.sweep
        state = "complete" if self.complete else "unfinished"
        sizes = f"{len(sweep.points)} points × {len(self.replica)} replicas × {len(sweep.sampling.times)} times"
        quantities = ", ".join(name for name in sweep.observables.quantities if name in self)
        return f"<Result {self.path.name}, {state}: {sizes}; {quantities}>"

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "_temporary": None, "contents": None}
        state["was_temporary"] = self._temporary is not None and self._temporary.path == self.path
        with suppress(ChangedError):  # then the copy has what this has, and raises the same error for the rest
            if isinstance(self._counts, CountsInParts):
                state["_counts"] = self._counts.in_memory()
            else:
                with self._stored.reader() as reader:
                    state["contents"] = reader.whole_file()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        contents, was_temporary = state.pop("contents"), state.pop("was_temporary")
        vars(self).update(state)
        if contents is None:
            return
        self._temporary = TemporaryFile()
        self._temporary.path.write_bytes(contents)
        self._stored = replace(self._stored, path=self._temporary.path)
        self._counts = CountsInFile(self._stored)
        if was_temporary:
            self.path = self._temporary.path


def load(path: str | os.PathLike[str]) -> Result:
    """Reads a result file, finished or not.

    Args:
        path: The HDF5 file of a sweep or a merge.

    Returns:
        Its Result.

    Raises:
        InputError: The file is absent, damaged, or not a result.

    Example:
        >>> import gpu_sllvm
        >>> _ = gpu_sllvm.sweep(size=16, steps=20, every=10, output="small.h5", quiet=True)
        >>> gpu_sllvm.load("small.h5").time
        array([ 0, 10, 20])
    """
    return Result(path)


# These are for the package itself, and not public.


def load_temporary(file: TemporaryFile) -> Result:
    """The file lasts as long as the result."""
    result = Result(file.path)
    result._temporary = file
    return result


def sweep_of(result: Result) -> Sweep:
    return result._stored.sweep


def snapshots_of(result: Result, point: int) -> Array:
    """[snapshot time, ..., y, x] of one point, without the padding to the largest lattice."""
    with result._stored.reader() as reader:
        return reader.snapshots(point)
