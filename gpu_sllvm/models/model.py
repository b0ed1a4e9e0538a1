"""What a model tells the rest of the package."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.observables import Observable
from gpu_sllvm.models.options import Point, key


@dataclass(frozen=True)
class FixedPoint:
    predators: float
    prey: float
    eigenvalues: tuple[complex, ...]  # growth rates per MCS, the largest real part first
    kind: str


class MeanField(Protocol):
    def solve(self, times: Array) -> tuple[Floats, Floats]:
        """Predator and prey densities; NaN from where the population limit is passed."""

    def fixed_points(self) -> list[FixedPoint]: ...

    def threshold(self) -> tuple[str, float]:
        """The option that decides whether the predators survive, and its critical value."""


class Model(ABC):
    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]] = {}  # where they differ from those in options.py
    options: ClassVar[frozenset[str]]  # beside those that every model takes
    simulation_options: ClassVar[frozenset[str]]
    mean_field_options: ClassVar[frozenset[str]] = frozenset()
    # The records that the native engine fills beside the populations: one at each sample, then its summary.
    own_tally: ClassVar[str] = ""
    summary: ClassVar[tuple[str, ...]] = ()
    axes: ClassVar[Mapping[str, Array]] = {}  # coordinates that only its records use

    @abstractmethod
    def check(self, point: Point) -> None:
        """Raise InputError for settings that make no sense in this model."""

    @abstractmethod
    def observables(self, point: Point) -> tuple[Observable, ...]:
        """What a simulation always records beside the populations."""

    @abstractmethod
    def mean_field(self, point: Point) -> MeanField: ...

    @abstractmethod
    def bytes_in_use(self, point: Point) -> int:
        """Roughly the memory of one replica of the exact method."""

    def method(self, point: Point) -> str:
        """The method that will run a point; it depends on nothing but the settings."""
        if point.method == "checkerboard":
            raise InputError(f"--method checkerboard does not cover --model {self.name}; use exact or mean-field")
        return "exact" if point.method == "auto" else point.method

    def hint(self, point: Point) -> str:
        """What keeps a point from the checkerboard, in a model that has one."""
        return ""


def require_probabilities(point: Point, *names: str) -> None:
    for name in names:
        if (value := getattr(point, name)) is not None and value > 1:
            raise InputError(f"--{key(name)} is a probability in --model {point.model}: from 0 to 1, not {value:g}")


def require_room(point: Point) -> None:
    if (particles := (point.predators + point.prey) * point.sites) > point.most_particles:
        raise InputError(
            f"--predators and --prey start {particles:.3g} particles, above the --population-limit "
            f"of {point.most_particles:,}",
        )
