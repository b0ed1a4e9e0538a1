"""What the rest of the package asks of a method, and of a batch of replicas that it advances."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import KnownAnswer, Point
from gpu_sllvm.models.common.sampling import Sampling

# Raise this with any change that alters the bits of a run, and renew the known answers with it.
STREAM_VERSION = 2


class DeviceMemoryError(RunError):
    """The batch does not fit; a smaller one may."""


class BadStateError(RunError):
    """A saved state does not fit its settings."""


@dataclass(frozen=True)
class Device:
    backend: str
    index: int = 0
    name: str = ""
    multiprocessors: int = 0
    free_bytes: int = field(default=0, compare=False)
    threads: int = field(default=1, compare=False)  # of the CPU, that may share one large lattice


class Batch(ABC):
    """A task's replicas on a device, from their start or from a checkpoint. It writes into `records`."""

    records_spreading: ClassVar[bool] = False  # by itself, so that no observer has to unpack its lattices for that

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
    def occupations(self, index: int) -> tuple[Array, Array]:
        """The predators and the prey on each site of one replica."""

    @abstractmethod
    def save(self) -> list[bytes]:
        """A state for each replica, which any back end of the method can continue."""

    def advance_to_the_end(self) -> None:
        while not self.advance(len(self.task.sampling.times)):
            pass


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

    def holds_every_state(self, task: Task) -> bool:
        """Whether the states of all replicas of a batch are in memory together."""
        return True

    def full_batch(self, task: Task, device: Device) -> int:
        """The fewest replicas that use a device well."""
        return 1

    def known_answers(self) -> dict[str, KnownAnswer]:
        """Short runs that cover all its kernels, by name."""
        return {}

    def known_answers_for(self, point: Point) -> list[str]:
        """The names of those that run the same kernels as the point does."""
        return []
