"""The pace of the restricted model.

A process adds an error that grows as (its pace × the window)², so the paces add in squares:

    pace = √( (μ / 0.7)² + (D / 1.8)² + P² )

P is the pace of predation and births. While the lattice settles, it is that of free fronts. Afterwards it is smaller,
unless the predation is strong.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gpu_sllvm.engines.checkerboard.pace import DENSE, SETTLING_MARGIN, crossing_time
from gpu_sllvm.engines.checkerboard.rules import RESTRICTED_UNIT
from gpu_sllvm.models.restricted import Restricted

# The largest product of a rate and the window that each process allows by itself.
DEATH_LIMIT = 0.7  # this one is set by the shift of the threshold
HOPPING_LIMIT = 1.8
PREDATION_LIMIT = 1.8
FRONT_LIMIT = 2.2  # of births, where prey advance into empty space
REGROWTH_LIMIT = 4.25  # of a mean of births and predation, where prey refill the gaps that predators leave

# In units of μ: the predation up to which empty sites are isolated, and from which the prey regrow in free fronts.
GAPS_OPEN, FRONTS_ARE_FREE = 2, 18

USUAL_PREDATORS = 0.3  # more predators than this at the start must die first
DYING_TIME = 8  # μ × the MCS that this is given, for each unit of their density


def _front_pace(predation: float, birth: float) -> float:
    """Where predators chase prey that advance into empty space."""
    return math.hypot(predation / PREDATION_LIMIT, birth / FRONT_LIMIT)


def _settled_pace(death: float, predation: float, birth: float) -> float:
    """As λ grows, the largest error comes from predation itself, then from regrowth, and then from free fronts."""
    if predation <= GAPS_OPEN * death:
        return predation / PREDATION_LIMIT
    if predation >= FRONTS_ARE_FREE * death:
        return _front_pace(predation, birth)
    excess = predation - GAPS_OPEN * death
    share_of_fronts = (excess / ((FRONTS_ARE_FREE - GAPS_OPEN) * death)) ** 2
    return max(
        predation / PREDATION_LIMIT,
        math.cbrt(birth**2 * excess) / REGROWTH_LIMIT,
        share_of_fronts * _front_pace(predation, birth),
    )


@dataclass(frozen=True)
class RestrictedPace:
    point: Restricted

    def in_fronts(self, rates: Sequence[float]) -> float:
        death, predation, birth, hopping = rates
        return math.hypot(death / DEATH_LIMIT, hopping / HOPPING_LIMIT, SETTLING_MARGIN * _front_pace(predation, birth))

    def settled(self, rates: Sequence[float]) -> float:
        death, predation, birth, hopping = rates
        return math.hypot(death / DEATH_LIMIT, hopping / HOPPING_LIMIT, _settled_pace(death, predation, birth))

    def settled_shares(self, rates: Sequence[float]) -> list[float]:
        """No step of the cycle makes more events than the slowest can."""
        *cycle, _hopping = rates
        return [*(min(cycle) / rate if rate > 0 else 1 for rate in cycle), 1]

    def settling_time(self, rates: Sequence[float]) -> float:
        """The prey fill the space between them, once the predators have left it."""
        point, (death, _predation, birth, _hopping) = self.point, rates
        if point.start.kind == "file" or birth == 0:
            return math.inf
        time = crossing_time(birth / RESTRICTED_UNIT, point.prey or DENSE, point.size, point.dim)
        if point.predators > USUAL_PREDATORS and death > 0:
            time += DYING_TIME * (point.predators - USUAL_PREDATORS) / death
        return time
