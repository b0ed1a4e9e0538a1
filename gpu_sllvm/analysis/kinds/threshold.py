"""The critical rate and the exponent there, from a sweep across the threshold. finite_time.py has the formula."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fates import Fates, fates_of
from gpu_sllvm.analysis.finite_time import UNRESOLVED, Assumptions, Crossing, Curves, crossing, crossing_panel
from gpu_sllvm.analysis.fit import Choices, Fit, Range, negated, quoted, with_details
from gpu_sllvm.analysis.rate_scan import LEAST_ALPHA, ROUGH_ALPHA, ROUGH_THETA, curves_by_rate, curves_of, ready_points
from gpu_sllvm.analysis.replicas import Replicas, all_points, swept_rate
from gpu_sllvm.analysis.resampling import resampled
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.results.result import Result

MOST_OUTSIDE = 0.3  # the largest chance that the critical rate lies beyond the swept ones


def threshold(
    time: ArrayLike,
    predation: ArrayLike,
    densities: Sequence[ArrayLike],
    fit_range: Range | None = None,
    *,
    near: float = ROUGH_ALPHA,
    z_nu: float | None = None,
    exponent: float | None = None,
) -> Fit:
    """The rate at which the density decays as a pure power t^−α, in any universality class.

    Args:
        time: The times of the samples in MCS, at [time].
        predation: The values of the swept rate, at [point]. It may be any rate, and either side may be the active one.
        densities: For each value, the predator density or count at [replica, time].
        fit_range: The first and the last time to fit. By default they come from the data.
        near: Very roughly α; negative for a number that grows. It only picks the data for a first fit.
        z_nu: The exponent ν∥ = zν, if it is known. By default it may lie anywhere from 1 to 1.8.
        exponent: α, if it is known. Then it is assumed instead of fitted, and takes the place of `near`.

    Returns:
        `critical_rate`, the same again as `critical_predation`, and `alpha` unless it is assumed. The details hold
        the `fit_range`.

    Raises:
        NoEstimateError: If the rates do not bracket a threshold, or the runs are too short to show it.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time, rates = np.geomspace(1, 1e4, 41), [1.998, 2.001, 2.003]
        >>> noise = np.random.default_rng(0).normal(0, 0.001, (3, 16, 41)).cumsum(axis=2)
        >>> curves = [time**-0.7 * np.exp(0.1 * (rate - 2) * time**0.9 + one) for rate, one in zip(rates, noise)]
        >>> round(analysis.threshold(time, rates, curves)["critical_rate"].value, 3)
        2.0
    """
    rates = np.asarray(predation, dtype=float)
    points = [(rate, np.asarray(time), resampled(one, time)) for rate, one in zip(rates, densities, strict=True)]
    assumptions = Assumptions(near if exponent is None else exponent, z_nu, is_exponent_known=exponent is not None)
    curves = curves_by_rate(points)
    fates = fates_of(points) if assumptions.near > 0 else None
    found = _checked_crossing(curves, fates, fit_range, assumptions)
    return _as_fit(curves, found, assumptions, "predation", "alpha")


def _unresolved(curves: Curves, fates: Fates | None) -> NoEstimateError:
    if fates and fates.bracket:
        dying, settling = fates.bracket
        return NoEstimateError(
            f"the sweep does not resolve a threshold, but the predators die out at {dying:g} and settle at "
            f"{settling:g}; run closer rates between these, with a larger --size and --per-decade 10",
        )
    if fates and curves and set(curves) <= set(fates.settled):
        return NoEstimateError(
            f"the rates from {min(curves):g} to {max(curves):g} do not bracket the threshold, since the predators "
            "settle at all of them; add rates at which they die out",
        )
    return NoEstimateError(UNRESOLVED)


def _checked_crossing(
    curves: Curves,
    fates: Fates | None,
    fit_range: Range | None,
    assumptions: Assumptions,
) -> Crossing:
    """A number of predators that grows has no fates."""
    try:
        found = crossing(curves, fit_range, assumptions)
    except NoEstimateError:
        raise _unresolved(curves, fates) from None
    is_outside = found.outside > MOST_OUTSIDE
    if fates:
        # A density that has levelled off is straight too, so a fit can take an active rate for the critical one.
        alpha = found.exponent
        may_be_level = alpha.value - 2 * alpha.total_error < LEAST_ALPHA
        is_level = alpha.value < LEAST_ALPHA or (may_be_level and fates.has_settled_at(found.critical))
        if is_level or (is_outside and fates.bracket):
            raise _unresolved(curves, fates)
    if is_outside:
        raise NoEstimateError(
            f"the rates from {min(curves):g} to {max(curves):g} may not bracket the threshold, which seems to lie near "
            f"{found.critical.value:.4g}; run rates on both sides of that, or longer",
        )
    return found


def _as_fit(curves: Curves, found: Crossing, assumptions: Assumptions, option: str, exponent: str) -> Fit:
    grows = exponent == "theta"
    estimates = {"critical_rate": found.critical}
    if option == "predation":
        estimates["critical_predation"] = found.critical
    details: dict[str, object] = {"fit_range": found.fit_range}
    at_threshold = negated(found.exponent) if grows else found.exponent
    label = quoted(f"critical {option}", found.critical) + "\n"
    if assumptions.is_exponent_known:
        details[f"assumed_{exponent}"] = at_threshold.value
        label += f"$\\{exponent}$ = {at_threshold.value:g}, assumed"
    else:
        estimates[exponent] = at_threshold
        label += quoted(f"$\\{exponent}$", at_threshold)
    return Fit(estimates, details, [crossing_panel(curves, found, option, label, grows)])


def _densities(data: Replicas) -> Array:
    return resampled(data.predators, data.time)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    option = swept_rate(result)
    curves = curves_of(result, _densities)
    known = choices.exponent
    if next(all_points(result)).is_spreading:
        exponent, near = "theta", -(ROUGH_THETA if known is None else known)
    else:
        exponent, near = "alpha", ROUGH_ALPHA if known is None else known
        if near < LEAST_ALPHA:
            raise InputError(f"--exponent is α here, for a density that falls as t^−α, so it must exceed {LEAST_ALPHA}")
    assumptions = Assumptions(near, is_exponent_known=known is not None)
    fates = fates_of(ready_points(result, _densities)) if exponent == "alpha" else None
    found = _checked_crossing(curves, fates, choices.fit_range, assumptions)
    return [with_details(_as_fit(curves, found, assumptions, option, exponent), swept=option)]
