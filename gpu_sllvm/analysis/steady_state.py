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
POWERS, DECAY_TIMES = (0.2, 0.3, 0.5), (0.1, 0.25)
QUICK_DECAY_TIME = 0.04  # every model may also hold this exponential, the tail of what was left out
SIZES = (2, 6, 20)  # of a slow transient, in errors of a block; all grow if the blocks differ by more
QUICK_SIZE = 0.25  # of the largest of them
# The chance that nothing slow is left, before the blocks are seen: in a curve that came to its level early, or whose
# range the user has forced, and in any other.
SETTLED_IF_EARLY, SETTLED_OTHERWISE = 0.95, 0.1
SETTLING_EDGES = np.array([0.05, 0.15, 0.5, 1])  # of three spans, as shares of the run
SHARP = 0.01  # of the transient; spans with a larger error could agree although a creep of a tenth of it is left
CLEAR = 5  # in standard deviations of the late samples; a curve that never strays so far has had no transient


def late_means(time: Array, rows: Array) -> tuple[Floats, Floats]:
    """Each row's mean over the second quarter of the run, and over its second half."""
    earlier, later = block_means(time, rows, time[-1] * np.array([1 / 4, 1 / 2, 1])).T
    return earlier, later


class LateTrend:
    """A curve's mean over the second quarter of a run, against that over its second half."""

    def __init__(self, time: Array, rows: Array) -> None:
        end = float(time[-1])
        if end <= 0 or (time > end / 4).sum() < LEAST_LATE_SAMPLES:
            raise NoEstimateError("the run has too few late samples; run more --steps, or with a smaller --every")
        self.earlier, self.later = late_means(time, rows)
        self._whole_change = np.ptp(rows[0, time >= 0])
        change = self.later - self.earlier
        self._change, self._noise = abs(change[0]), float(widened_error(change))
        # The two spans are a factor of 2 apart, so a slope a of ln y against ln t changes the mean by a ln 2.
        self._change_per_slope = np.log(2) * max(self.earlier[0], self.later[0])

    @property
    def drifts(self) -> bool:
        """Surely: too fast, or without having slowed down."""
        sure_change = self._change - 2 * self._noise
        is_real = self._change > max(4 * self._noise, NEGLIGIBLE * self.later[0])
        has_not_slowed = is_real and self._change > LARGEST_LATE_CHANGE * self._whole_change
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
    """Two earlier spans must agree with the second half, and not just for want of precision.

    One span alone also agrees where the curve crosses its level.
    """
    means = block_means(time, rows, time[-1] * SETTLING_EDGES)
    differences = means[:, :-1] - means[:, -1:]
    spans_agree = (abs(differences[0]) <= 2 * widened_error(differences)).all()
    transient = abs(rows[0, time >= 0] - means[0, -1]).max()
    has_transient = transient > CLEAR * rows[0, time >= time[-1] / 2].std()
    could_hide_a_creep = has_transient and error_of(differences).max() > SHARP * transient
    return bool(spans_agree and not could_hide_a_creep)


def _rest_of_transient(time: Array, rows: Array, begin: float, end: float, settled: float) -> _Rest:
    """From the means of equal blocks of time, which start at begin/2 so that they see some of it."""
    edges = np.linspace(max(time[0], min(begin, begin / 2)), end, BLOCKS + 1)
    blocks = block_means(time, rows, edges)
    unit = np.hypot(np.sqrt(np.mean(error_of(blocks) ** 2)), LEAST_BLOCK_ERROR * np.ptp(blocks[0]))
    if not unit > ROUNDING_NOISE * abs(blocks[0, -1]):
        return _Rest(np.zeros(len(rows)), 0.0, 0.0)
    scaled = (blocks - blocks[0].mean()) / unit

    age = (edges[1:] + edges[:-1]) / 2 - min(0, edges[0])
    terms, widths, priors = _transients(age, max(SIZES[-1], 2 * np.ptp(scaled[0])), settled)
    average = Average(along_a_curve(scaled, np.ones(BLOCKS)), terms, widths, priors)
    share_in_range = np.clip((edges[1:] - begin) / np.diff(edges), 0, 1)
    mean_in_range = terms @ share_in_range / share_in_range.sum()
    mean_in_range[:, -1] = 0  # the last term is the level itself
    rest = average.combination(mean_in_range)
    found = rest.value + (scaled - scaled[0]) @ rest.influence
    return _Rest(unit * found, unit * rest.systematic, unit * rest.spread)


def _transients(age: Array, largest: float, settled: float) -> tuple[Floats, Floats, Floats]:
    """Terms, widths and priors. A model is a slow shape of some size, or none, plus the quick tail and the level."""
    since_first = (age - age[0]) / age[-1]
    powers = [(age / age[0]) ** -power for power in POWERS]
    exponentials = [np.exp(-since_first / share) for share in DECAY_TIMES]
    quick, level = np.exp(-since_first / QUICK_DECAY_TIME), np.ones(len(age))
    slow = [(shape, size * largest / SIZES[-1]) for shape in (*powers, *exponentials) for size in SIZES]
    priors = [(1 - settled) / len(slow)] * len(slow) + [settled]
    slow.append((np.zeros(len(age)), 0))
    terms = [[shape, quick, level] for shape, _ in slow]
    widths = [[size, QUICK_SIZE * largest, FREE * largest] for _, size in slow]
    return np.array(terms), np.array(widths), np.array(priors)


def mean_panel(time: Array, rows: Array, fit_range: Range, mean: Estimate, name: str) -> Panel:
    span = np.clip(fit_range, time[0], time[-1])
    level = Curve(span, np.full(2, mean.value), label=quoted("mean", mean), style="model")
    return Panel(TIME, name, [Curve(time, rows[0], error_of(rows)), level])
