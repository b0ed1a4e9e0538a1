"""What became of the predators at each rate of a sweep. That needs no fit, so it can check one across the threshold."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from gpu_sllvm.analysis.fit import Estimate
from gpu_sllvm.analysis.steady_state import LateTrend
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError


@dataclass(frozen=True)
class Fates:
    """The rates at which the density has reached 0, and those at which it has surely levelled off above 0."""

    died_out: tuple[float, ...] = ()
    settled: tuple[float, ...] = ()

    @property
    def bracket(self) -> tuple[float, float] | None:
        """The nearest rate of each group, in the order above, if the two groups lie apart."""
        if not (self.died_out and self.settled):
            return None
        if max(self.died_out) > min(self.settled) and max(self.settled) > min(self.died_out):
            return None
        return min(itertools.product(self.died_out, self.settled), key=lambda pair: abs(pair[0] - pair[1]))

    def has_settled_at(self, rate: Estimate) -> bool:
        """Whether a rate lies among the settled ones, or within two total errors of them."""
        margin = 2 * rate.total_error
        return bool(self.settled) and min(self.settled) - margin <= rate.value <= max(self.settled) + margin


def _is_level(time: Array, rows: Array) -> bool:
    try:
        return LateTrend(time, rows).is_level
    except NoEstimateError:
        return False


def fates_of(points: Iterable[tuple[float, Array, Array]]) -> Fates:
    """From each point's rate, times and resampled densities."""
    died_out, settled = [], []
    for rate, time, rows in points:
        if rows[0, -1] == 0:
            died_out.append(float(rate))
        elif _is_level(time, rows):
            settled.append(float(rate))
    return Fates(tuple(died_out), tuple(settled))
