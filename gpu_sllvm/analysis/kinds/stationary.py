"""The phase of a run, and its stationary densities.

The phase is absorbing if the predators have died out, or are dying out faster than any critical decay. It is active if
they survive at a density that is surely level. Anything else is undecided, and refused. In the active phase the
densities are time averages over the surviving replicas.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Choices, Estimate, Fit, Range, setting_of, with_details
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point, swept_rate
from gpu_sllvm.analysis.resampling import estimate_from, resampled, widened_error
from gpu_sllvm.analysis.scaling import exponent_of_points
from gpu_sllvm.analysis.steady_state import LateTrend, late_means, mean_panel, settled_range, stationary_mean
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

EARLY = 1 / 8  # of a run; replicas that die sooner have died of the start, as in the trough of a first oscillation
MOST_LATE_DEATHS = 0.05
DYING_RATIO = 2**-1.5  # of the density, from t to 2 t; no critical decay is faster than 1/t
LARGEST_CHANGE = 0.05  # of another species in the last quarter of an absorbing run, relatively
UNDECIDED = "the phase is undecided: {}. Near the threshold, run a larger --size for more --steps"


def stationary(
    time: ArrayLike,
    predators: ArrayLike,
    prey: ArrayLike,
    fit_range: Range | None = None,
    *,
    third: ArrayLike | None = None,
) -> Fit:
    """The phase, and the densities after the transient.

    Args:
        time: The times of the samples in MCS, at [time].
        predators: Their density, at [replica, time].
        prey: Their density, at [replica, time].
        fit_range: The first and the last time to average. By default the transient is left out.
        third: The density of a third species, if there is one. It gets a `third_density`.

    Returns:
        `predator_density` and `prey_density`. The details hold the `phase`, which is "active" or "absorbing", the
        `fit_range`, and the share of replicas that still have predators as `survival`. In the absorbing phase the
        predator density is 0, and prey that are still multiplying have no estimate.

    Raises:
        NoEstimateError: If the run still drifts, or its phase is undecided.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time = np.arange(1000)
        >>> density = 0.4 + 0.2 * np.exp(-time / 30) + np.random.default_rng(0).normal(0, 0.01, (8, 1000))
        >>> fit = analysis.stationary(time, density, 0.9 - density)
        >>> fit.details["phase"], round(fit["predator_density"].value, 2)
        ('active', 0.4)
    """
    t = np.asarray(time)
    given = {"predator": predators, "prey": prey, "third": third}
    densities = {species: np.asarray(one) for species, one in given.items() if one is not None}
    rows = {species: resampled(one, t) for species, one in densities.items()}
    if fit_range:
        reached = _until_end_of(fit_range, t)
        t = t[reached]
        densities = {species: one[:, reached] for species, one in densities.items()}
        rows = {species: one[:, reached] for species, one in rows.items()}
    predators = densities["predator"]
    survives = predators[:, -1] > 0
    if not survives.any() or _is_dying_out(t, rows["predator"], predators[survives]):
        _refuse_death_by_chance(t, predators, rows["predator"])
        fit = _absorbing(t, rows)
    else:
        _refuse_late_deaths(t, predators)
        if not survives.all():
            rows = {species: resampled(one[survives], t) for species, one in densities.items()}
        fit = _active(t, rows, fit_range)
    return with_details(fit, survival=float(survives.mean()))


def _until_end_of(fit_range: Range, time: Array) -> Array:
    """The phase is judged on the whole run up to there, since the range alone may be too short to show a decay."""
    begin, end = fit_range
    if ((time >= begin) & (time <= end)).sum() < 2:
        raise NoEstimateError(
            f"fewer than two samples lie between t = {begin:g} and {end:g}; "
            "run with a smaller --every, or widen the --range",
        )
    return np.asarray(time <= end)


def _is_dying_out(time: Array, rows: Array, survivors: Array) -> bool:
    """The survivors must be dying too. On a lattice that is too small, they are few but keep their density."""
    trend = LateTrend(time, rows)
    excess = trend.later - DYING_RATIO * trend.earlier
    if not excess[0] + 2 * widened_error(excess) < 0:
        return False
    earlier, later = late_means(time, survivors)
    is_at_its_least = rows[0, -1] <= trend.later[0]  # unlike a density that recovers from a crash
    return bool(later.mean() < earlier.mean() / 2 and is_at_its_least)


def _refuse_death_by_chance(time: Array, predators: Array, rows: Array) -> None:
    all_alive = (predators > 0).all(axis=0)
    if all_alive.all() or not all_alive.any():
        return
    try:
        before_deaths = LateTrend(time[all_alive], rows[:, all_alive])
    except NoEstimateError:
        return
    if before_deaths.is_level:
        raise NoEstimateError(
            f"the phase is undecided: the predators were steady at a density of {before_deaths.later[0]:.3g} and then "
            "died out by chance, so the lattice is too small; run a larger --size",
        )


def _refuse_late_deaths(time: Array, predators: Array) -> None:
    started = (predators[:, np.searchsorted(time, EARLY * time[-1])] > 0).sum()
    survivors = (predators[:, -1] > 0).sum()
    if started - survivors > MOST_LATE_DEATHS * started or survivors < 2:
        deaths = f"the predators have died out in {len(predators) - survivors} of {len(predators)} replicas"
        raise NoEstimateError(UNDECIDED.format(deaths))


def _absorbing(time: Array, rows: dict[str, Array]) -> Fit:
    end = float(time[-1])
    estimates = {"predator": Estimate(0, 0)}
    for species, one in rows.items():
        change = abs(one[0, -1] - np.interp(0.75 * end, time, one[0]))
        if species != "predator" and change <= LARGEST_CHANGE * one[0, -1]:
            estimates[species] = estimate_from(one[:, -1], change)
    return _fit("absorbing", time, rows, (0.75 * end, end), estimates)


def _active(time: Array, rows: dict[str, Array], fit_range: Range | None) -> Fit:
    trends = {species: LateTrend(time, one) for species, one in rows.items()}
    for species, trend in trends.items():
        trend.refuse_drift(f"{species} density")
    if not trends["predator"].is_level:
        raise NoEstimateError(UNDECIDED.format("the noise could hide a slow decay of the predator density"))
    is_forced = fit_range is not None
    fit_range = fit_range or settled_range(time, rows["predator"])
    estimates = {species: stationary_mean(time, one, fit_range, is_forced) for species, one in rows.items()}
    for species, estimate in estimates.items():
        if estimate.value < 0:  # more has been taken off as a transient than there is
            raise NoEstimateError(f"the run is not stationary yet: the {species} density still falls; run more --steps")
    return _fit("active", time, rows, fit_range, estimates)


def _fit(phase: str, time: Array, rows: dict[str, Array], fit_range: Range, estimates: dict[str, Estimate]) -> Fit:
    return Fit(
        {f"{species}_density": one for species, one in estimates.items()},
        {"phase": phase, "fit_range": fit_range},
        [mean_panel(time, rows[species], fit_range, one, f"{species} density") for species, one in estimates.items()],
    )


def _refuse_starvation(data: Replicas, prey: Array) -> None:
    """Where the two species could live together, only a finite lattice can lose its last prey."""
    has_starved = (prey[:, 0] > 0) & (prey[:, -1] == 0)
    if has_starved.mean() <= MOST_LATE_DEATHS:
        return
    if any(one.predators > 0 and one.prey > 0 for one in data.point.mean_field().fixed_points()):
        raise NoEstimateError(
            f"the phase is undecided: the prey have died out in {has_starved.sum()} of {len(prey)} replicas, "
            "so the lattice is too small; run a larger --size",
        )


def of_point(data: Replicas, fit_range: Range | None = None) -> Fit:
    """For herbivores in the active phase, also their `encounter_rate`."""
    prey = data.quantity("prey_density")
    third = data.quantity("third_density") if "third" in data.point.species_in_play else None
    try:
        fit = stationary(data.time, data.predators, prey, fit_range, third=third)
    except NoEstimateError:
        _refuse_starvation(data, prey)
        raise
    if fit.details["phase"] == "absorbing":
        _refuse_starvation(data, prey)
        return fit
    if "encounter_rate" not in data.result:
        return fit
    rows = resampled(data.quantity("encounter_rate"), data.time)
    is_defined = np.isfinite(rows).all(axis=0)  # not before the first step, nor while no plant stands
    fit_range, is_forced = fit.details["fit_range"], fit_range is not None
    rate = stationary_mean(data.time[is_defined], rows[:, is_defined], fit_range, is_forced)
    return replace(fit, estimates={**fit, "encounter_rate": rate})


def of_result(result: Result, choices: Choices) -> list[Fit]:
    if choices.critical is None:
        return fit_each_point(result, lambda data: of_point(data, choices.fit_range))
    option, critical = swept_rate(result), choices.critical
    fits = fit_each_point(result, of_point)
    active = [fit for fit in fits if fit.details.get("phase") == "active"]
    above = [fit for fit in active if setting_of(fit, option) > critical]
    below = [fit for fit in active if setting_of(fit, option) < critical]
    densities = {setting_of(fit, option): fit["predator_density"] for fit in max(above, below, key=len)}
    return [exponent_of_points(densities, fits, option, choices, "beta", "predator density")]
