"""Where tasks run. A slot is one CPU thread or one GPU, and holds one task at a time."""

import threading
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Protocol

from gpu_sllvm.engines import backends
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.ensemble.task import Task, work
from gpu_sllvm.models.options import Running
from gpu_sllvm.results.block import Block


class WorkerLostError(Exception):
    """The task is to be given to another."""


@dataclass(frozen=True)
class Slot:
    device: Device
    methods: frozenset[str]
    number: int
    worker: str = ""  # a Dask worker's address


class Pool(Protocol):
    longest_task: float  # seconds
    idle_threads_help: bool  # whether a large lattice may use the threads of idle slots

    def slots(self) -> list[Slot]:
        """Those there are just now."""

    def submit(self, slot: Slot, task: Task) -> Future[Block]: ...

    def halt(self) -> None:
        """Ask the running tasks for their checkpoints."""

    def close(self) -> None: ...


def slots_here(methods: Iterable[str], backend: str, gpus: tuple[int, ...], threads: int) -> list[Slot]:
    served: dict[Device, set[str]] = {}
    for method in methods:
        for device in backends.choose_devices(method, backend, gpus):
            served.setdefault(device, set()).add(method)
    return [
        Slot(device, frozenset(names), number)
        for device, names in served.items()
        for number in range(1 if device.backend == "cuda" else threads)
    ]


class LocalPool:
    longest_task = float("inf")
    idle_threads_help = True

    def __init__(self, methods: Iterable[str], running: Running) -> None:
        threads = running.workers or backends.usable_threads()
        self._slots = slots_here(methods, running.backend, running.devices, threads)
        self._halted = threading.Event()

    def slots(self) -> list[Slot]:
        return self._slots

    def submit(self, slot: Slot, task: Task) -> Future[Block]:
        future: Future[Block] = Future()

        def run() -> None:
            try:
                future.set_result(work(task, slot.device, self._halted.is_set))
            except Exception as error:
                future.set_exception(error)

        # A daemon, unlike an executor's thread, cannot hold up the exit with work that has no pause in it.
        threading.Thread(target=run, daemon=True).start()
        return future

    def halt(self) -> None:
        self._halted.set()

    close = halt
