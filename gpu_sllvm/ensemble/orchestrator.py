"""Keeps every slot busy until the sweep is done or told to stop. It knows no model and no back end."""

import logging
import math
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, wait
from time import monotonic, sleep
from typing import NamedTuple

from gpu_sllvm.engines.protocol import DeviceMemoryError
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.ensemble.batching import BatchSizes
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
    task: Task
    began: float


class Orchestrator:
    def __init__(self, ledger: Ledger, pool: Pool, stop: Stop, progress: Progress) -> None:
        self._ledger = ledger
        self._pool = pool
        self._stop = stop
        self._progress = progress
        self._sizes = BatchSizes(pool.task_seconds)
        self._running: dict[Future[Block], _Running] = {}
        self._losses: Counter[Task] = Counter()

    def run(self) -> bool:
        """Returns whether every replica was finished."""
        publish_at = monotonic() + min(1, self._pool.task_seconds)
        has_news = False
        try:
            while self._ledger.unfinished:
                self._dispatch()
                has_news |= self._collect()
                if self._stop.reason:  # asked only now, so that even the shortest time limit makes progress
                    break
                if has_news and monotonic() > publish_at:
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
        for slot in slots:
            if slot in busy or not (whole := self._ledger.next_task(slot.methods)):
                continue
            peers = sum(1 for other in slots if other.methods & slot.methods)
            fair_share = math.ceil(self._ledger.unfinished / peers)
            task, rest = whole.split(self._sizes.next(slot, whole, fair_share))
            if rest.replicas:
                self._ledger.put_back(rest)
            checkpoint = self._ledger.read(task)
            future = self._pool.submit(slot, task, checkpoint, peers // self._ledger.unfinished)
            self._running[future] = _Running(slot, task, monotonic())

    def _collect(self) -> bool:
        """Waits briefly, and returns whether a task has come back."""
        if not self._running:  # a cluster may have no workers yet
            sleep(TICK_SECONDS / 4)
        returned = wait(self._running, TICK_SECONDS, FIRST_COMPLETED).done
        for future in returned:
            self._receive(future)
        under_way = sum(task.work_until(self._pool.time_reached(slot)) for slot, task, _ in self._running.values())
        self._progress.show(self._ledger.done + under_way)
        return bool(returned)

    def _receive(self, future: Future[Block]) -> None:
        slot, task, began = self._running.pop(future)
        try:
            block = future.result()
        except WorkerLostError as worker:
            log.warning("the worker %s is gone; another takes over its replicas", worker)
            self._losses[task] += 1
            if self._losses[task] > MOST_LOSSES:
                raise RunError(
                    "the same replicas keep losing their workers; these may have too little memory",
                ) from None
            self._ledger.put_back(task)
        except (DeviceMemoryError, MemoryError) as error:
            if len(task.replicas) == 1:
                raise RunError(
                    f"one replica does not fit in memory; take a smaller --size or --population-limit. {error}",
                ) from None
            log.warning("out of memory; the batch shrinks to %d replicas", self._sizes.shrink(slot, task))
            self._ledger.put_back(task)
        else:
            self._sizes.learn(slot, task.work_until(block.time), monotonic() - began)
            self._ledger.save(task, block)

    def _publish(self) -> None:
        self._ledger.publish(running.task for running in self._running.values())
