"""What a mean field can be asked."""

from dataclasses import dataclass
from typing import Protocol

from gpu_sllvm.arrays import Array, Floats

DENSITY_LIMIT = 1e100  # at which a solution is stopped


@dataclass(frozen=True)
class FixedPoint:
    predators: float
    prey: float
    eigenvalues: tuple[complex, ...]  # growth rates per MCS, the largest real part first
    kind: str


class MeanField(Protocol):
    def solve(self, times: Array) -> tuple[Floats, Floats]:
        """Predator and prey densities; NaN from where the population limit is passed."""

    def fixed_points(self) -> list[FixedPoint]:
        """The one with the most species comes last."""

    def threshold(self) -> tuple[str, float]:
        """The option that decides whether the predators survive, and its critical value."""
