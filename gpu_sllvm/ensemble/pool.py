"""Where tasks run. A slot is one CPU thread or one GPU, and holds one task at a time."""

import math
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Protocol

from gpu_sllvm.engines import backends
from gpu_sllvm.engines.methods import METHODS
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.engines.work import work


class WorkerLostError(Exception):
    """The task is to be given to another."""


@dataclass(frozen=True)
class Slot:
    device: Device
    methods: frozenset[str]
    number: int
    worker: str = ""  # a Dask worker's address


class Pool(Protocol):
    task_seconds: float  # after which a task returns a checkpoint

    def slots(self) -> list[Slot]:
        """Those there are just now."""

    def submit(self, slot: Slot, task: Task, checkpoint: Block | None, slots_per_replica: int) -> Future[Block]:
        """With more slots than unfinished replicas, a large lattice may take the threads of the idle ones."""

    def time_reached(self, slot: Slot) -> float:
        """How far the slot's task has come, in MCS, as far as that is known here."""

    def halt(self) -> None:
        """Asks the running tasks for their checkpoints."""

    def close(self) -> None: ...


def slots_here(methods: Iterable[str], backend: str, gpus: tuple[int, ...], threads: int) -> list[Slot]:
    methods_on: dict[Device, set[str]] = {}
    for name in methods:
        for device in backends.choose_devices(METHODS[name], backend, gpus):
            methods_on.setdefault(device, set()).add(name)
    slots = []
    for device, names in methods_on.items():
        count = 1 if device.backend == "cuda" else threads
        slots += [Slot(device, frozenset(names), number) for number in range(count)]
    return slots


class LocalPool:
    def __init__(self, slots: list[Slot], checkpoint_every: float) -> None:
        self.task_seconds = checkpoint_every
        self._slots = slots
        self._halted = threading.Event()
        self._times: dict[Slot, float] = {}

    def slots(self) -> list[Slot]:
        return self._slots

    def submit(self, slot: Slot, task: Task, checkpoint: Block | None, slots_per_replica: int) -> Future[Block]:
        future: Future[Block] = Future()
        device = replace(slot.device, threads=max(1, slots_per_replica))
        self._times[slot] = -math.inf

        def should_halt(time: float) -> bool:
            self._times[slot] = time
            return self._halted.is_set()

        def run() -> None:
            try:
                future.set_result(work(task, checkpoint, device, self.task_seconds, should_halt))
            except Exception as error:
                future.set_exception(error)

        # A daemon, unlike an executor's thread, cannot hold up the exit with work that has no pause in it.
        threading.Thread(target=run, daemon=True).start()
        return future

    def time_reached(self, slot: Slot) -> float:
        return self._times[slot]

    def halt(self) -> None:
        self._halted.set()

    def close(self) -> None:
        self.halt()
