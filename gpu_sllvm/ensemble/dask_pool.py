"""Slots on the workers of a Dask scheduler. They choose their own back end, and share no files with the client."""

import logging
import math
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any

from gpu_sllvm.engines import protocol
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Block
from gpu_sllvm.engines.work import Assignment, work
from gpu_sllvm.ensemble.pool import Slot, WorkerLostError, slots_here
from gpu_sllvm.errors import InputError, RunError
from gpu_sllvm.sweeps.options import Running

log = logging.getLogger(__name__)

CONNECT_SECONDS, POLL_SECONDS, GREETING_SECONDS = 10, 0.5, 120
LONGEST_TASK = 20.0  # seconds; what a pre-empted worker can lose

_halted_sweeps: set[str] = set()  # on a worker


def _halt(token: str) -> None:
    _halted_sweeps.add(token)


def _work(assignments: list[Assignment], device: Device, seconds: float, token: str) -> list[Block]:
    return work(assignments, device, seconds, lambda _time: token in _halted_sweeps)


def _greet(stream_version: int, methods: list[str], backend: str, gpus: tuple[int, ...], threads: int) -> list[Slot]:
    if stream_version != protocol.STREAM_VERSION:
        raise InputError(
            f"it has version {protocol.STREAM_VERSION} of the random streams, not {stream_version}; "
            "install the client's gpu-sllvm there",
        )
    return slots_here(methods, backend, gpus, threads)


class DaskPool:
    def __init__(self, methods: Iterable[str], running: Running) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]" in the gpu-sllvm folder') from None
        self._distributed, self._running, self._methods = distributed, running, sorted(methods)
        self.task_seconds = min(running.checkpoint_every, LONGEST_TASK)
        self._owns_client = isinstance(running.scheduler, str)
        self._client = running.scheduler
        if self._owns_client:
            try:
                self._client = distributed.Client(running.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
            except Exception as error:
                raise InputError(f"--scheduler {running.scheduler} does not answer: {error}") from None
        self._token, self._polled = uuid.uuid4().hex, -POLL_SECONDS
        self._greetings: dict[str, Future[list[Slot]]] = {}
        self._refused: set[str] = set()
        self._calls: dict[Any, tuple[str, Future[Any]]] = {}  # by Dask's future

    def _call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """On that worker and no other, since only a greeted worker is known to fit."""
        outcome: Future[Any] = Future()

        def deliver(remote: Any) -> None:
            if self._calls.pop(remote, None) is None:
                return
            try:
                outcome.set_result(remote.result(timeout=GREETING_SECONDS))
            except (self._distributed.KilledWorker, OSError, self._distributed.CancelledError):
                outcome.set_exception(WorkerLostError(worker))
            except Exception as error:
                outcome.set_exception(error)

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a checkpoint
            remote = self._client.submit(function, *arguments, workers=[worker], pure=False)
        self._calls[remote] = (worker, outcome)
        remote.add_done_callback(lambda done: threading.Thread(target=deliver, args=(done,), daemon=True).start())
        return outcome

    def _poll(self) -> None:
        try:
            present = self._client.nthreads()
        except Exception as error:
            raise RunError(f"the Dask scheduler is gone ({error}); the same command continues the run") from None
        if not present and (self._greetings or self._polled < 0):
            log.warning("the Dask scheduler has no workers; waiting for one")
        self._polled = monotonic()
        for remote, (worker, outcome) in list(self._calls.items()):
            if worker not in present and self._calls.pop(remote, None) is not None:
                remote.cancel()
                outcome.set_exception(WorkerLostError(worker))
        self._refused &= present.keys()
        self._greetings = {worker: one for worker, one in self._greetings.items() if worker in present}
        for worker in present.keys() - self._greetings.keys():
            threads = min(present[worker], self._running.workers or present[worker])
            wishes = (self._methods, self._running.backend, self._running.devices, threads)
            self._greetings[worker] = self._call(worker, _greet, protocol.STREAM_VERSION, *wishes)

    def slots(self) -> list[Slot]:
        if monotonic() - self._polled >= POLL_SECONDS:
            self._poll()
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
        def ask() -> None:
            with suppress(Exception):  # a worker that cannot hear this only loses its task
                self._client.run(_halt, self._token, on_error="ignore")

        asking = threading.Thread(target=ask, daemon=True)
        asking.start()
        asking.join(2)

    def close(self) -> None:
        if self._calls:
            self.halt()
            self._calls.clear()
        if self._owns_client:
            with suppress(Exception):
                self._client.close(timeout=2)
