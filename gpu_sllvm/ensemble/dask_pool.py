"""Slots on the workers of a Dask scheduler. They choose their own back end, and share no files with the client."""

import logging
import math
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import replace
from time import monotonic
from typing import Any

from gpu_sllvm.engines import protocol
from gpu_sllvm.engines.protocol import Device, DeviceMemoryError
from gpu_sllvm.engines.task import Block
from gpu_sllvm.engines.work import Assignment, work
from gpu_sllvm.ensemble.dask_link import DaskLink, in_background
from gpu_sllvm.ensemble.pool import Slot, WorkerLostError, slots_here
from gpu_sllvm.errors import InputError, RunError
from gpu_sllvm.sweeps.options import Running

log = logging.getLogger(__name__)

FETCH_SECONDS = 120  # for what a worker has returned
LONGEST_TASK = 20.0  # seconds; what a pre-empted worker can lose
FRAMES_SHOWN = 3  # of an unforeseen error on a worker

SECONDS_WORTH_A_SLOT = 2
GUESSED_SPEED = 1e8  # of a slot in site-MCS/s, until it has been seen

_halted_sweeps: set[str] = set()  # on a worker


def _halt(token: str) -> None:
    _halted_sweeps.add(token)


def _outcome_of(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a call on a worker returns, or a plain copy of its error.

    Dask would pickle a raised error with its whole traceback, and if that fails, the client never hears of the task.
    """
    try:
        return function(*arguments)
    except Exception as error:
        for kind in (DeviceMemoryError, MemoryError, InputError, RunError):
            if isinstance(error, kind):
                return kind(str(error))
        innermost = "".join(traceback.format_exception(error, limit=-FRAMES_SHOWN, chain=False)[1:])
        return RunError(f"a Dask worker has failed:\n{innermost.rstrip()}")


def _work(assignments: list[Assignment], device: Device, seconds: float, token: str) -> list[Block]:
    return work(assignments, device, seconds, lambda _time: token in _halted_sweeps)


def _greet(stream_version: int, methods: list[str], backend: str, gpus: tuple[int, ...], threads: int) -> list[Slot]:
    if stream_version != protocol.STREAM_VERSION:
        raise InputError(
            f"it has version {protocol.STREAM_VERSION} of the random streams, not {stream_version}; "
            "install the client's gpu-sllvm there",
        )
    return slots_here(methods, backend, gpus, threads)


class _Speed:
    """Of one slot, from the work that is left as time goes by."""

    def __init__(self) -> None:
        self._most_work = 0.0
        self._slot_seconds = 0.0
        self._noted_at = monotonic()

    def given(self, work_left: float, busy_slots: int) -> float:
        now = monotonic()
        self._slot_seconds += busy_slots * (now - self._noted_at)
        self._noted_at = now
        self._most_work = max(self._most_work, work_left)
        done = self._most_work - work_left
        return done / self._slot_seconds if done and self._slot_seconds else GUESSED_SPEED


class DaskPool:
    def __init__(self, methods: Iterable[str], running: Running) -> None:
        self.task_seconds = min(running.checkpoint_every, LONGEST_TASK)
        self._link = DaskLink(running.scheduler)
        self._running = running
        self._methods = sorted(methods)
        self._token = uuid.uuid4().hex
        self._speed = _Speed()
        self._slots_wanted = 1
        self._had_workers = True  # at the last poll
        self._greetings: dict[str, Future[list[Slot]]] = {}
        self._refused: set[str] = set()
        self._calls: dict[Any, tuple[str, Future[Any]]] = {}  # by Dask's future

    def _call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """On that worker and no other, since only a greeted worker is known to fit."""
        outcome: Future[Any] = Future()
        signs_of_a_loss = (self._link.distributed.KilledWorker, self._link.distributed.CancelledError, OSError)

        def deliver(remote: Any) -> None:
            if self._calls.pop(remote, None) is None:
                return
            try:
                returned = remote.result(timeout=FETCH_SECONDS)
                if isinstance(returned, Exception):
                    raise returned
                outcome.set_result(returned)
            except signs_of_a_loss:
                outcome.set_exception(WorkerLostError(worker))
            except Exception as error:
                outcome.set_exception(error)

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a checkpoint
            remote = self._link.client.submit(_outcome_of, function, *arguments, workers=[worker], pure=False)
        self._calls[remote] = (worker, outcome)
        remote.add_done_callback(lambda done: in_background(lambda: deliver(done)))
        return outcome

    def _note_workers(self, threads_of: dict[str, int]) -> None:
        if self._had_workers and not threads_of:
            log.warning("the Dask scheduler has no workers; waiting for one")
        self._had_workers = bool(threads_of)
        for remote, (worker, outcome) in list(self._calls.items()):
            if worker not in threads_of and self._calls.pop(remote, None) is not None:
                in_background(remote.cancel)
                outcome.set_exception(WorkerLostError(worker))
        self._refused &= threads_of.keys()
        self._greetings = {worker: one for worker, one in self._greetings.items() if worker in threads_of}
        for worker in threads_of.keys() - self._greetings.keys():
            threads = min(threads_of[worker], self._running.workers or threads_of[worker])
            wishes = (self._methods, self._running.backend, self._running.devices, threads)
            self._greetings[worker] = self._call(worker, _greet, protocol.STREAM_VERSION, *wishes)

    def expect(self, replicas: int, work: float) -> None:
        seconds = work / self._speed.given(work, busy_slots=len(self._calls))
        self._slots_wanted = min(replicas, max(1, math.ceil(seconds / SECONDS_WORTH_A_SLOT)))

    def slots(self) -> list[Slot]:
        if self._link.poll():
            self._note_workers(self._link.threads_of)
            self._link.ask_for_slots(self._slots_wanted, busy=len(self._calls))
        found = []
        for worker, greeting in self._greetings.items():
            if not greeting.done() or worker in self._refused:
                continue
            if error := greeting.exception():
                self._refused.add(worker)
                log.warning("refusing the worker %s: %s", worker, error)
            else:
                found += [replace(slot, worker=worker) for slot in greeting.result()]
        if self._refused and self._refused == self._greetings.keys():
            raise RunError("every worker of the Dask scheduler was refused")
        return found

    def submit(self, slot: Slot, assignments: list[Assignment], slots_per_replica: int) -> Future[list[Block]]:
        return self._call(slot.worker, _work, assignments, slot.device, self.task_seconds, self._token)

    def time_reached(self, slot: Slot) -> float:
        return -math.inf

    def halt(self) -> None:
        self._link.tell_workers(_halt, self._token)

    def close(self) -> None:
        if self._calls:
            self.halt()
            self._calls.clear()
        self._link.close()
