"""The prey's lifetime. Where a prey's risk does not depend on its age, it equals the mean age of the living."""

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Choices, Curve, Fit, Panel, Range
from gpu_sllvm.analysis.kinds.stationary import stationary_mean, stationary_range
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.series import time_average
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.unrestricted import TICKS_PER_MCS
from gpu_sllvm.results.result import Result


def ages(
    time: ArrayLike,
    total_age: ArrayLike,
    prey: ArrayLike,
    histogram: ArrayLike | None = None,
    fit_range: Range | None = None,
) -> Fit:
    """From the sum of the prey's ages and their number at [replica, time].

    A `histogram` [replica, age in MCS] is drawn beside the exponential of that lifetime.
    """
    t, total, number = np.asarray(time), resampled(total_age, time), resampled(prey, time)
    if not number[0, -1] > 0:
        raise NoEstimateError("the prey have died out in every replica; run a larger --size")
    fit_range = fit_range or stationary_range(t, total)
    lifetime, panel = stationary_mean(
        t,
        total / time_average(t, number, *fit_range)[:, None],
        fit_range,
        "total age per mean number of prey (MCS)",
    )
    panels = [panel]
    if histogram is not None:
        counts = np.asarray(histogram)[:, : int(8 * lifetime.value) + 2]
        age = np.arange(counts.shape[1]) + 0.5
        shares = resampled(counts, age) / number[0, -1]
        model = Curve(age, np.exp(-age / lifetime.value) / lifetime.value, style="model")
        panels.append(
            Panel("age (MCS)", "share of the prey (1/MCS)", [Curve(age, shares[0], error_of(shares)), model], "y"),
        )
    return Fit({"mean_lifetime": lifetime}, {"fit_range": fit_range}, panels)


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    total = data.record("age_sum", "--model unrestricted") / TICKS_PER_MCS
    return ages(data.time, total, data.record("prey_count"), data.record("age_count"), fit_range)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
