"""Spreading from a single predator at the threshold.

The share of replicas that survive falls as t^−δ, the mean number of predators grows as t^θ, and their mean square
distance from the origin as t^(2/z). Each exponent is the limit of its local exponent, as for the decay of the density.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.finite_time import crossing_panel
from gpu_sllvm.analysis.fit import Choices, Estimate, Fit, Range, converted, negated, quoted, with_details
from gpu_sllvm.analysis.power_law import (
    OFF_BEFOREHAND,
    OffThresholdError,
    PowerLaw,
    curve_panel,
    exponent_panel,
    off_threshold,
    power_law,
)
from gpu_sllvm.analysis.rate_scan import LEAST_ALPHA, ROUGH_ALPHA, ROUGH_THETA, ROUGH_Z, at_critical, curves_of
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point, swept_rate
from gpu_sllvm.analysis.resampling import resampled
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

NEEDS = "--start single-predator"
MOST_WRAPPED = 0.2  # of the surviving replicas; a cluster that has only touched the edge has not yet met itself
# Of being off the threshold. The curves share their noise too, so a bend that is only noise must not count twice.
SHARED_CHANCES = (0.01, OFF_BEFOREHAND)


def _z(exponent: Estimate) -> Estimate:
    return converted(exponent, -2 / exponent.value, 2 / exponent.value**2)


class _Law(NamedTuple):
    curve: str
    symbol: str
    rough: float  # the exponent of its decay, which is negative if it grows
    convert: Callable[[Estimate], Estimate]  # from that exponent


LAWS = {
    "delta": _Law("survival", "$\\delta$", ROUGH_ALPHA, lambda exponent: exponent),
    "theta": _Law("number of predators", "$\\theta$", -ROUGH_THETA, negated),
    "z": _Law("mean square distance", "$z$", -2 / ROUGH_Z, _z),
}


def spreading(
    time: ArrayLike,
    predators: ArrayLike,
    square_distances: ArrayLike | None = None,
    fit_range: Range | None = None,
) -> Fit:
    """δ, θ and z from a single predator: survival ~ t^−δ, predators ~ t^θ, mean square distance ~ t^(2/z).

    Args:
        time: The times of the samples in MCS, at [time].
        predators: Their number, at [replica, time].
        square_distances: The sum of their square distances from the origin, at [replica, time].
        fit_range: The first and the last time to fit. By default they come from the data.

    Returns:
        `delta`, `theta`, and with the distances `z`. The details hold the `fit_range` of each. If an exponent is only
        effective, `effective` says why.

    Raises:
        NoEstimateError: If the run is off the threshold, or too short.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time = np.geomspace(1, 1e4, 41)
        >>> lifetimes = np.random.default_rng(0).random((20_000, 1)) ** -2
        >>> fit = analysis.spreading(time, (lifetimes > time) * time**0.7)
        >>> round(fit["delta"].value, 1), round(fit["theta"].value, 1)
        (0.5, 0.2)
    """
    t = np.asarray(time)
    curves = _resampled_curves(t, predators, square_distances)
    laws = _power_laws(t, curves, fit_range)
    if laws["delta"].exponent.value < LEAST_ALPHA:
        raise off_threshold("survival", "it levels off instead of decaying", is_dying=False)
    estimates = {name: LAWS[name].convert(law.exponent) for name, law in laws.items()}
    details: dict[str, object] = {"fit_range": {name: law.fit_range for name, law in laws.items()}}
    if caveats := [law.caveat for law in laws.values() if law.caveat]:
        details["effective"] = "; ".join(caveats)
    curve_panels = [
        curve_panel(t, curves[name], law, LAWS[name].curve, quoted(LAWS[name].symbol, estimates[name]))
        for name, law in laws.items()
    ]
    exponent_panels = [exponent_panel(law, LAWS[name].curve, grows=LAWS[name].rough < 0) for name, law in laws.items()]
    return Fit(estimates, details, [*curve_panels, *exponent_panels])


def _power_laws(time: Array, curves: dict[str, Floats], fit_range: Range | None) -> dict[str, PowerLaw]:
    """The curves share one rate. The number of predators shows best whether it is off, so the others start there."""
    number = power_law(time, curves["theta"], fit_range, LAWS["theta"].curve)
    chance = float(np.clip(number.off_threshold, *SHARED_CHANCES))
    return {
        name: number if name == "theta" else power_law(time, rows, fit_range, LAWS[name].curve, chance)
        for name, rows in curves.items()
    }


def _resampled_curves(time: Array, predators: ArrayLike, square_distances: ArrayLike | None) -> dict[str, Floats]:
    curves = {"delta": resampled(np.asarray(predators) > 0, time), "theta": resampled(predators, time)}
    if square_distances is not None:
        with np.errstate(invalid="ignore", divide="ignore"):
            curves["z"] = resampled(square_distances, time) / curves["theta"]
    return curves


def _edge_felt_at(data: Replicas) -> float:
    """When too many of the surviving clusters have reached the edge of the lattice."""
    is_alive = data.record("predator_count") > 0
    has_wrapped = data.record("wrapped_at", NEEDS)[:, None] <= data.time
    is_felt = (is_alive & has_wrapped).sum(axis=0) > MOST_WRAPPED * is_alive.sum(axis=0)
    return float(min(data.time[is_felt], default=math.inf))


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    distances, predators = data.record("square_distance_sum", NEEDS), data.record("predator_count")
    felt_at = math.inf if fit_range else _edge_felt_at(data)
    before = data.time < felt_at
    try:
        fit = spreading(data.time[before], predators[:, before], distances[:, before], fit_range)
    except NoEstimateError as refusal:
        if math.isinf(felt_at) or isinstance(refusal, OffThresholdError):
            raise
        raise NoEstimateError(
            f"the lattice is too small: from t = {felt_at:g} on the clusters reach its edge, before a power law shows. "
            "Run a larger --size",
        ) from None
    return with_details(fit, wrapped_replicas=np.isfinite(data.record("wrapped_at")).sum())


def _at_critical(result: Result, choices: Choices) -> Fit:
    estimates, ranges, panels = {}, {}, []
    for name, law in LAWS.items():

        def rows_of(data: Replicas, name: str = name) -> Floats:
            distances = data.record("square_distance_sum", NEEDS)
            rows = _resampled_curves(data.time, data.record("predator_count"), distances)[name]
            return np.where(data.time < _edge_felt_at(data), rows, np.nan)

        curves = curves_of(result, rows_of)
        found = at_critical(curves, choices, law.rough)
        estimates[name], ranges[name] = law.convert(found.exponent), found.fit_range
        label = quoted(law.symbol, estimates[name])
        panels.append(crossing_panel(curves, found, swept_rate(result), label, grows=law.rough < 0))
    return Fit(estimates, {"fit_range": ranges}, panels)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    if choices.critical is None:
        return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
    return [_at_critical(result, choices)]
