"""What a mean field can be asked."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gpu_sllvm.arrays import Array, Floats

DENSITY_LIMIT = 1e100  # at which a solution is stopped


@dataclass(frozen=True)
class FixedPoint:
    predators: float
    prey: float
    eigenvalues: tuple[complex, ...]  # growth rates per MCS, the largest real part first
    kind: str
    third: float | None = None  # where there is a third species

    @property
    def densities(self) -> tuple[float, ...]:
        both = (self.predators, self.prey)
        return both if self.third is None else (*both, self.third)


class Threshold(NamedTuple):
    option: str  # that decides whether the predators survive
    critical: float


class MeanField(ABC):
    @abstractmethod
    def solve(self, times: Array) -> tuple[Floats, ...]:
        """The density of each species; NaN from where the population limit is passed."""

    @abstractmethod
    def fixed_points(self) -> list[FixedPoint]:
        """The isolated ones. The one with the most species comes last."""

    def continua(self) -> list[str]:
        """Each continuum of fixed points, in words."""
        return []

    @abstractmethod
    def threshold(self, among: Sequence[str] = ()) -> Threshold | None:
        """None if there is none. A mean field that can choose the option takes one of `among`, if that is given."""


def in_order(eigenvalues: Iterable[complex]) -> tuple[complex, ...]:
    return tuple(sorted(map(complex, eigenvalues), key=lambda one: (one.real, one.imag), reverse=True))


def kind_of(eigenvalues: Sequence[complex], negligible: float = 0.0) -> str:
    """Of a fixed point. A real part up to `negligible` counts as 0."""
    neutral = [one for one in eigenvalues if abs(one.real) <= negligible]
    if neutral:
        return "centre" if all(one.imag for one in neutral) else "marginal"
    turns = any(one.imag for one in eigenvalues)
    growing = sum(one.real > 0 for one in eigenvalues)
    if 0 < growing < len(eigenvalues):
        return "saddle focus" if turns else "saddle"
    return f"{'unstable' if growing else 'stable'} {'focus' if turns else 'node'}"
