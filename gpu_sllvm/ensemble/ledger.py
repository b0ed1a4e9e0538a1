"""What a sweep has safely on disk, and what is still to do."""

import itertools
import logging
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.protocol import STREAM_VERSION
from gpu_sllvm.engines.task import Block, Origin, Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.averages import Averages
from gpu_sllvm.results.parts import DamagedPartError, identity, list_parts, read_part, write_part
from gpu_sllvm.results.ranges import joined, overlap, take
from gpu_sllvm.results.writer import Destination, write_finished, write_running

log = logging.getLogger(__name__)


class _InterruptedError(Exception):
    pass


@dataclass
class _Account:
    """The finished replicas of one point."""

    unfinished: int
    tasks: list[Task] = field(default_factory=list)
    sums: Averages | None = None  # only from the first finished replica to the last, since they are large
    averages: Mapping[str, Array] = field(default_factory=dict)  # once all are finished


class Ledger:
    def __init__(self, destination: Destination) -> None:
        sweep = destination.sweep
        self._destination = destination
        self._sweep = sweep
        self._folder = destination.scratch
        self._accounts = {point: _Account(sweep.ensemble.replicas) for point in sweep.points}
        self._to_do: dict[str, deque[Task]] = {method: deque() for method in sweep.methods}
        self._relying: Counter[str] = Counter()  # for each part, the replicas whose latest state it holds
        self._origins: set[Origin] = set()
        self._stateless = 0  # finished replicas whose lattices are gone
        self._to_redo = 0  # replicas that have a part which is of no use
        self._held: dict[Task, Block] = {}  # the last blocks of the sweep, if they have no parts
        self._has_published = False
        self.written: set[str] = set()  # the parts of this run
        self.unfinished = len(sweep.points) * sweep.ensemble.replicas
        self.total = sweep.work
        self.done = 0.0  # in site-MCS, like the total

        paths = list_parts(self._folder)
        for point in sweep.points:
            self._recover(point, paths.get(identity(point, sweep.sampling), []))
        self._warn_of_what_was_recovered()

    def _fresh(self, point: Point, replicas: range) -> Task:
        keep_state, first_replica = self._destination.keep_state, self._sweep.ensemble.first_replica
        return Task(point, self._sweep.sampling, replicas, keep_state, snapshot_replica=first_replica)

    def _usable_replicas(self, block: Block) -> range:
        """A part from a sweep with another first replica lacks the snapshots of ours."""
        first = self._sweep.ensemble.first_replica
        has_our_snapshots = block.replicas.start == first and block.snapshots is not None
        if self._sweep.sampling.snapshots and first in block.replicas and not has_our_snapshots:
            return range(first + 1, block.replicas.stop)
        return block.replicas

    def _recover(self, point: Point, paths: list[Path]) -> None:
        times, missing = self._sweep.sampling.times, [self._sweep.ensemble.indices]
        checkpoints, useless = [], []
        for path in paths:
            try:
                block = read_part(path)
            except DamagedPartError as error:
                log.warning("%s; its replicas are computed again", error)
                path.unlink()
                continue
            if block.finished and np.array_equal(block.times, times):
                for replicas in take(missing, self._usable_replicas(block)):
                    self._enter(self._fresh(point, replicas), block.only(replicas), path.name)
            elif block.states is not None and np.array_equal(block.times, times[: len(block.times)]):
                task = self._fresh(point, self._usable_replicas(block))
                checkpoints.append((replace(task, elapsed=block.time + point.burn_in, part=path.name), block.origins))
            else:
                useless.append(block.replicas)

        for task, origins in sorted(checkpoints, key=lambda checkpoint: -checkpoint[0].elapsed):
            for replicas in take(missing, task.replicas):
                self.done += len(replicas) * point.sites * task.elapsed
                self._origins |= origins
                self._to_do[point.method].append(replace(task, replicas=replicas))
                self._relying[task.part] += len(replicas)
            if overlap(task.replicas, self._sweep.ensemble.indices) != task.replicas:
                self._relying[task.part] += 1  # it also holds replicas beyond this sweep, so it is never let go
        self._to_do[point.method].extend(self._fresh(point, replicas) for replicas in missing)
        self._to_redo += sum(len(overlap(one, gap)) for one in joined(useless) for gap in missing)

    def _warn_of_what_was_recovered(self) -> None:
        if self._to_redo:
            log.warning(
                "%d saved replicas have no state to continue from at these sampling times, and start again from 0",
                self._to_redo,
            )
        if self._stateless and self._destination.keep_state:
            log.warning(
                "%d replicas were finished without --keep-state, so a longer run will start them again from 0",
                self._stateless,
            )
        other_versions = {origin.stream_version for origin in self._origins} - {STREAM_VERSION}
        if other_versions and self.unfinished:
            log.warning(
                "continuing a run made with version %s of the random streams with version %d: the streams have "
                "changed, so the statistics hold, but the bits may be those of neither",
                min(other_versions),
                STREAM_VERSION,
            )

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
        if not block.finished:
            self.put_back(after)
            return
        if block.states is None:
            self._stateless += len(block.replicas)
        self.unfinished -= len(block.replicas)
        account = self._accounts[before.point]
        account.unfinished -= len(block.replicas)
        account.tasks.append(after)
        if not self.unfinished:  # the finished file gets its averages from the parts
            return
        account.sums = account.sums or Averages(before.point, before.sampling)
        account.sums.add(block.records)
        if not account.unfinished:
            account.averages, account.sums = account.sums.variables(), None

    def save(self, task: Task, block: Block) -> None:
        """Stores what became of a task. Only then is its older part let go."""
        part = write_part(self._folder, identity(task.point, task.sampling), block).name
        self.written.add(part)
        self._enter(task, block, part)
        if task.part:
            self._relying[task.part] -= len(task.replicas)
            if not self._relying[task.part]:
                del self._relying[task.part]
                self.written.discard(task.part)
                (self._folder / task.part).unlink(missing_ok=True)

    def hold_if_last(self, blocks: dict[Task, Block]) -> bool:
        """Blocks that end the sweep may go straight into the output. They get parts only if that fails."""
        if sum(len(block.replicas) for block in blocks.values() if block.finished) < self.unfinished:
            return False
        self._held = blocks
        for task in blocks:
            self._accounts[task.point].tasks.append(task)
        self.unfinished, self.done = 0, self.total
        return True

    def read(self, task: Task, *, states: bool = True) -> Block | None:
        if not task.part:
            return None
        only_records = None if states else task.observables.records
        try:
            return read_part(self._folder / task.part, only_records).only(task.replicas)
        except (DamagedPartError, OSError) as error:
            raise RunError(f"{error}; the next run computes its replicas anew") from None

    def _averages_so_far(self, point: Point, checkpoints: list[Task]) -> Mapping[str, Array]:
        account = self._accounts[point]
        if not checkpoints:
            return account.sums.variables() if account.sums else account.averages
        sums = account.sums.copy() if account.sums else Averages(point, self._sweep.sampling)
        for task in checkpoints:
            if block := self.read(task, states=False):
                sums.add(block.padded_records(task.observables), finished=False)
        return sums.variables()

    def publish(self, running: Iterable[Task] = ()) -> None:
        """Puts the averages so far into the output, with those of the checkpoints."""
        if not self.unfinished:
            return
        checkpoints: dict[Point, list[Task]] = {}
        for task in itertools.chain(running, *self._to_do.values()):
            if task.part:
                checkpoints.setdefault(task.point, []).append(task)
        write_running(
            self._destination,
            averages=(self._averages_so_far(point, checkpoints.get(point, [])) for point in self._sweep.points),
            finished=[joined(task.replicas for task in account.tasks) for account in self._accounts.values()],
            origins=self._origins,
            progress=self.done / self.total if self.total else 0.0,
        )
        self._has_published = True

    def finish(self, is_interrupted: Callable[[], bool]) -> bool:
        """Joins the parts in the output. Returns False if it gave way to a signal."""
        tasks = [sorted(account.tasks, key=lambda task: task.replicas.start) for account in self._accounts.values()]
        self._accounts.clear()  # to make room

        def blocks_of(index: int) -> Iterator[Block]:
            for task in tasks[index]:
                if is_interrupted():
                    raise _InterruptedError
                if block := self._held.get(task) or self.read(task):
                    yield block

        try:
            write_finished(self._destination, blocks_of)
            self._held = {}
        except _InterruptedError:
            return False
        finally:
            self._save_what_is_held()
        return True

    def _save_what_is_held(self) -> None:
        """As always, an output that names the sweep comes before its parts."""
        if self._held and not self._has_published:
            Ledger(self._destination).publish()
        for task, block in self._held.items():
            write_part(self._folder, identity(task.point, task.sampling), block)
