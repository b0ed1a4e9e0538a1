"""What the default window asks of a model. A pace is the inverse of the longest window that keeps the error small."""

from collections.abc import Sequence
from typing import Protocol

SETTLING_MARGIN = 1.25  # what the settling gets wrong lives on in the oscillations, and adds to the later error

CROSSING_TIME = 16  # the MCS that a front is given for each site of the way, times its rate as a reaction
DENSE = 0.05  # a greater density at the start does not shorten the settling


class Pace(Protocol):
    """Each function takes a value for each of the point's rates. The paces are those of two dimensions."""

    def in_fronts(self, rates: Sequence[float]) -> float:
        """While a species advances freely into open space."""

    def settled(self, rates: Sequence[float]) -> float:
        """Afterwards, when it may only refill the gaps that others leave."""

    def settled_shares(self, rates: Sequence[float]) -> list[float]:
        """For each rate, a bound on the share of its greatest activity that it keeps once the lattice has settled."""

    def settling_time(self, rates: Sequence[float]) -> float:
        """Roughly how long it takes from the one to the other, in MCS."""


def crossing_time(rate: float, density: float, size: int, dim: int) -> float:
    """How long a species that starts at some density takes to fill the space between its members."""
    spacing = min(size, min(density, DENSE) ** (-1 / dim))
    return float(CROSSING_TIME * spacing / rate)
