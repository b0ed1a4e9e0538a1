"""What the rest of the package asks of a method, and of a batch of replicas that it advances."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import plain_counts
from gpu_sllvm.engines.plain_counts import PairCounts
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import KnownAnswer, Point
from gpu_sllvm.models.common.sampling import Sampling

# Raise this with any change that alters the bits of a run, and renew the known answers with it.
STREAM_VERSION = 2

STREAMS_PER_GPU = 2  # one works while the host sees to the other


class DeviceMemoryError(RunError):
    """The batch does not fit; a smaller one may."""


class BadStateError(RunError):
    """A saved state does not fit its settings."""


@dataclass(frozen=True)
class Gpu:
    """What decides how a GPU is filled. A share is the number of tiles that a warp tests in one launch."""

    resident_warps: dict[str, int] = field(default_factory=dict)  # that it holds at once, by kernel
    free_bytes: int = 0
    full_share: int = 1024  # a batch that gives each resident warp this many is large enough
    least_share: int = 64  # a small batch rather takes fewer warps than give each less


@dataclass(frozen=True)
class Device:
    """The first three fields say which it is, and the others how it is used, which changes no bit."""

    backend: str
    index: int = 0
    name: str = ""
    threads: int = field(default=1, compare=False)  # of the CPU, that may share one large lattice
    stream: int = field(default=0, compare=False)  # of a GPU
    gpu: Gpu = field(default_factory=Gpu, compare=False)


class Batch(ABC):
    """A task's replicas on a device, from their start or from a checkpoint. It writes into `records`."""

    counts_its_patch: ClassVar[bool] = False  # so that it need not pause at every sample to show its lattices

    def __init__(self, task: Task, checkpoint: Block | None) -> None:
        self.task = task
        if checkpoint:
            self.records = checkpoint.padded_records(task.observables)
        else:
            self.records = task.observables.blank_records(len(task.replicas))

    @abstractmethod
    def advance(self, samples: int) -> bool:
        """Works briefly toward having taken that many samples, and says whether it has. Pauses change no bit."""

    @abstractmethod
    def time(self) -> float:
        """How far the replicas have come, on average, in MCS."""

    @abstractmethod
    def occupations(self, index: int) -> tuple[Array, ...]:
        """For each of the model's species, its particles on each site of one replica."""

    @abstractmethod
    def save(self) -> list[bytes]:
        """A state for each replica, which any back end of the method can continue."""

    @classmethod
    def advance_together(cls, batches: Sequence[Self], samples: Sequence[int]) -> list[bool]:
        """As `advance`, for batches whose tasks the method can run together."""
        return [batch.advance(target) for batch, target in zip(batches, samples, strict=True)]

    def pair_counts(self, indices: list[int]) -> PairCounts:
        """Of those replicas."""
        return plain_counts.pair_counts_of_each(map(self.occupations, indices))

    def profile_counts(self, indices: list[int]) -> Array:
        """[replica, species, x] of those replicas, where x is the last index of a site."""
        return np.array([plain_counts.profile_counts(*self.occupations(index)) for index in indices])

    def advance_to_the_end(self) -> None:
        while not self.advance(len(self.task.sampling.times)):
            pass


def task_of(case: KnownAnswer) -> Task:
    return Task(case.point, case.sampling, replicas=range(5, 8), keep_state=True)


class Method(ABC):
    """A way to advance replicas. Nothing outside its own files needs to know which one it is."""

    name: ClassVar[str]
    backends: ClassVar[tuple[str, ...]]  # the preferred one first
    own_options: ClassVar[tuple[str, ...]] = ()  # of a point, that mean nothing to the other methods

    def covers(self, model: type[Point]) -> bool:
        """Whether it runs the model at any settings."""
        return True

    def obstacle(self, point: Point) -> str:
        """Why it cannot run this point of a model that it covers; empty if it can."""
        return ""

    def is_a_good_choice(self, point: Point) -> bool:
        """Whether --method auto takes it for a point that it can run. That may depend on the settings alone."""
        return True

    def check_limits(self, point: Point, sampling: Sampling) -> None:  # noqa: B027, most methods have none
        """Raises InputError for a run that is past a limit of the engine."""

    @abstractmethod
    def open_batch(self, task: Task, device: Device, checkpoint: Block | None = None) -> Batch: ...

    @abstractmethod
    def state_bytes(self, point: Point, sampling: Sampling) -> int:
        """Roughly the memory of one replica."""

    def counts_packed(self, point: Point, backend: str) -> bool:
        """Whether it counts patches and pairs without unpacking a lattice."""
        return False

    def holds_every_state(self, task: Task) -> bool:
        """Whether the states of all replicas of a batch are in memory together."""
        return True

    def full_batch(self, task: Task, device: Device) -> int:
        """The fewest replicas that use a device well."""
        return 1

    def can_run_together(self, task: Task, other: Task, device: Device) -> bool:
        """Whether two tasks that are each too small for a device may fill it together."""
        return False

    def outcome(self, case: KnownAnswer, device: Device) -> Iterator[bytes]:
        """What a known answer is the digest of: the counts of a few replicas, and their last lattices."""
        batch = self.open_batch(task_of(case), device)
        batch.advance_to_the_end()
        for values in batch.records.values():
            if values.dtype.kind == "i":
                yield values.astype("<i8").tobytes()
        for index in range(len(batch.task.replicas)):
            for occupation in batch.occupations(index):
                yield occupation.astype("<i4").tobytes()

    def known_answers(self) -> dict[str, KnownAnswer]:
        """Short runs that cover all its kernels, by name."""
        return {}

    def known_answers_for(self, point: Point) -> list[str]:
        """The names of those that run the same kernels as the point does."""
        return []

    def passes_trial(self, point: Point, device: Device) -> bool:
        """Whether a kernel that is made for this point alone, and so has no stored answer, gives the right bits."""
        return True
