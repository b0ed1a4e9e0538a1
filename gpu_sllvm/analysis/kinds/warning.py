"""Chen and Täuber's early warning: does C(t, s) depend on t − s alone, or does it age?

A system ages if, at equal t − s, it remembers a later waiting time better than an earlier one. The memory
C(t, s) / C(s, s) is compared at lags from s/4 to s, which a system with a finite relaxation time outgrows.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import norm
from scipy.stats import t as student

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

SIGMAS = 3.5
LEAST_GAIN = 0.05  # of the memory; interpolation and the tail of a transient can fake less


def _compare(time: Array, early: float, late: float, memory: dict[float, Array]) -> tuple[Floats, Floats, Array]:
    """Running means over the lags of the later memory and of its excess, with the times they reach to."""
    chosen = (time >= 1.25 * late) & (time <= 2 * late)
    if not chosen.any():
        raise NoEstimateError(
            f"no sample lies between 1.25 s and 2 s for s = {late:g}; run --steps {2 * late:g} with --per-decade 20",
        )
    # Only the earlier curve is interpolated. Its convexity then errs against a warning.
    earlier = np.array(
        [np.interp(time[chosen] - late + early, time[time >= early], row[time >= early]) for row in memory[early]],
    )
    later, count = memory[late][:, chosen], np.arange(1, chosen.sum() + 1)
    return np.cumsum(later, axis=1) / count, np.cumsum(later - earlier, axis=1) / count, time[chosen]


def warning(time: ArrayLike, waiting: ArrayLike, correlation: ArrayLike) -> Fit:
    """From correlation[replica, waiting, time]. The verdict, details["aging"], rests on the latest waiting time."""
    t, s, rows = np.asarray(time), np.asarray(waiting), resampled(correlation, waiting, time)
    start = rows[:, np.arange(len(s)), np.searchsorted(t, s)]
    memory = {
        one: rows[:, k] / start[:, k, None]
        for k, one in enumerate(s)
        if (start[:, k] > 0).all() and 1.25 * one <= t[-1]
    }
    usable = np.array(sorted(memory))
    if len(usable) < 2:
        raise NoEstimateError("this needs two --waiting times with predators alive, and --steps of twice the later one")

    tests = []
    for late in usable[1:]:
        early = max(usable[usable <= late / 2], default=usable[0])
        level, excess, reached = _compare(t, early, late, memory)
        # Few replicas give uncertain errors, which Student's distribution allows for.
        weakest = np.minimum(*(one[0] / (error_of(one) + 1e-300) for one in (level, excess)))
        sigmas = np.sign(weakest) * np.minimum(norm.isf(student.sf(abs(weakest), len(rows) - 2)), 40)
        fires = (sigmas > SIGMAS) & (excess[0] > LEAST_GAIN * level[0])
        since = reached[np.flatnonzero([True, *~fires[:-1]])[-1]] if fires[-1] else None
        tests.append({"waiting": (early, late), "sigmas": sigmas[-1], "significant_from": since})
    streak = [
        one["significant_from"]
        for one in tests[max((k + 1 for k, one in enumerate(tests) if not one["significant_from"]), default=0) :]
    ]

    curves = [
        Curve(t[t > one] - one, memory[one][0, t > one], error_of(memory[one])[t > one], f"s = {one:g}")
        for one in usable
    ]
    return Fit(
        {"excess_memory": Estimate(excess[0, -1], error_of(excess)[-1])},
        {"aging": bool(streak), "significant_from": min(streak, default=None), "comparisons": tests},
        [Panel("$t - s$ (MCS)", "$C(t, s)\\,/\\,C(s, s)$", curves, "xy")],
    )


def _of_point(data: Replicas) -> Fit:
    return warning(data.time, data.waiting, data.quantity("autocorrelation", "--waiting, in the restricted model"))


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, _of_point)
