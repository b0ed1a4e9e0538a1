"""The prey's lifetime. Where a prey's risk does not depend on its age, it equals the mean age of the living.

That is the time average of the sum of their ages, divided by the time average of their number.
"""

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range, quoted
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.series import time_average
from gpu_sllvm.analysis.steady_state import LateTrend, mean_panel, settled_range, stationary_mean
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.unrestricted import TICKS_PER_MCS
from gpu_sllvm.results.result import Result

DRAWN_LIFETIMES = 8


def ages(
    time: ArrayLike,
    total_age: ArrayLike,
    prey: ArrayLike,
    histogram: ArrayLike | None = None,
    fit_range: Range | None = None,
) -> Fit:
    """The stationary mean age of the living prey.

    Args:
        time: The times of the samples in MCS, at [time].
        total_age: The sum of the prey's ages in MCS, at [replica, time].
        prey: Their number, at [replica, time].
        histogram: Their number by age at the end, at [replica, age in MCS]. It is only drawn.
        fit_range: The first and the last time to average. By default the transient is left out.

    Returns:
        `mean_lifetime` in MCS, and in the details the `fit_range`.

    Raises:
        NoEstimateError: If the prey have died out, or the run still drifts.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> prey = np.random.default_rng(0).poisson(1000, (8, 200))
        >>> round(analysis.ages(np.arange(200), 10 * prey, prey)["mean_lifetime"].value, 1)
        10.0
    """
    t, total, number = np.asarray(time), resampled(total_age, time), resampled(prey, time)
    if not number[0, -1] > 0:
        raise NoEstimateError("the prey have died out in every replica; run a larger --size")
    is_forced = fit_range is not None
    if not fit_range:
        LateTrend(t, total).refuse_drift("sum of the prey's ages")
        fit_range = settled_range(t, total)
    mean_number = time_average(t, number, *fit_range)[:, None]
    ratio = time_average(t, total, *fit_range)[:, None] / mean_number
    # The ratio to first order, at each time. Its average is the ratio itself, and swings of the number cancel in it.
    mean_age = ratio + (total - ratio * number) / mean_number
    lifetime = stationary_mean(t, mean_age, fit_range, is_forced)
    panels = [mean_panel(t, mean_age, fit_range, lifetime, "mean age of the prey (MCS)")]
    if histogram is not None:
        panels.append(_histogram_panel(np.asarray(histogram), number[0, -1], lifetime))
    return Fit({"mean_lifetime": lifetime}, {"fit_range": fit_range}, panels)


def _histogram_panel(histogram: Array, prey: float, lifetime: Estimate) -> Panel:
    counts = histogram[:, : int(DRAWN_LIFETIMES * lifetime.value) + 2]
    age = np.arange(counts.shape[1]) + 0.5
    shares = resampled(counts, age) / prey
    exponential = np.exp(-age / lifetime.value) / lifetime.value
    curves = [
        Curve(age, shares[0], error_of(shares)),
        Curve(age, exponential, label=quoted("lifetime", lifetime), style="model"),
    ]
    return Panel("age (MCS)", "share of the prey (1/MCS)", curves, "y")


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    total = data.record("age_sum", "--model unrestricted") / TICKS_PER_MCS
    return ages(data.time, total, data.record("prey_count"), data.record("age_count"), fit_range)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
