"""The collapse of the decays on both sides of the threshold.

Near the critical rate λ_c the predator density obeys

    ρ(t) = t^(−α) F±(t |Δ|^(zν)),    Δ = λ/λ_c − 1,

with one function F₋ for all rates below λ_c, and one function F₊ for all above it.
"""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.apply import analyze
from gpu_sllvm.analysis.fit import Curve, Panel
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.plots.averages import curves_of
from gpu_sllvm.plots.drawing import draw, set_title
from gpu_sllvm.plots.legends import add_legend, note
from gpu_sllvm.plots.names import short_name
from gpu_sllvm.plots.stationary_states import values_of
from gpu_sllvm.results.result import Result, sweep_of

# The start of a run is no part of the scaling law, so only times from this fraction of the last one on are drawn.
EARLIEST_SHARE = 1 / 10
GIVEN, FITTED, UNIVERSAL = "given", "fitted", "directed percolation"


@dataclass(frozen=True)
class _Number:
    value: float
    origin: str


@dataclass(frozen=True)
class _Law:
    critical: _Number
    alpha: _Number
    z_nu: _Number


def _fitted(result: Result) -> dict[str, float]:
    try:
        (fit,) = analyze("threshold", result)
    except NoEstimateError as refusal:
        raise NoEstimateError(f"{refusal}. With --critical the collapse needs no fit") from None
    return {name: estimate.value for name, estimate in fit.items()}


def _law(result: Result, critical: float | None, alpha: float | None, z_nu: float | None) -> _Law:
    """Each number is the caller's, or else the fit's, or else directed percolation's."""
    fitted = _fitted(result) if critical is None else {}
    dim = sweep_of(result).points[0].dim

    def number(name: str, flag: str, given: float | None) -> _Number:
        if given is not None:
            if not 0 < given < math.inf:
                raise InputError(f"{flag} must be positive, not {given}")
            return _Number(given, GIVEN)
        if name in fitted:
            return _Number(fitted[name], FITTED)
        return _Number(getattr(DIRECTED_PERCOLATION[dim], name), UNIVERSAL)

    return _Law(
        critical=number("critical_rate", "--critical", critical),
        alpha=number("alpha", "--alpha", alpha),
        z_nu=number("z_nu", "--z-nu", z_nu),
    )


def scaling(
    result: Result,
    ax: Axes | None = None,
    *,
    critical: float | None = None,
    alpha: float | None = None,
    z_nu: float | None = None,
) -> Axes:
    """Draw ρ t^α against t |λ/λ_c − 1|^(zν), for the predator density ρ of a sweep across the threshold.

    With the right three numbers, the curves fall on one branch below the threshold and on one above it. The title
    gives the numbers, and the legend says where they come from.

    Args:
        result: A sweep over one rate, which need not be the predation rate λ.
        ax: The axes to draw on. By default a new figure is made.
        critical: The critical value of that rate. By default `analyze("threshold", result)` fits it.
        alpha: The exponent α. By default it is that of the fit, or with `critical` that of directed percolation.
        z_nu: The exponent zν. By default it is that of directed percolation.

    Returns:
        The axes.

    Raises:
        InputError: If the sweep does not vary exactly one rate.
        NoEstimateError: If `critical` is not given and cannot be fitted.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.038, 0.04, 0.045], steps=5000, per_decade=10, quiet=True)
        >>> ax = gpu_sllvm.plots.scaling(result, critical=0.04222)
    """
    varied = sweep_of(result).varied
    if len(varied) != 1 or varied == ["size"] or "predator_number" in result:
        raise InputError(
            "the collapse needs a sweep over one rate from a filled lattice, as in --predation 0.04:0.045:0.001",
        )
    law = _law(result, critical, alpha, z_nu)
    distances = abs(values_of(result, varied[0]) / law.critical.value - 1)
    earliest = EARLIEST_SHARE * result.time[-1]
    is_late = result.time >= earliest
    time = result.time[is_late].astype(float)
    factor = time**law.alpha.value

    curves, at_threshold = [], []
    for distance, decay in zip(distances, curves_of(result, "predator_density", None), strict=True):
        if math.isclose(distance, 0, abs_tol=1e-9):
            at_threshold.append(decay.label)
            continue
        scaled_time = time * distance**law.z_nu.value
        curves.append(
            Curve(scaled_time, factor * decay.y[is_late], factor * np.asarray(decay.error)[is_late], decay.label),
        )

    rate = short_name(result, varied[0])
    x_label = f"$t$ |{rate}/{rate}$_c$ − 1|$^{{z\\nu}}$ (MCS), from $t$ = {time[0]:g} on"
    ax = draw(Panel(x_label, "$\\rho\\,t^\\alpha$", curves, "xy"), ax, result)
    set_title(ax, f"{rate}$_c$ = {law.critical.value:.5g}, α = {law.alpha.value:.3f}, zν = {law.z_nu.value:.3f}")
    for name, number in ((f"{rate}$_c$", law.critical), ("α", law.alpha), ("zν", law.z_nu)):
        note(ax, f"{name}: {number.origin}")
    for label in at_threshold:
        note(ax, f"{label} is the threshold, and has no place on this axis")
    add_legend(ax)
    return ax
