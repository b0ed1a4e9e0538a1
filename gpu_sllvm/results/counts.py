"""Where a Result finds each replica's records: in its finished file, or in the parts of a sweep that still runs.

Either way it gets those of the state that it has loaded, or an error that says to load again.
"""

import copy
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np

from gpu_sllvm.arrays import Array, corner
from gpu_sllvm.engines.task import Block
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.layout import GROUP_BYTES
from gpu_sllvm.results.parts import DamagedPartError, identity, list_parts, parts_folder, read_part
from gpu_sllvm.results.ranges import joined, take
from gpu_sllvm.results.stored import ChangedError, Stored, read_stored


class CountsInFile:
    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        # For each variable: the index of the first of some points, and their values.
        self._last_read: dict[str, tuple[int, Array]] = {}

    def _of_point(self, name: str, index: int) -> Array:
        """Small points are read many at a time, since opening the file takes longer than reading one."""
        first, values = self._last_read.get(name, (0, np.empty(0)))
        if not first <= index < first + len(values):
            bytes_per_point = 8 * math.prod(self.stored.layout.shape(name)[1:])
            points = GROUP_BYTES // max(1, bytes_per_point)
            with self.stored.reader() as reader:
                if points < 2:
                    return reader.values(name, index)
                first = index // points * points
                values = reader.values(name, slice(first, first + points))
            self._last_read[name] = (first, values)
        return np.asarray(values[index - first])

    def rows(self, index: int) -> Array:
        return np.flatnonzero(self._of_point("present", index) > 0)

    def counts(self, name: str, index: int) -> Array:
        sweep = self.stored.sweep
        observables = sweep.points[index].observables(sweep.sampling)
        own_part = corner(observables.shape(observables.records[name].axes))
        where: tuple[Any, ...] = (self.rows(index), *own_part)
        return np.asarray(self._of_point(name, index)[where])


class CountsInParts:
    def __init__(self, stored: Stored) -> None:
        self._sweep = stored.sweep
        self._path = stored.path
        self._folder = parts_folder(stored.path)
        self._parts = list_parts(self._folder)
        self._finished_file: CountsInFile | None = None
        self._places: dict[Point, int] = {}  # of the points in that file
        self._in_memory: dict[tuple[str, int], Array] = {}
        if listed := stored.attrs.get("finished_replicas"):
            self._finished = [[range(*bounds) for bounds in of_point] for of_point in json.loads(listed)]
        else:
            self._finished = [self._finished_in_format_1(stored, index) for index in range(len(self._sweep.points))]

    def _finished_in_format_1(self, stored: Stored, index: int) -> list[range]:
        """That format does not list them, so they are those that the parts hold now."""
        if stored.attrs["progress"] > 0 and not self._parts:
            return [self._sweep.ensemble.indices]  # asking for them then names the folder that is missing
        return joined(block.replicas for block in self._finished_blocks(index, []))

    def _finished_blocks(self, index: int, records: list[str]) -> Iterator[Block]:
        sampling = self._sweep.sampling
        for path in self._parts.get(identity(self._sweep.points[index], sampling), []):
            with suppress(FileNotFoundError, DamagedPartError):  # a checkpoint that has been replaced, or a lost part
                block = read_part(path, only_records=records)
                if block.finished and np.array_equal(block.times, sampling.times):
                    yield block

    def in_memory(self) -> Self:
        """A copy that needs no file."""
        twin = copy.copy(self)
        twin._in_memory = {}
        for index in range(len(self._sweep.points)):
            for name in self._sweep.observables.records:
                twin._in_memory[name, index] = self.counts(name, index)
        return twin

    def _from_finished_file(self, name: str, index: int, wanted: list[range]) -> Array:
        """The sweep may have ended since, and joined its parts into the output."""
        if self._finished_file is None:
            with suppress(InputError):
                now = read_stored(self._path)
                if now.complete and now.sweep.sampling == self._sweep.sampling:
                    self._finished_file = CountsInFile(now)
                    self._places = {point: place for place, point in enumerate(now.sweep.points)}
        place = self._places.get(self._sweep.points[index])
        if self._finished_file and place is not None:
            replicas = self._finished_file.stored.replicas[self._finished_file.rows(place)]
            is_wanted = np.isin(replicas, np.concatenate([np.arange(one.start, one.stop) for one in wanted]))
            if is_wanted.sum() == sum(map(len, wanted)):
                return np.asarray(self._finished_file.counts(name, place)[is_wanted])
        raise ChangedError(
            f"the replicas of the unfinished {self._path} are not in the folder {self._folder}. "
            "If the file has changed, load it again; if it was moved, bring that folder along",
        )

    def counts(self, name: str, index: int) -> Array:
        if (name, index) in self._in_memory:
            return self._in_memory[name, index].copy()
        missing, found = list(self._finished[index]), {}
        for block in self._finished_blocks(index, [name]):
            for replicas in take(missing, block.replicas):
                found[replicas.start] = block.only(replicas).records[name]
        if missing:
            return self._from_finished_file(name, index, self._finished[index])
        none = self._sweep.points[index].observables(self._sweep.sampling).blank_records(0)[name]
        return np.concatenate([none, *(found[first] for first in sorted(found))])
