"""The relaxation time t_c: the e-folding time of |ρ − ρ(∞)| between 2 t_c and 5 t_c.

If A₁ and A₂ are the areas under the two halves of a range of length 2 h, its e-folding time is h / ln(A₁/A₂). A range
that moves with t_c treats every distance from the threshold alike, so t_c scales as |λ − λ_c|^−zν even though a power
law precedes the exponential.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from gpu_sllvm.analysis.fit import TIME, Choices, Curve, Estimate, Fit, Panel, Range, quoted, setting_of, with_details
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point, swept_rate
from gpu_sllvm.analysis.resampling import MOST_GROUPS, error_of, estimate_from, resampled, sensitivity, widening
from gpu_sllvm.analysis.scaling import exponent_of_points
from gpu_sllvm.analysis.series import time_average
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

MULTIPLES, EARLIER, LATER = (2, 5), (1, 4), (2, 6)  # the range and its neighbours, in units of t_c
# A power law in front of the exponential adds a/t to the decay rate. The e-folding times of these two ranges, which
# have little noise, then differ by 0.4 to 0.6 of the distance from t_c to the final one.
EARLY_PAIR = ((0.5, 3.5), EARLIER)
TO_THE_LIMIT = 1.5  # times that difference is the allowance, so that two total errors reach beyond the final time
TRIALS = 400
LEAST_SAMPLES = 10
LEVEL_DRIFT = 0.02  # in the second half of a run that has reached its final density, relatively
TOO_SHORT = "the density does not relax clear of the noise within the run; run more --steps, or a larger --size"


def relaxation(time: ArrayLike, density: ArrayLike, fit_range: Range | None = None) -> Fit:
    """The time in which the density's distance from its final value falls by a factor e.

    For an oscillating density use `damping`.

    Args:
        time: The times of the samples in MCS, at [time].
        density: The predator density, at [replica, time].
        fit_range: The first and the last time to use. By default they are 2 and 5 relaxation times.

    Returns:
        `relaxation_time` in MCS. The details hold the `fit_range` and the `final_density`.

    Raises:
        NoEstimateError: If the run is too short or too noisy to show an exponential.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time = np.arange(0, 3000, 10)
        >>> noise = np.random.default_rng(0).normal(0, 1e-5, (8, 300))
        >>> round(analysis.relaxation(time, 0.2 + 0.3 * np.exp(-time / 100) + noise)["relaxation_time"].value)
        100
    """
    t, rows = np.asarray(time, dtype=float), resampled(density, time)
    t, rows = t[t >= 0], rows[:, t >= 0]
    if len(t) < LEAST_SAMPLES or not rows[0].any():
        raise NoEstimateError("this needs predators and at least ten samples; run with a smaller --every")
    final = _final_density(t, rows)
    excess = rows - final[:, None]
    latest = t[-1] / 3 if final[0] else t[-1]  # well before the times that gave the final density

    if fit_range:
        estimate = _over_range(t, excess, fit_range)
    else:
        estimate = _over_own_range(t, excess, latest)
        fit_range = (MULTIPLES[0] * estimate.value, MULTIPLES[1] * estimate.value)
    if not estimate.value > 3 * estimate.error:
        raise NoEstimateError(TOO_SHORT)
    details = {"fit_range": fit_range, "final_density": final[0]}
    return Fit({"relaxation_time": estimate}, details, [_panel(t, excess, fit_range, estimate)])


def _final_density(time: Array, rows: Array) -> Floats:
    """For each row: the mean of the second half if that is level, and otherwise 0."""
    late = time_average(time, rows, time[-1] / 2, time[-1])
    drift = rows[:, np.searchsorted(time, time[-1] / 2)] - rows[:, -1]
    is_level = late[0] > 5 * error_of(late) and abs(drift[0]) < max(4 * error_of(drift), LEVEL_DRIFT * late[0])
    return late if is_level else np.zeros(len(rows))


def _e_folding(time: Array, excess: Array, begin: ArrayLike, end: ArrayLike) -> Floats:
    """At [row], or at [row, range] for several ranges."""
    area = PchipInterpolator(time, excess, axis=-1).antiderivative()
    half = np.subtract(end, begin) / 2
    middle = np.add(begin, half)
    with np.errstate(all="ignore"):
        return np.asarray(half / np.log((area(middle) - area(begin)) / (area(end) - area(middle))))


def _consistent(time: Array, excess: Array, latest: float, multiples: Range) -> Floats:
    """For each row, the least t_c that is the e-folding time between these multiples of itself."""
    trials = np.geomspace(time[time > 0][0], latest / multiples[1], TRIALS)
    found = []
    for ratio in _e_folding(time, excess, multiples[0] * trials, multiples[1] * trials) / trials:
        # A jump from far above 1 to far below is a pole of the e-folding time, and no crossing.
        crossings = np.flatnonzero((ratio[:-1] >= 1) & (ratio[1:] < 1) & (ratio[1:] > 0.8))
        if not len(crossings):
            raise NoEstimateError(TOO_SHORT)
        pair = [crossings[0] + 1, crossings[0]]
        found.append(np.interp(1, ratio[pair], trials[pair]))
    return np.array(found)


def _over_own_range(time: Array, excess: Array, latest: float) -> Estimate:
    found = _consistent(time, excess, latest, MULTIPLES)
    # Noise can pin the consistent time to one place, which hides its error. That of the range, held fixed, still shows.
    over_fixed_range = _e_folding(time, excess, *np.multiply(MULTIPLES, found[0]))
    if error_of(over_fixed_range) > error_of(found):
        found = over_fixed_range - over_fixed_range[0] + found[0]
    neighbours = (partial(_consistent, time, excess[:1], latest, other) for other in (EARLIER, LATER))
    first, second = (_e_folding(time, excess[0], *np.multiply(multiples, found[0])) for multiples in EARLY_PAIR)
    allowance = TO_THE_LIMIT * float(abs(second - first))
    return estimate_from(found, sensitivity(found[:1], neighbours).item(), allowance)


def _over_range(time: Array, excess: Array, fit_range: Range) -> Estimate:
    begin, end = np.clip(fit_range, time[0], time[-1])
    found = _e_folding(time, excess, begin, end)
    if not np.isfinite(found).all():
        raise NoEstimateError(f"the density does not relax between t = {begin:g} and {end:g}; try another --range")
    third = (end - begin) / 3
    others = _e_folding(time, excess[0], [begin + third, begin], [end, end - third])
    return estimate_from(found, max(abs(others - found[0])[np.isfinite(others)], default=np.nan))


def _panel(time: Array, excess: Array, fit_range: Range, relaxation_time: Estimate) -> Panel:
    shown, span = time < 1.6 * fit_range[1], np.linspace(*np.clip(fit_range, time[0], time[-1]))
    shape = np.exp((span[0] - span) / relaxation_time.value)
    model = shape * abs(np.interp(span, time, excess[0]).mean()) / shape.mean()
    curves = [
        Curve(time[shown], abs(excess[0, shown]), error_of(excess)[shown]),
        Curve(span, model, label=quoted("$t_c$", relaxation_time), style="model"),
    ]
    return Panel(TIME, "distance of the density from its limit", curves, "y")


def _of_point(data: Replicas, fit_range: Range | None = None) -> Fit:
    return with_details(relaxation(data.time, data.predators, fit_range), replicas=data.count)


def _for_scaling(fit: Fit) -> Estimate:
    """Without its systematic error, which is the same share of t_c at every point and so leaves zν as it is."""
    estimate = fit["relaxation_time"]
    groups = min(fit.details["replicas"], MOST_GROUPS)
    return replace(estimate, total_error=widening(groups - 1) * estimate.error)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    if choices.critical is None:
        return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
    option = swept_rate(result)
    fits = fit_each_point(result, _of_point)
    relaxing = [fit for fit in fits if fit]
    dying = [fit for fit in relaxing if not fit.details["final_density"]]  # these have less noise, and no ρ(∞) to find
    times = {setting_of(fit, option): _for_scaling(fit) for fit in (dying if len(dying) >= 3 else relaxing)}
    return [exponent_of_points(times, fits, option, choices, "z_nu", "relaxation time (MCS)", diverges=True)]
