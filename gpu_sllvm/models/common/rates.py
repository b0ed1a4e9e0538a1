"""The schedule of a rate, which every method follows:

rate(t, x) = value × factor(t) × map(x)

A quench gives it another value before time 0. The factor is linear between its knots, and constant before the first
and after the last. Two knots at one time make a jump. With a period it is taken at t modulo the period.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.arrays import Floats
from gpu_sllvm.options.factors import Knots
from gpu_sllvm.options.maps import Map


@dataclass(frozen=True)
class Factor:
    """A factor in time."""

    knots: Knots
    period: float | None = None

    @cached_property
    def _times(self) -> Floats:
        return np.array([time for time, _ in self.knots], dtype=float)

    @cached_property
    def _factors(self) -> Floats:
        return np.array([factor for _, factor in self.knots], dtype=float)

    def _unrepeated_at(self, time: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(time, dtype=float), self._times, self._factors))

    def at(self, time: ArrayLike) -> Floats:
        """At a jump it has the later factor."""
        return self._unrepeated_at(np.mod(time, self.period) if self.period else time)

    @cached_property
    def _integral_to_knots(self) -> Floats:
        trapezia = np.diff(self._times) * (self._factors[:-1] + self._factors[1:]) / 2
        return np.concatenate([[0], np.cumsum(trapezia)])

    def _integral(self, time: Floats | float) -> Floats:
        """From the first knot, without the period."""
        knot = np.maximum(np.searchsorted(self._times, time, side="right") - 1, 0)
        since_knot = time - self._times[knot]
        at_end = np.where(since_knot < 0, self._factors[0], self._unrepeated_at(time))
        return np.asarray(self._integral_to_knots[knot] + since_knot * (self._factors[knot] + at_end) / 2)

    def mean(self, begin: Floats, end: Floats) -> Floats:
        """Over each span. A span of no length gives 0."""
        if self.period:
            (first_lap, first), (last_lap, last) = np.divmod(begin, self.period), np.divmod(end, self.period)
            one_lap = self._integral(self.period) - self._integral(0.0)
            integral = (last_lap - first_lap) * one_lap + (self._integral(last) - self._integral(first))
        else:
            integral = self._integral(end) - self._integral(begin)
        return np.asarray(np.maximum(integral, 0) / np.where(end > begin, end - begin, 1))

    def _repeated(self, times: Floats, begin: float, end: float) -> Floats:
        """Each occurrence of those times within a span."""
        if self.period:
            laps = np.arange(begin // self.period, end // self.period + 1)
            times = np.add.outer(self.period * laps, times[(times >= 0) & (times < self.period)]).ravel()
        return times[(times > begin) & (times < end)]

    def bends(self, begin: float, end: float) -> Floats:
        """The times within a span at which it may jump, or change its slope."""
        return self._repeated(np.union1d(self._times, [0] if self.period else []), begin, end)

    def _climbed(self, time: ArrayLike) -> Floats:
        """How far it has gone up and down since the first knot, without the jumps and the period."""
        climbs = np.where(np.diff(self._times) > 0, np.abs(np.diff(self._factors)), 0)
        return np.asarray(np.interp(np.asarray(time), self._times, np.concatenate([[0], np.cumsum(climbs)])))

    def sharp_bends(self, begin: float, end: float, shortest: float) -> Floats:
        """The bends of what `steepest` does not see: jumps, and ramps that are over in well under `shortest` MCS."""
        first, last = self._times[:-1], self._times[1:]
        middle = (first + last) / 2
        slope_around = (self._climbed(middle + shortest / 2) - self._climbed(middle - shortest / 2)) / shortest
        is_sharp = np.abs(np.diff(self._factors)) > 2 * slope_around * (last - first)
        times = np.union1d(first[is_sharp], last[is_sharp])
        if self.period:
            at_start, at_end = self._unrepeated_at([0, np.nextafter(self.period, 0)])
            if self.period in times or not math.isclose(at_start, at_end):
                times = np.union1d(times, [0])
        return self._repeated(times, begin, end)

    def extremes(self, begin: float, end: float) -> tuple[float, float]:
        """The least and the greatest factor in a span. With a period, they are those of all times."""
        if self.period:
            begin, end = 0, self.period
        at_ends = self._unrepeated_at([begin, np.nextafter(end, begin)])
        within = self._factors[(self._times > begin) & (self._times < end)]
        factors = np.concatenate([at_ends, within])
        return float(factors.min()), float(factors.max())

    def last_change(self, end: float) -> float:
        """The time from which it is constant until `end`. With a period it is constant always or never."""
        if self.period:
            least, greatest = self.extremes(0, self.period)
            return end if least < greatest else -math.inf
        changes = (np.diff(self._factors) != 0) & (self._times[:-1] < end)
        return min(end, float(self._times[1:][changes].max(initial=-math.inf)))

    def _knots_up_to(self, end: float) -> Knots:
        """Of the factor from 0 to `end` alone, without the period."""
        within = [(time, factor) for time, factor in self.knots if 0 < time < end]
        at_end = [factor for time, factor in self.knots if time == end] or [float(self._unrepeated_at(end))]
        return ((0.0, float(self._unrepeated_at(0))), *within, (end, at_end[0]))

    def knots_after(self, elapsed: float) -> Knots:
        """The knots of the same factor on a clock that starts that much later."""
        if not self.period:
            return tuple((time - elapsed, factor) for time, factor in self.knots)
        lap = self._knots_up_to(self.period)
        two_laps = Factor((*lap, *((time + self.period, factor) for time, factor in lap)))
        return Factor(two_laps.knots_after(elapsed % self.period))._knots_up_to(self.period)

    def steepest(self, begin: float, end: float, shortest: float) -> float:
        """The greatest slope within a span, up or down, averaged over `shortest` MCS. Jumps do not count."""
        if self.period:
            begin, end = 0, self.period
        bends = np.clip(self._times, begin, end)
        starts = np.concatenate([bends, bends - shortest])
        before, after = self._climbed(np.clip([starts, starts + shortest], begin, end))
        return float(np.max(after - before) / shortest)


@dataclass(frozen=True)
class Rate:
    value: float
    quench_from: float | None = None
    factor: Factor | None = None
    map: Map | None = None

    @property
    def before_quench(self) -> float:
        return self.value if self.quench_from is None else self.quench_from

    @property
    def is_zero(self) -> bool:
        return self.value == self.before_quench == 0

    @property
    def largest_in_map(self) -> float:
        return self.map.largest if self.map else 1.0

    def at(self, time: ArrayLike) -> Floats:
        """Without the map. At a jump it has the later value."""
        value = np.where(np.less(time, 0), self.before_quench, self.value)
        return value * self.factor.at(time) if self.factor else value

    def mean(self, begin: Floats, end: Floats) -> Floats:
        """Without the map, over spans that do not reach across time 0."""
        value = np.where(end <= 0, self.before_quench, self.value)
        return value * self.factor.mean(begin, end) if self.factor else value

    def extremes(self, begin: float = -math.inf, end: float = math.inf) -> tuple[float, float]:
        """The least and the greatest rate in a span, without the map."""
        found = []
        for value, first, last in ((self.before_quench, begin, min(end, 0)), (self.value, max(begin, 0), end)):
            if first < last:
                factors = self.factor.extremes(first, last) if self.factor else (1.0,)
                found += [value * factor for factor in factors]
        return min(found), max(found)

    def largest(self, begin: float = -math.inf) -> float:
        """On any site, at any time from `begin` on."""
        _, greatest = self.extremes(begin)
        return greatest * self.largest_in_map
