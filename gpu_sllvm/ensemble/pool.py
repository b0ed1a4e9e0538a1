"""Where tasks run. A slot is a CPU thread with one task at a time, or a stream of a GPU, which may take several."""

import math
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Protocol, Self

from gpu_sllvm.engines import backends
from gpu_sllvm.engines.checkerboard import cuda_tuning
from gpu_sllvm.engines.methods import METHODS
from gpu_sllvm.engines.protocol import STREAMS_PER_GPU, Device
from gpu_sllvm.engines.task import Block
from gpu_sllvm.engines.work import Assignment, work

WORK_WORTH_TUNING = 1e13  # site-MCS: seconds of a GPU, next to which its trials cost little


class WorkerLostError(Exception):
    """Its tasks are to be given to another."""


@dataclass(frozen=True)
class Slot:
    device: Device
    methods: frozenset[str]
    number: int
    worker: str = ""  # a Dask worker's address

    @property
    def is_spare(self) -> bool:
        """A GPU's second stream adds no power. It only fills the gaps of the first."""
        return self.device.stream > 0

    @property
    def first_stream(self) -> Self:
        """The slot that a spare one shares its GPU with. Any other is its own."""
        return replace(self, device=replace(self.device, stream=0), number=0) if self.is_spare else self


class Pool(Protocol):
    task_seconds: float  # after which a task returns a checkpoint

    def expect(self, replicas: int, work: float) -> None:
        """Says how many replicas and site-MCS are left, so that a cluster can grow or shrink to fit."""

    def slots(self) -> list[Slot]:
        """Those there are just now."""

    def submit(self, slot: Slot, assignments: list[Assignment], slots_per_replica: int) -> Future[list[Block]]:
        """With more slots than unfinished replicas, a large lattice may take the threads of the idle ones."""

    def time_reached(self, slot: Slot) -> float:
        """How far the slot's tasks have come, in MCS, as far as that is known here."""

    def halt(self) -> None:
        """Asks the running tasks for their checkpoints."""

    def close(self) -> None: ...


def slots_here(
    methods: Iterable[str],
    backend: str,
    gpus: tuple[int, ...],
    threads: int,
    site_mcs: float = math.inf,
) -> list[Slot]:
    """For a sweep of that much work."""
    methods_on: dict[Device, set[str]] = {}
    for name in methods:
        for device in backends.choose_devices(METHODS[name], backend, gpus):
            methods_on.setdefault(device, set()).add(name)
    slots = []
    for device, names in methods_on.items():
        shares = _streams_of(device, site_mcs) if device.backend == "cuda" else [device] * threads
        slots += [Slot(share, frozenset(names), number) for number, share in enumerate(shares)]
    return slots


def _streams_of(device: Device, site_mcs: float) -> list[Device]:
    if site_mcs >= WORK_WORTH_TUNING:
        device = cuda_tuning.tuned(device)
    return [replace(device, stream=stream) for stream in range(STREAMS_PER_GPU)]


class LocalPool:
    def __init__(self, slots: list[Slot], checkpoint_every: float) -> None:
        self.task_seconds = checkpoint_every
        self._slots = slots
        self._halted = threading.Event()
        self._times: dict[Slot, float] = {}

    def expect(self, replicas: int, work: float) -> None:
        """This machine stays as it is."""

    def slots(self) -> list[Slot]:
        return self._slots

    def submit(self, slot: Slot, assignments: list[Assignment], slots_per_replica: int) -> Future[list[Block]]:
        future: Future[list[Block]] = Future()
        device = replace(slot.device, threads=max(1, slots_per_replica))
        self._times[slot] = -math.inf

        def should_halt(time: float) -> bool:
            self._times[slot] = time
            return self._halted.is_set()

        def run() -> None:
            try:
                future.set_result(work(assignments, device, self.task_seconds, should_halt))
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
