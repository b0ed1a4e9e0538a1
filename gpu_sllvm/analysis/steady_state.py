"""Whether a curve has settled, and its time average with an allowance for what is left of the transient."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpu_sllvm.analysis.extrapolation import FREE, Average, along_a_curve
from gpu_sllvm.analysis.fit import TIME, Curve, Estimate, Panel, Range, quoted
from gpu_sllvm.analysis.resampling import error_of, estimate_from, sensitivity, widened_error
from gpu_sllvm.analysis.series import block_means, settled_after, time_average
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError

# Of ln y against ln t. The slowest critical decay that is known, in one dimension, has 0.16.
LEVEL_SLOPE, CRITICAL_SLOPE = 0.1, 0.15
LARGEST_LATE_CHANGE = 0.15  # of a curve's whole change; one that changes steadily makes 0.375 of it so late
NEGLIGIBLE = 1e-4  # a relative change
LEAST_LATE_SAMPLES = 3

BLOCKS = 10
ROUNDING_NOISE = 1e-12
LEAST_BLOCK_ERROR = 0.01  # of the blocks' range, since no shape follows an exact curve more closely
# The shapes that the rest of a transient may have: powers of t, and exponentials with these shares of the run.
POWERS, DECAY_TIMES = np.array([0.2, 0.3, 0.5]), np.array([0.1, 0.25])
QUICK_DECAY_TIME = 0.04  # every model may also hold this exponential, the tail of what was left out
SIZES = np.array([2, 6, 20])  # of a transient, in errors of a block
# The chance that nothing slow is left, before the blocks are seen: in a curve that came to its level early, or whose
# range the user has forced, and in any other.
SETTLED_IF_EARLY, SETTLED_OTHERWISE = 0.95, 0.1
EARLY_SPAN = (0.05, 0.15)  # of the run


class LateTrend:
    """A curve's mean over the second quarter of a run, against that over its second half."""

    def __init__(self, time: Array, rows: Array) -> None:
        end = float(time[-1])
        if end <= 0 or (time > end / 4).sum() < LEAST_LATE_SAMPLES:
            raise NoEstimateError("the run has too few late samples; run more --steps, or with a smaller --every")
        self.earlier, self.later = block_means(time, rows, np.array([end / 4, end / 2, end])).T
        self._whole_change = np.ptp(rows[0, time >= 0])
        change = self.later - self.earlier
        self._change, self._noise = abs(change[0]), float(widened_error(change))
        # The two spans are a factor of 2 apart, so a slope a of ln y against ln t changes the mean by a ln 2.
        self._change_per_slope = np.log(2) * max(self.earlier[0], self.later[0])

    @property
    def drifts(self) -> bool:
        """Surely: too fast, or without having slowed down."""
        sure_change = self._change - 2 * self._noise
        has_not_slowed = self._change > max(
            4 * self._noise,
            LARGEST_LATE_CHANGE * self._whole_change,
            NEGLIGIBLE * self.later[0],
        )
        return bool(sure_change > LEVEL_SLOPE * self._change_per_slope or has_not_slowed)

    @property
    def is_level(self) -> bool:
        """Surely. Noisy data neither drift nor are level."""
        seems_level = self._change < LEVEL_SLOPE * self._change_per_slope
        is_not_critical = self._change + 2 * self._noise < CRITICAL_SLOPE * self._change_per_slope
        return bool(seems_level and is_not_critical and not self.drifts)

    def refuse_drift(self, name: str) -> None:
        if self.drifts:
            raise NoEstimateError(
                f"the run is not stationary yet: the {name} drifts from {self.earlier[0]:.4g} to {self.later[0]:.4g}; "
                "run more --steps",
            )


def settled_range(time: Array, rows: Array) -> Range:
    after = time >= 0
    return settled_after(time[after], rows[0, after]), float(time[-1])


class _Rest(NamedTuple):
    """What the rest of the transient adds to a time average."""

    rows: Floats
    systematic: float
    spread: float


def stationary_mean(time: Array, rows: Array, fit_range: Range, is_forced: bool) -> Estimate:
    """The time average. What is left of a late transient is taken off, and what may be left adds to the error."""
    means = time_average(time, rows, *fit_range)
    begin, end = np.clip(fit_range, time[0], time[-1])
    shift = sensitivity(means[0], [partial(time_average, time, rows[0], (begin + end) / 2, end)])
    if is_forced or _has_settled_early(time, rows):
        rest = _rest_of_transient(time, rows, begin, end, SETTLED_IF_EARLY)
        return estimate_from(means, shift, np.hypot(rest.rows[0], rest.spread))
    rest = _rest_of_transient(time, rows, begin, end, SETTLED_OTHERWISE)
    return estimate_from(means - rest.rows, shift, rest.systematic)


def _has_settled_early(time: Array, rows: Array) -> bool:
    early, _, late = block_means(time, rows, time[-1] * np.array([*EARLY_SPAN, 1 / 2, 1])).T
    return bool(abs(early[0] - late[0]) <= 2 * widened_error(early - late))


def _rest_of_transient(time: Array, rows: Array, begin: float, end: float, settled: float) -> _Rest:
    """From the means of equal blocks of time, which start at begin/2 so that they see some of it."""
    edges = np.linspace(max(time[0], min(begin, begin / 2)), end, BLOCKS + 1)
    blocks = block_means(time, rows, edges)
    unit = np.hypot(np.sqrt(np.mean(error_of(blocks) ** 2)), LEAST_BLOCK_ERROR * np.ptp(blocks[0]))
    if not unit > ROUNDING_NOISE * abs(blocks[0, -1]):
        return _Rest(np.zeros(len(rows)), 0.0, 0.0)
    scaled = (blocks - blocks[0].mean()) / unit

    age = (edges[1:] + edges[:-1]) / 2 - min(0, edges[0])
    since_first = (age - age[0]) / age[-1]
    shapes = np.vstack([(age / age[0]) ** -POWERS[:, None], np.exp(-since_first / DECAY_TIMES[:, None])])
    # A model for each shape at each size, and a last one without any.
    slow = np.vstack([np.repeat(shapes, len(SIZES), axis=0), np.zeros(BLOCKS)])
    largest = max(SIZES[-1], 2 * np.ptp(scaled[0]))
    sizes = np.append(np.tile(SIZES, len(shapes)), 0) * largest / SIZES[-1]
    priors = np.where(sizes > 0, (1 - settled) / (len(sizes) - 1), settled)
    quick = np.exp(-since_first / QUICK_DECAY_TIME)
    terms = np.stack(np.broadcast_arrays(slow, quick, np.ones(BLOCKS)), axis=1)
    widths = np.stack(np.broadcast_arrays(sizes, largest / 4, FREE * largest), axis=1)

    average = Average(along_a_curve(scaled, np.ones(BLOCKS)), terms, widths, priors)
    share_in_range = np.clip((edges[1:] - begin) / np.diff(edges), 0, 1)
    mean_in_range = terms @ share_in_range / share_in_range.sum()
    rest = average.combination(mean_in_range * [1, 1, 0])
    found = rest.value + (scaled - scaled[0]) @ rest.influence
    return _Rest(unit * found, unit * rest.systematic, unit * rest.spread)


def mean_panel(time: Array, rows: Array, fit_range: Range, mean: Estimate, name: str) -> Panel:
    span = np.clip(fit_range, time[0], time[-1])
    level = Curve(span, np.full(2, mean.value), label=quoted("mean", mean), style="model")
    return Panel(TIME, name, [Curve(time, rows[0], error_of(rows)), level])
