"""Spreading from a single predator."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Choices, Estimate, Fit, Range
from gpu_sllvm.analysis.power_law import power_law
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import (
    resampled,
)
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result


def spreading(
    time: ArrayLike,
    predators: ArrayLike,
    square_distances: ArrayLike | None = None,
    fit_range: Range | None = None,
) -> Fit:
    """δ, θ and z from a single predator: survival ~ t^−δ, predators ~ t^θ, mean square distance ~ t^(2/z).

    `predators` counts them at [replica, time], and `square_distances` sums their square distances from the origin.
    """
    t, number = np.asarray(time), resampled(predators, time)
    laws = {
        "delta": power_law(t, resampled(np.asarray(predators) > 0, time), fit_range, "survival", -1),
        "theta": power_law(t, number, fit_range, "number of predators"),
    }
    if square_distances is not None:
        with np.errstate(invalid="ignore"):
            laws["z"] = power_law(t, resampled(square_distances, time) / number, fit_range, "mean square distance")
    estimates = {name: law[0] for name, law in laws.items()}
    if estimates["delta"].value < 0.05:
        raise NoEstimateError("the survival levels off; run at a lower predation rate, at the threshold")
    if slope := estimates.get("z"):
        estimates["z"] = Estimate(
            2 / slope.value,
            *(2 * np.array([slope.error, slope.range_sensitivity]) / slope.value**2),
        )
    ranges = {name: law[1] for name, law in laws.items()}
    return Fit(estimates, {"fit_range": ranges}, [law[2][row] for row in (0, 1) for law in laws.values()])


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    distances = data.record("square_distance_sum", "--start single-predator")
    fit = spreading(data.time, data.record("predator_count"), distances, fit_range)
    return replace(fit, details={**fit.details, "wrapped_replicas": np.isfinite(data.record("wrapped_at")).sum()})


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
