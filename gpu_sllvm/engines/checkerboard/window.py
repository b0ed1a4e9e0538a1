"""The default window: as long as it can be while every density stays within 3·10⁻⁴ of the exact process.

A process adds an error that grows as (its pace × the window)², so the paces add in squares:

    1 / window = w · √( (μ / 0.7)² + (D / 1.8)² + R² )

R is the pace of predation and births, and w a weight for the dimension. While the lattice settles, R is that of free
fronts. Afterwards it is smaller, unless the predation is strong. The numbers come from
experiments/engine/window_error.py, and docs/methods.md gives its results.
"""

import math

from gpu_sllvm.models.restricted import Restricted

LONGEST = 1e4  # MCS, for a lattice where next to nothing happens
BOUNDARY_WEIGHT = {1: 0.6, 2: 1.0, 3: 1.6}  # more of a tile's bonds cross its faces in more dimensions

# The largest product of a rate and the window that each process allows by itself.
DEATH_LIMIT = 0.7  # this one is set by the shift of the threshold
HOPPING_LIMIT = 1.8
PREDATION_LIMIT = 1.8
FRONT_LIMIT = 2.2  # of births, where prey advance into empty space
REGROWTH_LIMIT = 4.25  # of a mean of births and predation, where prey refill the gaps that predators leave

# In units of μ: the predation up to which empty sites are isolated, and from which the prey regrow in free fronts.
GAPS_OPEN, FRONTS_ARE_FREE = 2, 18

SETTLING_MARGIN = 1.25  # what the settling gets wrong lives on in the oscillations, and adds to the later error
CROSSING_TIME = 64  # σ × the MCS that a front is given for each site of the way
DENSE_PREY = 0.05  # more prey than this at the start do not shorten the settling
USUAL_PREDATORS = 0.3  # more predators than this at the start must die first
DYING_TIME = 8  # μ × the MCS that this is given, for each unit of their density

# The time from which each window holds, ascending.
Windows = list[tuple[float, float]]


def _window(point: Restricted, reaction_pace: float) -> float:
    pace = math.hypot(point.death / DEATH_LIMIT, point.hopping / HOPPING_LIMIT, reaction_pace)
    return 1 / max(pace * BOUNDARY_WEIGHT[point.dim], 1 / LONGEST)


def _front_pace(point: Restricted, predation: float) -> float:
    """Where predators chase prey that advance into empty space."""
    return math.hypot(predation / PREDATION_LIMIT, point.birth / FRONT_LIMIT)


def _settled_pace(point: Restricted, predation: float) -> float:
    """As λ grows, the largest error comes from predation itself, then from regrowth, and then from free fronts."""
    if predation <= GAPS_OPEN * point.death:
        return predation / PREDATION_LIMIT
    if predation >= FRONTS_ARE_FREE * point.death:
        return _front_pace(point, predation)
    excess = predation - GAPS_OPEN * point.death
    share_of_fronts = (excess / ((FRONTS_ARE_FREE - GAPS_OPEN) * point.death)) ** 2
    return max(
        predation / PREDATION_LIMIT,
        math.cbrt(point.birth**2 * excess) / REGROWTH_LIMIT,
        share_of_fronts * _front_pace(point, predation),
    )


def _settling_time(point: Restricted) -> float:
    """Roughly how long the prey take to fill the space between them, once the predators have left it."""
    if point.start.kind == "file" or point.birth == 0:
        return math.inf
    density = point.prey if 0 < point.prey < DENSE_PREY else DENSE_PREY
    spacing = min(point.size, density ** (-1 / point.dim))
    time = CROSSING_TIME * spacing / point.birth
    if point.predators > USUAL_PREDATORS and point.death > 0:
        time += DYING_TIME * (point.predators - USUAL_PREDATORS) / point.death
    return float(time)


def windows(point: Restricted) -> Windows:
    if point.window:
        return [(-point.burn_in, point.window)]
    stages = [(-point.burn_in, math.inf, point.predation)]
    if point.quench_from is not None:
        stages = [(-point.burn_in, 0, point.quench_from), (0, math.inf, point.predation)]
    found: Windows = []
    for begin, end, predation in stages:
        found.append((begin, _window(point, SETTLING_MARGIN * _front_pace(point, predation))))
        settled = begin + _settling_time(point)
        if settled < end:
            found.append((settled, _window(point, _settled_pace(point, predation))))
    return found
