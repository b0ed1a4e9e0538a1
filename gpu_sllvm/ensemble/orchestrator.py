"""Keeps every slot busy until the sweep is done or told to stop. It knows no model and no back end."""

import logging
import math
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from time import monotonic, sleep

from gpu_sllvm.engines.protocol import DeviceMemoryError
from gpu_sllvm.ensemble.batching import BatchSizes
from gpu_sllvm.ensemble.ledger import Ledger, Piece
from gpu_sllvm.ensemble.pool import Pool, Slot, WorkerLostError
from gpu_sllvm.ensemble.progress import Progress
from gpu_sllvm.ensemble.stopping import Stop
from gpu_sllvm.ensemble.task import Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.results.block import Block

log = logging.getLogger(__name__)

TICK_SECONDS = 0.2
GRACE_SECONDS = 8  # for the last checkpoints
MOST_LOSSES = 8  # of workers, by one piece without any progress
PUBLISHING_SHARE = 0.01  # of the time, at most


@dataclass(frozen=True)
class _Flight:
    slot: Slot
    piece: Piece
    task: Task
    began: float


class Orchestrator:
    def __init__(self, ledger: Ledger, pool: Pool, stop: Stop, checkpoint_every: float, progress: Progress) -> None:
        self._ledger, self._pool, self._stop, self._progress = ledger, pool, stop, progress
        self._seconds = min(checkpoint_every, pool.longest_task)
        self._sizes = BatchSizes(ledger.sweep, ledger.keep_state, self._seconds)
        self._flights: dict[Future[Block], _Flight] = {}
        self._losses: Counter[Piece] = Counter()
        self._waiting = sum(len(piece.replicas) for pieces in ledger.to_do.values() for piece in pieces)

    def run(self) -> bool:
        """Whether every replica was finished."""
        publish_at, is_stale = monotonic() + min(1, self._seconds), False
        try:
            while self._waiting or self._flights:
                self._dispatch()
                is_stale |= self._collect()
                if self._stop.reason:  # asked only now, so that even the shortest time limit makes progress
                    break
                if is_stale and (began := monotonic()) > publish_at:
                    self._publish()
                    publish_at, is_stale = began + (monotonic() - began) / PUBLISHING_SHARE, False
        finally:  # also after a failure, the other tasks' work is worth keeping
            self._land()
        if self._waiting or self._flights:
            self._publish()
        return not (self._waiting or self._flights)

    def _land(self) -> None:
        if not self._flights:
            return
        self._pool.halt()
        for future in wait(self._flights, GRACE_SECONDS).done:
            if not future.exception():
                self._arrive(future)

    def _dispatch(self) -> None:
        slots = self._pool.slots()
        busy = {flight.slot for flight in self._flights.values()}
        unfinished = self._waiting + sum(len(flight.piece.replicas) for flight in self._flights.values())
        for slot in slots:
            queue = next(filter(None, (self._ledger.to_do[method] for method in slot.methods)), None)
            if slot in busy or not queue:
                continue
            peers = sum(not other.methods.isdisjoint(slot.methods) for other in slots)
            whole = queue.popleft()
            piece, rest = whole.split(self._sizes.next(slot, whole, math.ceil(unfinished / peers)))
            if rest.replicas:
                queue.appendleft(rest)
            resume = self._ledger.read(piece)
            threads = max(1, peers // unfinished) if self._pool.idle_threads_help else 1
            sweep = self._ledger.sweep.only(piece.point)
            task = Task(sweep, piece.replicas, self._seconds, resume, self._ledger.keep_state, threads)
            self._flights[self._pool.submit(slot, task)] = _Flight(slot, piece, task, monotonic())
            self._waiting -= len(piece.replicas)

    def _collect(self) -> bool:
        if not self._flights:
            sleep(TICK_SECONDS / 4)
        arrived = wait(self._flights, TICK_SECONDS, FIRST_COMPLETED).done
        for future in arrived:
            self._arrive(future)
        under_way = sum(self._ledger.work(flight.piece, flight.task.time) for flight in self._flights.values())
        self._progress.show(self._ledger.done + under_way)
        return bool(arrived)

    def _arrive(self, future: Future[Block]) -> None:
        flight = self._flights.pop(future)
        piece = flight.piece
        try:
            block = future.result()
        except WorkerLostError as lost:
            log.warning("the worker %s is gone; another takes over its replicas", lost)
            self._losses[piece] += 1
            if self._losses[piece] > MOST_LOSSES:
                raise RunError(
                    "the same replicas keep losing their workers; these may have too little memory",
                ) from None
        except (DeviceMemoryError, MemoryError) as error:
            if len(piece.replicas) == 1:
                raise RunError(
                    f"one replica does not fit in memory; take a smaller --size or --population-limit. {error}",
                ) from None
            log.warning("out of memory; the batch shrinks to %d replicas", self._sizes.shrink(flight.slot, piece))
        else:
            self._sizes.learn(flight.slot, self._ledger.work(piece, block.time), monotonic() - flight.began)
            piece = self._ledger.save(piece, block)
            if block.finished:
                return
        self._ledger.to_do[piece.point.method].appendleft(piece)
        self._waiting += len(piece.replicas)

    def _publish(self) -> None:
        self._ledger.publish(flight.piece for flight in self._flights.values())
