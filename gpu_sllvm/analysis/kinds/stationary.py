"""Time averages in the stationary state."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import TIME, Choices, Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled, sensitivity
from gpu_sllvm.analysis.scaling import exponent_of_points, require_predation_scan
from gpu_sllvm.analysis.series import settled_after, time_average
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

LARGEST_DRIFT = 0.03  # between the halves of the range, relatively


def stationary_range(time: Array, rows: Array) -> Range:
    after = time >= 0
    if not rows[0, -1] > 0:
        raise NoEstimateError("the predators have died out in every replica; run a larger --predation or --size")
    begin, end = settled_after(time[after], rows[0, after]), float(time[-1])
    middle = (begin + end) / 2
    first, second = time_average(time, rows, begin, middle), time_average(time, rows, middle, end)
    if abs(second[0] - first[0]) > max(4 * error_of(second - first), LARGEST_DRIFT * second[0]):
        raise NoEstimateError(
            f"the run is not stationary yet: it drifts from {first[0]:.4g} to {second[0]:.4g}; run more --steps",
        )
    return begin, end


def stationary_mean(time: Array, rows: Array, fit_range: Range, label: str) -> tuple[Estimate, Panel]:
    begin, end = fit_range
    means = time_average(time, rows, begin, end)
    shift = sensitivity(means[0], [partial(time_average, time, rows[0], (begin + min(end, time[-1])) / 2, end)])
    level = Curve(np.clip(fit_range, time[0], time[-1]), means[[0, 0]], style="model")
    return Estimate(means[0], float(error_of(means)), float(shift)), Panel(
        TIME,
        label,
        [Curve(time, rows[0], error_of(rows)), level],
    )


def stationary(time: ArrayLike, predators: ArrayLike, prey: ArrayLike, fit_range: Range | None = None) -> Fit:
    """From the two densities at [replica, time]. Replicas whose predators have died out count too."""
    t, rows = np.asarray(time), {"predator": resampled(predators, time), "prey": resampled(prey, time)}
    fit_range = fit_range or stationary_range(t, rows["predator"])
    found = {f"{name}_density": stationary_mean(t, one, fit_range, f"{name} density") for name, one in rows.items()}
    details = {"fit_range": fit_range, "survival": np.mean(np.asarray(predators)[:, -1] > 0)}
    return Fit({name: one[0] for name, one in found.items()}, details, [one[1] for one in found.values()])


def encounter_rate(data: Replicas, fit_range: Range) -> dict[str, Estimate]:
    if "encounter_rate" not in data.result:
        return {}
    rows = resampled(data.quantity("encounter_rate"), data.time)
    return {"encounter_rate": stationary_mean(data.time, rows, fit_range, "")[0]}


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    fit = stationary(data.time, data.quantity("predator_density"), data.quantity("prey_density"), fit_range)
    return replace(fit, estimates={**fit, **encounter_rate(data, fit.details["fit_range"])})


def of_result(result: Result, choices: Choices) -> list[Fit]:
    if choices.critical is None:
        return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
    require_predation_scan(result)
    fits = fit_each_point(result, lambda data: _of_point(data, None))
    return [exponent_of_points(fits, ("predator_density", "beta", 1), choices.critical, choices.fit_range)]
