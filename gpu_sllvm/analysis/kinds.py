"""`analyze`: each kind of analysis, applied to the points of a result."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpu_sllvm.analysis._ages import ages
from gpu_sllvm.analysis._aging import aging
from gpu_sllvm.analysis._correlations import correlations
from gpu_sllvm.analysis._damping import damping
from gpu_sllvm.analysis._decay import decay, spreading
from gpu_sllvm.analysis._mean_field import bifurcation_of, stability_of
from gpu_sllvm.analysis._relaxation import relaxation
from gpu_sllvm.analysis._scaling import critical_exponent
from gpu_sllvm.analysis._spectrum import spectrum
from gpu_sllvm.analysis._stationary import stationary, stationary_mean, stationary_range
from gpu_sllvm.analysis._threshold import threshold
from gpu_sllvm.analysis._warning import warning
from gpu_sllvm.analysis.fit import Estimate, Fit, Range
from gpu_sllvm.analysis.replicas import Replicas
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.observables import PAIR_NAMES, SPECIES
from gpu_sllvm.models.options import key
from gpu_sllvm.models.unrestricted import TICKS_PER_MCS
from gpu_sllvm.models.values import nearest
from gpu_sllvm.results.result import Result, sweep_of

WAITING = "--waiting, in the restricted model"


def _aging(data: Replicas, fit_range: Range | None) -> Fit:
    fit = aging(data.time, data.sweep.sampling.waiting, data.quantity("autocorrelation", WAITING), fit_range)
    relations = {}
    if universal := DIRECTED_PERCOLATION.get(data.point.dim):
        alphas = {"directed percolation": universal.alpha}
        with suppress(NoEstimateError):
            alphas["this run"] = decay(data.time, data.quantity("predator_density"))["alpha"].value
        relations["scaling_relations"] = [
            {
                "alpha from": source,
                "b = 2 alpha": 2 * alpha,
                "lambda_over_z = 1 + alpha + d/z": 1 + alpha + data.point.dim / universal.z,
            }
            for source, alpha in alphas.items()
        ]
    return replace(fit, details={**fit.details, **relations})


def _spreading(data: Replicas, fit_range: Range | None) -> Fit:
    distances = data.record("square_distance_sum", "--start single-predator")
    fit = spreading(data.time, data.record("predator_count"), distances, fit_range)
    return replace(fit, details={**fit.details, "wrapped_replicas": np.isfinite(data.record("wrapped_at")).sum()})


def _encounter_rate(data: Replicas, fit_range: Range) -> dict[str, Estimate]:
    if "encounter_rate" not in data.result:
        return {}
    rows = resampled(data.quantity("encounter_rate"), data.time)
    return {"encounter_rate": stationary_mean(data.time, rows, fit_range, "")[0]}


def _stationary(data: Replicas, fit_range: Range | None) -> Fit:
    fit = stationary(data.time, data.quantity("predator_density"), data.quantity("prey_density"), fit_range)
    return replace(fit, estimates={**fit, **_encounter_rate(data, fit.details["fit_range"])})


def _correlations(data: Replicas, fit_range: Range | None) -> Fit:
    values, distance = (data.quantity("correlation", "--correlations"), data.sweep.coordinate("distance", data.point))
    fits, refusals = {}, []
    for index, species in enumerate(SPECIES):  # the first pairs are those of a species with itself
        try:
            fits[species] = correlations(distance, values[:, index], fit_range)
        except NoEstimateError as refusal:
            refusals.append(refusal)
    if not fits:
        raise refusals[0]
    estimates = {f"{species}_length": fit["length"] for species, fit in fits.items()}
    if "encounter_rate" in data.result:
        # A herbivore meets what stands next to it: r = ⟨p(0) n(1)⟩ / (p n), if no rival comes first.
        pairs = resampled(data.record("pair_count")[:, PAIR_NAMES.index("predator-prey"), 1])
        totals = resampled(data.record("species_count"), SPECIES)
        looks = data.point.sites * len(data.sweep.sampling.correlations)
        rate = pairs / (2 * data.point.dim) * looks / (totals[:, 0] * totals[:, 1])
        estimates["encounter_rate_from_neighbours"] = Estimate(rate[0], float(error_of(rate)))
        with suppress(NoEstimateError):
            estimates |= _encounter_rate(
                data,
                stationary_range(data.time, resampled(data.quantity("predator_density"), data.time)),
            )
    panels = [replace(fit.panels[0], y_label=f"{species}-{species} correlation") for species, fit in fits.items()]
    return Fit(estimates, {"fit_range": {species: fit.details["fit_range"] for species, fit in fits.items()}}, panels)


def _ages(data: Replicas, fit_range: Range | None) -> Fit:
    total = data.record("age_sum", "--model unrestricted") / TICKS_PER_MCS
    return ages(data.time, total, data.record("prey_count"), data.record("age_count"), fit_range)


def _of_density(estimator: Callable[..., Fit]) -> Callable[..., Fit]:
    return lambda data, choice: estimator(data.time, data.quantity("predator_density"), choice)


@dataclass(frozen=True)
class Kind:
    each: Callable[[Replicas, Any], Fit]
    choice: str = "range"  # the option that overrides its choice of data, if one does
    # With --critical: the estimate that scales, the name and the sign of its exponent.
    scaling: tuple[str, str, int] | None = None


KINDS = {
    "damping": Kind(_of_density(damping), "skip"),
    "decay": Kind(_of_density(decay)),
    "relaxation": Kind(_of_density(relaxation), scaling=("relaxation_time", "z_nu", -1)),
    "aging": Kind(_aging),
    "spreading": Kind(_spreading),
    "stationary": Kind(_stationary, scaling=("predator_density", "beta", 1)),
    "spectrum": Kind(_of_density(spectrum), "skip"),
    "correlations": Kind(_correlations),
    "warning": Kind(
        lambda data, _: warning(data.time, data.sweep.sampling.waiting, data.quantity("autocorrelation", WAITING)),
        "",
    ),
    "ages": Kind(_ages),
    "stability": Kind(lambda data, _: stability_of(data.point), ""),
    "bifurcation": Kind(lambda data, _: bifurcation_of(data.point, data.sweep.sampling.steps), ""),
}
JOINT_KIND = "threshold"


def _require_predation_scan(result: Result) -> None:
    if (varied := sweep_of(result).varied) != ["predation"]:
        found = f"these differ in {', '.join(map(key, varied))}" if varied else "this result has one point"
        raise NoEstimateError(f"fitting points together needs a sweep over --predation alone, but {found}")


def _threshold(result: Result, fit_range: Range | None) -> Fit:
    _require_predation_scan(result)
    sweep = sweep_of(result)
    point = sweep.points[0]
    if point.model != "restricted" or not (universal := DIRECTED_PERCOLATION.get(point.dim)):
        raise NoEstimateError("only the restricted model in two to four dimensions has this threshold")
    ready = {
        one.predation: counts
        for k, one in enumerate(sweep.points)
        if len(counts := result.counts("predator_count", k)) > 1
    }
    if not ready:
        raise NoEstimateError("errors need at least two finished replicas; run --replicas 8 or more")
    is_spreading = point.start.kind == "single-predator"
    near = -universal.theta(point.dim) if is_spreading else universal.alpha
    fit = threshold(sweep.times, list(ready), list(ready.values()), fit_range, near=near, z_nu=universal.z_nu)
    if is_spreading:
        theta = replace(fit["alpha"], value=-fit["alpha"].value)
        fit = replace(fit, estimates={"critical_predation": fit["critical_predation"], "theta": theta})
    return fit


def _scaling(
    result: Result,
    fits: list[Fit],
    scaling: tuple[str, str, int],
    critical: float,
    fit_range: Range | None,
) -> Fit:
    name, exponent, sign = scaling
    rates = np.array([fit.details["predation"] for fit in fits if name in fit])
    values, errors = np.reshape([(fit[name].value, fit[name].error) for fit in fits if name in fit], (-1, 2)).T
    kept = rates > critical if sign > 0 else rates < critical if (rates < critical).sum() >= 3 else rates > 0
    fit = critical_exponent(rates[kept], values[kept], errors[kept], critical, fit_range)
    points = [
        {
            "predation": one.details["predation"],
            **({k: vars(v) for k, v in one.items()} or {"refused": one.details["refused"]}),
        }
        for one in fits
    ]
    return Fit(
        {exponent: replace(fit["exponent"], value=sign * fit["exponent"].value)},
        {**fit.details, "points": points},
        [replace(fit.panels[0], y_label=name.replace("_", " ") + " (MCS)" * name.endswith("time"))],
    )


def analyze(
    kind: str,
    result: Result,
    *,
    fit_range: Range | None = None,
    skip: float | None = None,
    critical: float | None = None,
) -> list[Fit]:
    """A Fit for each point, or one where the points are fitted together; also for a sweep that still runs.

    A point without an estimate gets an empty Fit with details["refused"]. If all are so, NoEstimateError is raised.
    """
    if kind not in (*KINDS, JOINT_KIND):
        raise InputError(f"unknown analysis {kind!r}; the nearest is {nearest(kind, [*KINDS, JOINT_KIND])!r}")
    chosen = KINDS.get(kind, Kind(_stationary))
    choices = {"range": fit_range, "skip": skip, "critical": critical}
    for name, value in choices.items():
        if value is not None and name not in (chosen.choice, "critical" * (kind in KINDS and bool(chosen.scaling))):
            raise InputError(f"--{name} is not an option of analyze {kind}")
    if critical is not None and not 0 < critical < np.inf:
        raise InputError(f"--critical must be a positive rate, not {critical}")
    if kind == JOINT_KIND:
        return [_threshold(result, fit_range)]
    if critical:
        _require_predation_scan(result)

    sweep, fits = sweep_of(result), []
    for index, point in enumerate(sweep.points):
        try:
            fit = chosen.each(Replicas(result, index), None if critical else choices.get(chosen.choice))
        except NoEstimateError as refusal:
            fit = Fit({}, {"refused": str(refusal)})
        fits.append(
            replace(
                fit,
                details={"point": index, **{name: getattr(point, name) for name in sweep.varied}, **fit.details},
            ),
        )
    if not any(fits):
        reasons = {fit.details["refused"]: label for fit, label in zip(fits[::-1], result.labels[::-1], strict=True)}
        shown = list(reasons.items())[::-1][:3]
        raise NoEstimateError("\n".join(f"{label}: {why}" if len(reasons) > 1 else why for why, label in shown))
    return [_scaling(result, fits, chosen.scaling, critical, fit_range)] if critical and chosen.scaling else fits
