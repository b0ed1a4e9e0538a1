"""What a sweep has safely on disk, and what is still to do."""

import itertools
import logging
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpu_sllvm.engines.protocol import STREAM_VERSION
from gpu_sllvm.engines.task import Block, Origin, Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.averages import Averages
from gpu_sllvm.results.parts import DamagedPartError, identity, part_paths, read_part, write_part
from gpu_sllvm.results.ranges import take
from gpu_sllvm.results.writer import replica_axis, write_finished, write_running
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)


class _InterruptedError(Exception):
    pass


class Ledger:
    def __init__(self, sweep: Sweep, output: Path, folder: Path, keep_state: bool) -> None:
        self._sweep = sweep
        self._output = output
        self._folder = folder
        self._keep_state = keep_state
        self._averages = {point: Averages(point, sweep.sampling) for point in sweep.points}
        self._to_do: dict[str, deque[Task]] = {method: deque() for method in sweep.methods}
        self._finished: dict[Point, list[Task]] = {point: [] for point in sweep.points}
        self._relying: Counter[str] = Counter()  # for each part, the replicas whose latest state it holds
        self._origins: set[Origin] = set()
        self.unfinished = len(sweep.points) * sweep.ensemble.replicas
        self.total = sum(self._fresh(point, sweep.ensemble.indices).work_left for point in sweep.points)
        self.done = 0.0  # in site-MCS, like the total

        paths: dict[str, list[Path]] = {}
        for path in part_paths(folder):
            paths.setdefault(path.name.split("-")[0], []).append(path)
        for point in sweep.points:
            self._recover(point, paths.get(identity(point, sweep.sampling), []))
        if others := {origin.stream_version for origin in self._origins} - {STREAM_VERSION}:
            log.warning(
                "continuing a run made with version %s of the random streams with version %d: "
                "the statistics hold, but the bits will be those of neither",
                min(others),
                STREAM_VERSION,
            )

    def _fresh(self, point: Point, replicas: range) -> Task:
        return Task(point, self._sweep.sampling, replicas, self._keep_state, self._sweep.ensemble.first_replica)

    def _recover(self, point: Point, paths: list[Path]) -> None:
        times, missing = self._sweep.sampling.times, [self._sweep.ensemble.indices]
        checkpoints = []
        for path in paths:
            try:
                block = read_part(path)
            except DamagedPartError as error:
                log.warning("%s; its replicas are computed again", error)
                path.unlink()
                continue
            if block.finished and np.array_equal(block.times, times):
                for replicas in take(missing, block.replicas):
                    self._enter(self._fresh(point, replicas), block.only(replicas), path.name)
            elif block.states is not None and np.array_equal(block.times, times[: len(block.times)]):
                fresh = self._fresh(point, block.replicas)
                checkpoints.append(replace(fresh, elapsed=block.time + point.burn_in, part=path.name))
                self._origins |= block.origins
            else:
                log.warning("%s has no state for these sampling times; its replicas are computed again", path)
        for task in sorted(checkpoints, key=lambda task: -task.elapsed):
            for replicas in take(missing, task.replicas):
                self.done += len(replicas) * point.sites * task.elapsed
                self._relying[task.part] += len(replicas)
                self._to_do[point.method].append(replace(task, replicas=replicas))
        self._to_do[point.method].extend(self._fresh(point, replicas) for replicas in missing)

    def next_task(self, methods: Iterable[str]) -> Task | None:
        for method in methods:
            if self._to_do[method]:
                return self._to_do[method].popleft()
        return None

    def put_back(self, task: Task) -> None:
        self._to_do[task.point.method].appendleft(task)

    def _enter(self, before: Task, block: Block, part: str) -> None:
        after = replace(before, elapsed=block.time + before.point.burn_in, part=part)
        self.done += before.work_until(block.time)
        self._origins |= block.origins
        self._relying[part] += len(block.replicas)
        if block.finished:
            self._averages[before.point].add(block.records)
            self._finished[before.point].append(after)
            self.unfinished -= len(block.replicas)
        else:
            self.put_back(after)

    def save(self, task: Task, block: Block) -> None:
        """Stores what became of a task. Only then is its older part let go."""
        self._enter(task, block, write_part(self._folder, identity(task.point, task.sampling), block).name)
        if task.part:
            self._relying[task.part] -= len(task.replicas)
            if not self._relying[task.part]:
                del self._relying[task.part]
                (self._folder / task.part).unlink(missing_ok=True)

    def read(self, task: Task, *, states: bool = True) -> Block | None:
        if not task.part:
            return None
        try:
            return read_part(self._folder / task.part, states=states).only(task.replicas)
        except (DamagedPartError, OSError) as error:
            raise RunError(f"{error}; run the same command again, and its replicas are computed anew") from None

    def publish(self, running: Iterable[Task] = ()) -> None:
        """Puts the averages so far into the output, with those of the checkpoints."""
        averages = dict(self._averages)
        for task in itertools.chain(running, *self._to_do.values()):
            if block := self.read(task, states=False):
                if averages[task.point] is self._averages[task.point]:
                    averages[task.point] = averages[task.point].copy()
                averages[task.point].add(block.padded_records(task.observables), finished=False)
        progress = self.done / self.total if self.total else 0.0
        found = list(averages.values())
        write_running(self._output, self._folder, self._sweep, found, self._origins, progress, self._keep_state)

    def finish(self, is_interrupted: Callable[[], bool]) -> bool:
        """Joins the parts in the output. Returns False if it gave way to a signal."""

        def blocks_of(point: Point) -> Iterator[Block]:
            for task in sorted(self._finished[point], key=lambda one: one.replicas.start):
                if is_interrupted():
                    raise _InterruptedError
                if block := self.read(task):
                    yield block

        replicas = replica_axis(self._sweep)
        try:
            write_finished(self._output, self._folder, self._sweep, replicas, blocks_of, self._keep_state)
        except _InterruptedError:
            return False
        return True
