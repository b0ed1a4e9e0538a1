"""Keeps every slot busy until the sweep is done or told to stop. It knows no model and no back end."""

import logging
import math
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from time import monotonic, sleep
from typing import NamedTuple

from gpu_sllvm.engines.protocol import DeviceMemoryError
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.engines.work import Assignment
from gpu_sllvm.ensemble.batching import BATCH_SECONDS, BatchSizes, replicas_in
from gpu_sllvm.ensemble.ledger import Ledger
from gpu_sllvm.ensemble.pool import Pool, Slot, WorkerLostError
from gpu_sllvm.ensemble.progress import Progress
from gpu_sllvm.ensemble.stopping import Stop
from gpu_sllvm.errors import RunError

log = logging.getLogger(__name__)

TICK_SECONDS = 0.2
GRACE_SECONDS = 8  # for the last checkpoints
MOST_LOSSES = 8  # of workers, by one task without any progress
PUBLISHING_SHARE = 0.01  # of the time, at most, goes into writing the averages so far


class _Running(NamedTuple):
    slot: Slot
    tasks: list[Task]
    began: float
    is_alone: bool  # on its GPU, for certain


class Orchestrator:
    def __init__(self, ledger: Ledger, pool: Pool, stop: Stop, progress: Progress) -> None:
        self._ledger = ledger
        self._pool = pool
        self._stop = stop
        self._progress = progress
        self._sizes = BatchSizes(pool.task_seconds)
        self._running: dict[Future[list[Block]], _Running] = {}
        self._losses: Counter[Task] = Counter()
        self._owes_an_output = False
        self._crowded: set[Slot] = set()  # the first stream of each GPU that has room for only one replica

    def run(self, owes_an_output: bool) -> bool:
        """Returns whether every replica was finished.

        An output that is owed, for others to look at, is written before the first part, or else after a second.
        """
        self._owes_an_output = owes_an_output
        publish_at = first_publish_at = monotonic() + min(1, self._pool.task_seconds)
        replicas = unfinished_in_output = self._ledger.unfinished
        has_news = False
        try:
            while self._ledger.unfinished:
                self._pool.expect(self._ledger.unfinished, self._ledger.total - self._ledger.done)
                self._dispatch()
                has_news |= self._collect()
                if self._owes_an_output and monotonic() > first_publish_at:
                    self._publish()
                if self._stop.reason:  # asked only now, so that even the shortest time limit makes progress
                    break
                # Analyses wait for the first finished replicas.
                has_first_replicas = self._ledger.unfinished < replicas and unfinished_in_output == replicas
                if has_news and monotonic() > (first_publish_at if has_first_replicas else publish_at):
                    unfinished_in_output = self._ledger.unfinished
                    began = monotonic()
                    self._publish()
                    publish_at = began + (monotonic() - began) / PUBLISHING_SHARE
                    has_news = False
        finally:  # also after a failure, the other tasks' work is worth keeping
            self._save_running_tasks()
        if self._ledger.unfinished:
            self._publish()
        return not self._ledger.unfinished

    def _save_running_tasks(self) -> None:
        if not self._running:
            return
        self._pool.halt()
        for future in wait(self._running, GRACE_SECONDS).done:
            if not future.exception():
                self._receive(future)

    def _dispatch(self) -> None:
        slots = self._pool.slots()
        busy = {running.slot for running in self._running.values()}
        for slot in sorted(slots, key=lambda slot: slot.is_spare):
            if slot in busy or not self._has_room(slot) or not (first := self._ledger.next_task(slot.methods)):
                continue
            peers = sum(1 for other in slots if other.methods & slot.methods and not other.is_spare)
            tasks = self._fill(slot, first, fair_share=math.ceil(self._ledger.unfinished / peers))
            assignments = [Assignment(task, self._ledger.read(task)) for task in tasks]
            future = self._pool.submit(slot, assignments, peers // self._ledger.unfinished)
            self._running[future] = _Running(slot, tasks, monotonic(), is_alone=slot in self._crowded)

    def _has_room(self, slot: Slot) -> bool:
        if slot.first_stream not in self._crowded:
            return True
        return not slot.is_spare and all(running.slot.first_stream != slot for running in self._running.values())

    def _fill(self, slot: Slot, first: Task, fair_share: int) -> list[Task]:
        """As much of the first task as suits the slot, and then those of the next ones that may join it."""
        task, rest = first.split(self._sizes.next(slot, first, fair_share))
        tasks = [task]
        if rest.replicas:
            self._ledger.put_back(rest)
            return tasks
        while following := self._ledger.next_task([first.point.method]):
            if not self._sizes.may_join(slot, following, tasks, fair_share):
                self._ledger.put_back(following)
                break
            tasks.append(following)
        return tasks

    def _collect(self) -> bool:
        """Waits briefly, and returns whether a task has come back."""
        if not self._running:  # a cluster may have no workers yet
            sleep(TICK_SECONDS / 4)
        returned = wait(self._running, TICK_SECONDS, FIRST_COMPLETED).done
        for future in returned:
            self._receive(future)
        under_way = 0.0
        for running in self._running.values():
            under_way += sum(task.work_until(self._pool.time_reached(running.slot)) for task in running.tasks)
        self._progress.show(self._ledger.done + under_way)
        return bool(returned)

    def _receive(self, future: Future[list[Block]]) -> None:
        slot, tasks, began, is_alone = self._running.pop(future)
        try:
            blocks = future.result()
        except WorkerLostError as worker:
            log.warning("the worker %s is gone; another takes over its replicas", worker)
            self._losses.update(tasks)
            if self._losses[tasks[0]] > MOST_LOSSES:
                raise RunError(
                    "the same replicas keep losing their workers; these may have too little memory",
                ) from None
            self._put_back(tasks)
        except (DeviceMemoryError, MemoryError) as error:
            self._make_room(slot, tasks, is_alone, error)
            self._put_back(tasks)
        else:
            self._keep(slot, dict(zip(tasks, blocks, strict=True)), seconds=monotonic() - began)

    def _keep(self, slot: Slot, blocks: dict[Task, Block], seconds: float) -> None:
        self._sizes.learn(slot, sum(task.work_until(block.time) for task, block in blocks.items()), seconds)
        # Quick work is little to lose, and its parts can take longer to reach the disk than it took to do.
        if seconds < BATCH_SECONDS and self._ledger.hold_if_last(blocks):
            return
        if self._owes_an_output:
            self._publish(just_returned=blocks)
        for task, block in blocks.items():
            self._ledger.save(task, block)

    def _make_room(self, slot: Slot, tasks: list[Task], is_alone: bool, error: Exception) -> None:
        if replicas_in(tasks) > 1:
            log.warning("out of memory; the batch shrinks to %d replicas", self._sizes.shrink(slot, tasks))
        elif isinstance(error, DeviceMemoryError) and not is_alone:
            log.warning("out of memory; GPU %d takes one replica at a time", slot.device.index)
            self._crowded.add(slot.first_stream)
        else:
            raise RunError(
                f"one replica does not fit in memory; take a smaller --size or --population-limit. {error}",
            ) from None

    def _put_back(self, tasks: list[Task]) -> None:
        for task in reversed(tasks):
            self._ledger.put_back(task)

    def _publish(self, just_returned: Iterable[Task] = ()) -> None:
        self._owes_an_output = False
        tasks = [task for running in self._running.values() for task in running.tasks]
        self._ledger.publish([*tasks, *just_returned])
