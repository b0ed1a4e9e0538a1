"""The critical decay of the density, ρ ~ t^−α. α is the limit of the local exponent −d ln ρ / d ln t."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.finite_time import crossing_panel
from gpu_sllvm.analysis.fit import Choices, Fit, Range, quoted
from gpu_sllvm.analysis.local_exponents import LEAST_SPAN, LocalExponents, local_exponents
from gpu_sllvm.analysis.power_law import (
    OffThresholdError,
    PowerLaw,
    curve_panel,
    exponent_panel,
    off_threshold,
    power_law,
)
from gpu_sllvm.analysis.rate_scan import LEAST_ALPHA, ROUGH_ALPHA, at_critical, curves_of
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point, swept_rate
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

NAME = "predator density"
LARGEST_ALPHA = 1  # the mean field's; fluctuations only slow a critical decay down
MOST_EXTINCT = 0.02
LARGEST_SCATTER = 0.4  # between replicas, relatively; it grows as (ξ/L)^(d/2), and is 0.57 on a lattice that ξ fills
ROUGH = 0.25  # an α with this relative error is no result, if the lattice has cut the run short
SHOWN_SLOPES = 12


class SmallLatticeError(NoEstimateError):
    """The correlations have reached the size of the lattice."""


def decay(time: ArrayLike, density: ArrayLike, fit_range: Range | None = None) -> Fit:
    """The exponent α of a density that decays as t^−α, in any universality class.

    Args:
        time: The times of the samples in MCS, at [time].
        density: The predator density or count, at [replica, time].
        fit_range: The first and the last time to fit. By default they come from the data.

    Returns:
        `alpha`. The details hold the `fit_range`, the `local_slope` at the last times, and the chance that the run is
        `off_threshold`. If α is only an effective exponent, `effective` says why.

    Raises:
        NoEstimateError: If the run is off the threshold or too short, or its lattice too small.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time = np.geomspace(1, 1e5, 51)
        >>> noise = np.random.default_rng(0).normal(0, 0.001, (16, 51)).cumsum(axis=1)
        >>> fit = analysis.decay(time, (time + 100) ** -0.45 * (1 + noise))
        >>> round(fit["alpha"].value, 2)
        0.45
    """
    t, rows = np.asarray(time), resampled(density, time)
    if not rows[0, t > 0].any():
        raise NoEstimateError("there are no predators, or they have died out at once; run with more --predators")
    if fit_range:
        law = _decaying(t, rows, fit_range)
    else:
        law = _while_lattice_is_large(t, rows, _lattice_felt_at(t, np.asarray(density)))
    slopes = [
        {"time": when, "alpha": alpha, "error": error}
        for when, alpha, error in zip(law.local.time, law.local.values, error_of(law.local.rows), strict=True)
    ]
    details = {"fit_range": law.fit_range, "off_threshold": law.off_threshold, "local_slope": slopes[-SHOWN_SLOPES:]}
    if law.caveat:
        details["effective"] = law.caveat
    label = quoted("effective $\\alpha$" if law.caveat else "$\\alpha$", law.exponent)
    return Fit({"alpha": law.exponent}, details, [curve_panel(t, rows, law, NAME, label), exponent_panel(law, NAME)])


def _lattice_felt_at(time: Array, density: Array) -> float:
    """When the replicas begin to die out or to differ widely, which those of an infinite lattice never do."""
    extinct = np.mean(density <= 0, axis=0)
    is_felt = (extinct > MOST_EXTINCT) | (density.std(axis=0, ddof=1) > LARGEST_SCATTER * density.mean(axis=0))
    return float(min(time[is_felt & (time > 0)], default=math.inf))


def _decaying(time: Array, rows: Array, fit_range: Range | None) -> PowerLaw:
    try:
        law = power_law(time, rows, fit_range, NAME)
    except NoEstimateError:
        _refuse_plain_phase(local_exponents(time, rows))
        raise
    if law.exponent.value < LEAST_ALPHA:
        raise off_threshold(NAME, "it levels off instead of decaying", is_dying=False)
    if _may_be_level(law):
        raise OffThresholdError(
            f"the {NAME} decays so little that it may be levelling off, as it does off the threshold, on its active "
            "side. Run more --steps or more --replicas, at the threshold",
        )
    return law


def _may_be_level(law: PowerLaw) -> bool:
    """A short range must resolve α itself. A long one need only show that the density still falls at its end."""
    if law.caveat:
        return law.exponent.value < 3 * law.spread
    inside = law.local.within(law.fit_range)
    late = inside.only(inside.ends * LEAST_SPAN > inside.ends[-1])
    return bool(late.values.mean() < max(LEAST_ALPHA, 2 * np.linalg.norm(late.errors) / len(late)))


def _refuse_plain_phase(local: LocalExponents) -> None:
    last, error = local.values[-2:].mean(), local.errors[-2:].mean()
    if last - 2 * error > LARGEST_ALPHA:
        raise off_threshold(NAME, f"by t = {local.ends[-1]:g} it falls as fast as t^−{last:.1f}", is_dying=True)
    if abs(last) + 2 * error < LEAST_ALPHA:
        raise off_threshold(NAME, "it levels off instead of decaying", is_dying=False)


def _while_lattice_is_large(time: Array, rows: Array, felt_at: float) -> PowerLaw:
    if math.isinf(felt_at):
        return _decaying(time, rows, None)
    too_small = SmallLatticeError(
        f"the lattice is too small: from t = {felt_at:g} on its replicas die out or differ widely, "
        "before a power law shows. Run a larger --size",
    )
    before = time < felt_at
    try:
        law = _decaying(time[before], rows[:, before], None)
    except OffThresholdError:
        raise
    except NoEstimateError:
        raise too_small from None
    if law.caveat or law.spread > ROUGH * law.exponent.value:
        raise too_small
    return law


def refuse_single_predator(data: Replicas) -> None:
    if data.is_spreading:
        raise NoEstimateError("this run starts from a single predator; run `analyze spreading`, or a random --start")


def of_result(result: Result, choices: Choices) -> list[Fit]:
    refuse_single_predator(Replicas(result, 0))
    if choices.critical is None:
        return fit_each_point(result, lambda data: decay(data.time, data.predators, choices.fit_range))
    curves = curves_of(result, lambda data: resampled(data.predators, data.time))
    found = at_critical(curves, choices, ROUGH_ALPHA)
    panel = crossing_panel(curves, found, swept_rate(result), quoted("$\\alpha$", found.exponent))
    return [Fit({"alpha": found.exponent}, {"fit_range": found.fit_range}, [panel])]
