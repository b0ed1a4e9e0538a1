"""The default window: as long as it can be while every density stays within 3·10⁻⁴ of the exact process.

    1 / window = √( (w × the model's pace)² + (the pace of the ramps)² )

Here w is a weight for the dimension. The run is cut into stages, and each has the pace of the rates in force. The
numbers come from experiments/engine/window_error.py, and docs/methods.md gives its results.
"""

import math
from itertools import pairwise

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.pace import Pace
from gpu_sllvm.engines.checkerboard.reactions_pace import ReactionsPace
from gpu_sllvm.engines.checkerboard.restricted_pace import RestrictedPace
from gpu_sllvm.engines.checkerboard.rules import TiledPoint, busiest_rate, rules_of, unit_of
from gpu_sllvm.models.common.rates import Factor, Rate
from gpu_sllvm.models.restricted import Restricted

LONGEST = 1e4  # MCS, for a lattice where next to nothing happens
MOST_EVENTS_PER_SITE = 1000  # in one window; a tile keeps its time in 24 bits
BOUNDARY_WEIGHT = {1: 0.6, 2: 1.0, 3: 1.6}  # more of a tile's bonds cross its faces in more dimensions

# A phase has the mean of each rate. The error of that is about window² × the rate's slope × the share of the sites that
# it acts on / 12.
RAMP_LIMIT = 12 * 3e-4
FITTING_PAIRS = 1 / 3  # a reaction that needs a neighbour seldom fits a greater share of all pairs
UPSETTING_RATIO = 5  # a rate that changes by this factor within the settling time sets the fronts free again
STAGES_PER_RAMP, MOST_KNOTS = 4, 100  # of each factor; further knots share their stages
ALIKE = 1.2  # neighbouring stages whose windows differ by less than this factor take the shorter one together
ROUNDING = 1e-9

# The time from which each window holds, ascending.
Windows = list[tuple[float, float]]


def _turning_points(factor: Factor) -> list[float]:
    """The times at which the window should follow a factor. One with a period has one window for all its seasons."""
    if factor.period:
        return []
    knots = factor.knots[:: math.ceil(len(factor.knots) / MOST_KNOTS)] + factor.knots[-1:]
    times = [time for time, _ in knots]
    for (begin, first), (end, last) in pairwise(knots):
        if first != last:
            times += np.linspace(begin, end, STAGES_PER_RAMP, endpoint=False).tolist()
    return times


def _response_time(point: TiledPoint) -> float:
    """The least time in which the lattice can follow a change of its rates."""
    return unit_of(point) / sum(rate.largest() for rate in point.rates())


def sharp_bends(point: TiledPoint, end: float) -> list[Array]:
    """For each factor, the times at which a window has to end, since a rate jumps or as good as jumps."""
    factors = [rate.factor for rate in point.rates() if rate.factor]
    return [factor.sharp_bends(-point.burn_in, end, _response_time(point)) for factor in factors]


class _Stages:
    def __init__(self, point: TiledPoint) -> None:
        self._point, self._rates = point, point.rates()
        self._pace: Pace = RestrictedPace(point) if isinstance(point, Restricted) else ReactionsPace(point)
        self._factors = [rate.factor for rate in self._rates if rate.factor]
        channels = [row.channel for row in rules_of(point).table.rows]
        self._of_one_site = {channel.reaction for channel in channels if not channel.neighbours}
        # The lattice has to settle after each of these times.
        self._upsets = [-point.burn_in]
        if any(rate.quench_from is not None for rate in self._rates):
            self._upsets.append(0)

    def _extremes(self, begin: float, end: float) -> tuple[list[float], list[float]]:
        """The rates at their least and at their greatest in a span. A map counts with its mean, and its largest."""
        least, greatest = [], []
        for rate in self._rates:
            low, high = rate.extremes(begin, end)
            least.append(low * rate.map.mean if rate.map else low)
            greatest.append(high * rate.largest_in_map)
        return least, greatest

    def _beginnings(self) -> list[float]:
        changes = {*self._upsets, *(time for factor in self._factors for time in _turning_points(factor))}
        ordered = sorted(time for time in changes if time >= self._upsets[0])
        settlings = [begin + self._settling_time(begin, end) for begin, end in pairwise([*ordered, math.inf])]
        return sorted({*ordered, *filter(math.isfinite, settlings)})

    def _settling_time(self, begin: float, end: float) -> float:
        least, _ = self._extremes(begin, end)
        return self._pace.settling_time(least)

    def _share_of_fronts(self, begin: float, end: float) -> float:
        """From 0 for a lattice that has settled, to 1 for one that is far from it."""
        since = begin - self._settling_time(begin, end) * (1 - ROUNDING)
        if any(since < time <= begin for time in self._upsets):
            return 1
        share = 0.0
        for factor in self._factors:
            low, high = factor.extremes(since, end)
            if high > UPSETTING_RATIO * low:
                return 1
            if high > low:
                share = max(share, ((high / low - 1) / (UPSETTING_RATIO - 1)) ** 2)
        return share

    def _ramp_pace(self, rate: Rate, begin: float, end: float, share_of_sites: float) -> float:
        if not rate.factor:
            return 0
        unit_rate = max(rate.value, rate.before_quench) * rate.largest_in_map / unit_of(self._point)
        slope = unit_rate * rate.factor.steepest(begin, end, _response_time(self._point))
        return math.sqrt(slope * share_of_sites / RAMP_LIMIT)

    def _window(self, begin: float, end: float) -> float:
        least, greatest = self._extremes(begin, end)
        if not any(greatest):
            return LONGEST
        # A lower rate can raise the pace too, as fewer deaths leave the prey larger gaps.
        cases = [greatest]
        cases += [[*greatest[:k], low, *greatest[k + 1 :]] for k, low in enumerate(least) if low < greatest[k]]
        share_of_fronts = self._share_of_fronts(begin, end)
        in_fronts = share_of_fronts * self._pace.in_fronts(greatest)
        pace = max(in_fronts, *map(self._pace.settled, cases)) * BOUNDARY_WEIGHT[self._point.dim]
        for reaction, settled_share in enumerate(self._pace.settled_shares(greatest)):
            share = max(settled_share, share_of_fronts) * (1 if reaction in self._of_one_site else FITTING_PAIRS)
            pace = math.hypot(pace, self._ramp_pace(self._rates[reaction], begin, end, share))
        return 1 / max(pace, busiest_rate(self._point, begin, end) / MOST_EVENTS_PER_SITE, 1 / LONGEST)

    def windows(self) -> Windows:
        """A change of the window cuts the time into whole windows again, so it has to be worth that."""
        alike = ALIKE if self._factors else 1
        found: Windows = []
        longest = 0.0  # of the stages that share the last window
        for begin, end in pairwise([*self._beginnings(), math.inf]):
            window = self._window(begin, end)
            if found and longest / alike <= window <= found[-1][1] * alike:
                found[-1] = (found[-1][0], min(window, found[-1][1]))
                longest = max(longest, window)
            else:
                found.append((begin, window))
                longest = window
        return found


def windows(point: TiledPoint) -> Windows:
    if point.window:
        return [(-point.burn_in, point.window)]
    return _Stages(point).windows()
