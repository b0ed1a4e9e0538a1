"""Chen and Täuber's early warning: does C(t, s) depend on t − s alone, or does it age?

The memory M(τ, s) = C(s + τ, s) / C(s, s) of a waiting time s is compared with that of an earlier one, at equal lags τ
from s/4 to s. The system ages if the later memory is the greater. That takes a memory that lasts a good part of the
system's own age, and a state that still changes. Both hold at the threshold, but also off it, until s has passed a
few relaxation times. So the verdict says that the system has not relaxed by s, and not how near the threshold it is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, quoted
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, estimate_from, resampled
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

FIRST_RATIO, LAST_RATIO = 1.25, 2  # of t/s
SIGMAS = 3.5
MOST_SIGMAS = 40  # beyond it, a chance is too small for a float
LEAST_GAIN = 0.05  # of the memory; interpolation and the tail of a transient can fake less
MEANINGS = {
    True: "the system has not relaxed by s = {:g}; that is so at the threshold, and off it for a few relaxation times",
    False: "no aging shows at s = {:g}: the system has relaxed, or its memory is lost in the noise",
}


class _Comparison(NamedTuple):
    early: float
    late: float
    time: Array  # the samples that it uses
    excess: Floats  # of the later memory, averaged over all of them, for each resampled row
    interpolation_error: float
    sigmas: float
    significant_from: float | None

    def as_details(self) -> dict[str, Any]:
        return {"waiting": (self.early, self.late), "sigmas": self.sigmas, "significant_from": self.significant_from}


def warning(time: ArrayLike, waiting: ArrayLike, correlation: ArrayLike) -> Fit:
    """Whether the autocorrelation still ages at the latest waiting time.

    Args:
        time: The times t of the samples in MCS, at [time]. The waiting times must be among them.
        waiting: The waiting times s in MCS, at [waiting].
        correlation: C(t, s) at [replica, waiting, time]. It is not read where t < s.

    Returns:
        `excess_memory`, by which C(t, s) / C(s, s) of the latest waiting time exceeds that of an earlier one.
        The details hold the verdict `aging`, its `meaning`, and all `comparisons`. The verdict has held since the
        time `significant_from`, which cannot come before `testable_from`, the first sample that the test may use.

    Raises:
        NoEstimateError: If fewer than two waiting times can be compared.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> t, s = np.arange(10, 4001, 10), np.array([500, 2000])
        >>> noise = np.random.default_rng(0).normal(0, 0.001, (8, 2, 400))
        >>> analysis.warning(t, s, (t / s[:, None]) ** -2.6 + noise).details["aging"]
        True
    """
    t, rows = np.asarray(time), resampled(correlation, waiting, time)
    memories = _memories(t, np.asarray(waiting), rows)
    usable = sorted(memories)
    if len(usable) < 2:
        raise NoEstimateError("this needs two --waiting times with predators alive, and --steps of twice the later one")
    comparisons = []
    for late in usable[1:]:
        early = max((s for s in usable if s <= late / 2), default=usable[0])
        comparisons.append(_compare(t, early, late, memories))

    since = None
    for comparison in reversed(comparisons):
        if comparison.significant_from is None:
            break
        since = min(comparison.significant_from, since or np.inf)
    last = comparisons[-1]
    excess = estimate_from(last.excess, systematic=last.interpolation_error)
    details = {
        "aging": since is not None,
        "meaning": MEANINGS[since is not None].format(last.late),
        "significant_from": since,
        "testable_from": comparisons[0].time[0],
        "comparisons": [comparison.as_details() for comparison in comparisons],
    }
    return Fit({"excess_memory": excess}, details, [_panel(t, memories, excess)])


def _memories(time: Array, waiting: Array, rows: Array) -> dict[float, Floats]:
    """C(t, s) / C(s, s) at [resampled row, time], for each waiting time with predators and some of the run to go."""
    memories = {}
    for index, s in enumerate(waiting):
        if FIRST_RATIO * s <= time[-1]:
            at_once = rows[:, index, np.searchsorted(time, s)]
            if (at_once > 0).all():
                memories[s] = rows[:, index] / at_once[:, None]
    return memories


def _compare(time: Array, early: float, late: float, memories: dict[float, Floats]) -> _Comparison:
    chosen = (time >= FIRST_RATIO * late) & (time <= LAST_RATIO * late)
    if not chosen.any():
        raise NoEstimateError(
            f"no sample lies between 1.25 s and 2 s for s = {late:g}; run --steps {2 * late:g} with --per-decade 20",
        )
    # Only the earlier curve is interpolated. Its convexity then errs against a warning.
    same_lags, known, curves = time[chosen] - late + early, time[time >= early], memories[early][:, time >= early]
    earlier = np.array([np.interp(same_lags, known, row) for row in curves])
    # Every other sample gives four times the error of the interpolation, so a third of the difference is that error.
    coarser = np.interp(same_lags, known[::2], curves[0, ::2])
    interpolation_error = abs(np.mean(coarser - earlier[0])) / 3

    # Running means over the lags, which is what a watcher would know at each sample.
    later, samples = memories[late][:, chosen], np.arange(1, chosen.sum() + 1)
    level, excess = np.cumsum(later, axis=1) / samples, np.cumsum(later - earlier, axis=1) / samples
    sigmas = np.minimum(_sigmas(level), _sigmas(excess))
    fires = (sigmas > SIGMAS) & (excess[0] > LEAST_GAIN * level[0])
    fires_until_the_end = np.logical_and.accumulate(fires[::-1])[::-1]
    since = min(time[chosen][fires_until_the_end], default=None)
    return _Comparison(early, late, time[chosen], excess[:, -1], interpolation_error, sigmas[-1], since)


def _sigmas(rows: Array) -> Floats:
    """How far a value lies above 0, as the normal deviate with the chance that Student's distribution gives it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.nan_to_num(rows[0] / error_of(rows))
    chance = stdtr(len(rows) - 2, -abs(ratio))
    return np.asarray(np.sign(ratio) * np.minimum(-ndtri(chance), MOST_SIGMAS))


def _panel(time: Array, memories: dict[float, Floats], excess: Estimate) -> Panel:
    curves = []
    for s, rows in sorted(memories.items()):
        label = f"s = {s:g}"
        if s == max(memories):
            label += ", " + quoted("excess", excess)
        curves.append(Curve(time[time > s] - s, rows[0, time > s], error_of(rows)[time > s], label))
    return Panel("$t - s$ (MCS)", "$C(t, s)\\,/\\,C(s, s)$", curves, "xy")


def _of_point(data: Replicas) -> Fit:
    return warning(data.time, data.waiting, data.autocorrelation)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, _of_point)
