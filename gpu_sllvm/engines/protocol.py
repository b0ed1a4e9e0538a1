"""What the orchestrator asks of an engine."""

from dataclasses import dataclass, field
from typing import Protocol

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.sweep import Sweep

# Raise this with any change that alters the bits of a run, and renew known_answers.py with it.
STREAM_VERSION = 1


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


@dataclass(frozen=True)
class Job:
    """Consecutive replicas of a sweep's one point. The engine writes into `records`."""

    sweep: Sweep
    replicas: range
    records: dict[str, Array]
    states: list[bytes] | None = None  # to continue from
    threads: int = 1
    keep_lattices: bool = True  # otherwise the engine may discard each replica that it has finished

    @property
    def point(self) -> Point:
        return self.sweep.points[0]


class Batch(Protocol):
    def advance(self, samples: int) -> bool:
        """Work briefly toward having taken that many samples, and say whether it has. Pauses change no bit."""

    def time(self) -> float:
        """How far the replicas have come, on average, in MCS."""

    def occupations(self, index: int) -> tuple[Array, Array]:
        """The predators and the prey on each site of one replica."""

    def save(self) -> list[bytes]:
        """A state for each replica, which any back end of the method can continue."""
