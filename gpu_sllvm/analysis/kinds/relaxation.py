"""The relaxation time t_c: the e-folding time of |ρ − ρ(∞)| between 2 t_c and 5 t_c.

A range that moves with t_c treats every distance from the threshold alike, so t_c scales as |λ − λ_c|^−zν even
though a power law precedes the exponential.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from gpu_sllvm.analysis.fit import TIME, Choices, Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled, sensitivity
from gpu_sllvm.analysis.scaling import exponent_of_points, require_predation_scan
from gpu_sllvm.analysis.series import time_average
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

TOO_SHORT = "the density does not relax clear of the noise within the run; run more --steps, or a larger --size"


def _e_folding(time: Array, excess: Array, begin: Array, end: Array) -> Floats:
    """From the areas under the two halves of a range."""
    area = PchipInterpolator(time, excess).antiderivative()
    middle = (begin + end) / 2
    with np.errstate(all="ignore"):
        return np.asarray((middle - begin) / np.log((area(middle) - area(begin)) / (area(end) - area(middle))))


def _consistent(time: Array, excess: Array, latest: float, multiples: Range = (2, 5)) -> float:
    trials = np.geomspace(time[time > 0][0], latest / multiples[1], 400)
    ratio = _e_folding(time, excess, multiples[0] * trials, multiples[1] * trials) / trials
    crossings = np.flatnonzero((ratio[:-1] >= 1) & (ratio[1:] < 1) & (ratio[1:] > 0.8))
    if not len(crossings):
        raise NoEstimateError(TOO_SHORT)
    pair = [crossings[0] + 1, crossings[0]]
    return float(np.interp(1, ratio[pair], trials[pair]))


def relaxation(time: ArrayLike, density: ArrayLike, fit_range: Range | None = None) -> Fit:
    """From density[replica, time]. For an oscillating density use `damping`."""
    t, rows = np.asarray(time, dtype=float), resampled(density, time)
    t, rows = t[t >= 0], rows[:, t >= 0]
    if len(t) < 10 or not rows[0].any():
        raise NoEstimateError("this needs predators and at least ten samples; run with a smaller --every")
    late = time_average(t, rows, t[-1] / 2, t[-1])
    drift = rows[:, np.searchsorted(t, t[-1] / 2)] - rows[:, -1]
    is_level = late[0] > 5 * error_of(late) and abs(drift[0]) < max(4 * error_of(drift), 0.02 * late[0])
    excess, latest = (rows - late[:, None], t[-1] / 3) if is_level else (rows, t[-1])

    if fit_range:
        found = np.array([_e_folding(t, row, *np.clip(fit_range, t[0], t[-1])) for row in excess])
        shift = 0.0
    else:
        found = np.array([_consistent(t, row, latest) for row in excess])
        fit_range = (2 * found[0], 5 * found[0])
        shift = float(
            sensitivity(found[0], (partial(_consistent, t, excess[0], latest, one) for one in ((1, 4), (3, 6)))),
        )
    if not found[0] > 3 * error_of(found):
        raise NoEstimateError(TOO_SHORT)

    shown, span = t < 1.6 * fit_range[1], np.linspace(*fit_range)
    model = abs(np.interp(span.mean(), t, excess[0])) * np.exp((span.mean() - span) / found[0])
    curves = [Curve(t[shown], abs(excess[0, shown]), error_of(excess)[shown]), Curve(span, model, style="model")]
    return Fit(
        {"relaxation_time": Estimate(found[0], float(error_of(found)), shift)},
        {"fit_range": fit_range, "final_density": late[0] * is_level},
        [Panel(TIME, "distance of the density from its limit", curves, "y")],
    )


def of_result(result: Result, choices: Choices) -> list[Fit]:
    if choices.critical is None:
        return fit_each_point(
            result,
            lambda data: relaxation(data.time, data.quantity("predator_density"), choices.fit_range),
        )
    require_predation_scan(result)
    fits = fit_each_point(result, lambda data: relaxation(data.time, data.quantity("predator_density")))
    return [exponent_of_points(fits, ("relaxation_time", "z_nu", -1), choices.critical, choices.fit_range)]
