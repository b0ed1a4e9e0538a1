"""Finite-size scaling at the threshold.

On a lattice of side L the predators die out in the end. Until then, the replicas that survive are in a
quasi-stationary state, with a density ρ, a moment ratio m = ⟨ρ²⟩/⟨ρ⟩², and a constant rate of extinction 1/τ.
At the threshold

    ln ρ = a − (β/ν⊥) ln L,    ln τ = a′ + z ln L,    m = m∞,

each up to a correction to scaling c (L₁/L)^ω, where L₁ is the smallest side. Fits with several ω and several
expected sizes of c are averaged. Off the threshold m drifts with L, which shows a wrong rate.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import exprel

from gpu_sllvm.analysis.extrapolation import FREE, Average, Data, Limit
from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range, quoted
from gpu_sllvm.analysis.replicas import all_points
from gpu_sllvm.analysis.resampling import error_of, estimate_from, resampled, sensitivity, widening
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.results.result import Result, sweep_of

# The averages begin when this share of the replicas is left. That is the same scaled time at every size, so what
# remains of the transient changes no exponent.
SETTLED_SURVIVAL = 0.75
LEAST_EXTINCTIONS = 3  # after that time
LEAST_SIZES = 3

CORRECTION_EXPONENTS = (0.5, 1, 2)
CORRECTION_WIDTHS = (0.05, 0.15)  # of the correction's slope against ln L at the smallest side
RATIO_SHARE = 0.2  # of those widths for m, since only m − 1 varies, and by less than the amplitudes do

# A drift dm/d ln L beyond this, and beyond its noise, means that the rate is off the threshold.
LARGEST_DRIFT, DRIFT_SIGNIFICANCE = 0.02, 3
USUAL_DRIFT = 0.05  # at a rate that misses by half a percent; a drift with a larger error is mostly noise


@dataclass(frozen=True)
class _State:
    """The quasi-stationary state of one size. Each array has the resampled rows."""

    size: float
    log_density: Floats
    log_lifetime: Floats
    moment_ratio: Floats
    begins_at: float
    extinctions: int


@dataclass(frozen=True)
class _Law:
    rows: Callable[[_State], Floats]
    slope_sign: int  # of the exponent in the slope against ln L; 0 for a quantity that has a limit
    bias: float  # per drift of m, as it is measured within 1.5% of the restricted model's threshold in two dimensions
    symbol: str
    label: str


LAWS = {
    "beta_over_nu": _Law(
        lambda state: state.log_density,
        -1,
        4,
        "$\\beta/\\nu_\\perp$",
        "density in surviving replicas",
    ),
    "z": _Law(lambda state: state.log_lifetime, 1, 8, "$z$", "lifetime $\\tau$ (MCS)"),
    "moment_ratio": _Law(lambda state: state.moment_ratio, 0, 1.3, "$m$", "moment ratio ⟨ρ²⟩/⟨ρ⟩²"),
}


def _lifetime(time: Array, survival: Array) -> float:
    """The most likely τ of an exponential decay, when each extinction is known only to lie between two samples."""
    gaps, died, lived_through = np.diff(time), -np.diff(survival), survival[1:]
    known_time = (lived_through * gaps).sum()
    if not (known_time > 0 and died.sum() > 0):
        raise NoEstimateError("its replicas die out between two samples; run with --per-decade 20")

    def surplus(lifetime: float) -> float:
        """The derivative of the log-likelihood by −1/τ."""
        return float(known_time - lifetime * (died / exprel(gaps / lifetime)).sum())

    # Each extinction lies between the beginning and the end of its interval, and that encloses τ.
    shortest = known_time / died.sum()
    longest = (known_time + (died * gaps).sum()) / died.sum()
    return float(brentq(surplus, shortest / 2, 2 * longest))


def _without_bias(moment_ratio: Floats) -> Floats:
    """m − 1 is a variance, which few replicas make too low by a factor. The jackknife measures that factor.

    It multiplies every row, since the noise of m − 1 is too low by the same one.
    """
    variance = moment_ratio - 1
    if not variance[0] > 0:
        return moment_ratio
    left_out = variance[1:]
    bias = (len(left_out) - 1) * (left_out.mean() - variance[0])
    return np.asarray(1 + variance * (1 - bias / variance[0]))


def _with_upper_error(moment_ratio: Estimate) -> Estimate:
    """A variance that comes out too low has too low an error as well, so the range of m reaches further up than down.

    That range is even in ln(m − 1). Two of the returned total errors reach its upper end.
    """
    variance = moment_ratio.value - 1
    if not variance > 0:
        return moment_ratio
    stretch = float(exprel(2 * min(moment_ratio.total_error / variance, 1)))
    return replace(moment_ratio, total_error=stretch * moment_ratio.total_error)


def _state(size: float, time: Array, density: Array) -> _State:
    is_alive = density > 0
    survival = resampled(is_alive, time)
    is_settled = (survival[0] <= SETTLED_SURVIVAL) & (time > 0)
    extinctions = int(is_alive[:, is_settled].any(axis=1).sum() - is_alive[:, is_settled][:, -1:].sum())
    if extinctions < LEAST_EXTINCTIONS:
        if survival[0, -1] == 0:
            raise NoEstimateError("too few replicas are seen dying out; run more --replicas, with --per-decade 20")
        raise NoEstimateError(
            f"{survival[0, -1]:.0%} of its replicas still have predators at t = {time[-1]:g}, so the run is too short "
            "or on the active side of the threshold; run more --steps",
        )
    late = time[is_settled]

    def integral(values: Array) -> Floats:
        return np.asarray(np.trapezoid(resampled(values[:, is_settled], late), late))

    time_alive = integral(is_alive)
    mean, mean_square = integral(density) / time_alive, integral(density**2) / time_alive
    lifetimes = [_lifetime(late, row[is_settled]) for row in survival]
    moment_ratio = _without_bias(mean_square / mean**2)
    return _State(size, np.log(mean), np.log(lifetimes), moment_ratio, float(late[0]), extinctions)


def _data(states: Sequence[_State], law: _Law) -> Data:
    """The errors serve as weights. They are pooled, since each is a constant over √extinctions."""
    values = np.array([law.rows(state)[0] for state in states])
    extinctions = np.array([state.extinctions for state in states])
    variances = np.array([error_of(law.rows(state)) ** 2 for state in states])
    constant = np.average(variances * extinctions, weights=extinctions)
    errors = np.sqrt(max(constant, np.finfo(float).eps) / extinctions)
    return Data(values, errors, memory=np.zeros(len(states)))


def _log_sizes(states: Sequence[_State]) -> Floats:
    return np.log([state.size / states[0].size for state in states])


def _average(states: Sequence[_State], law: _Law) -> Average:
    """The first term of each model is the one that is wanted."""
    if len(states) < LEAST_SIZES:
        raise NoEstimateError(f"finite-size scaling needs {LEAST_SIZES} sizes or more")
    log_size = _log_sizes(states)
    constant = np.ones(len(states))
    leading = [law.slope_sign * log_size, constant] if law.slope_sign else [constant]
    terms, widths = [], []
    for exponent in CORRECTION_EXPONENTS:
        correction = np.exp(-exponent * log_size) / exponent
        for width in CORRECTION_WIDTHS:
            terms.append([*leading, correction])
            widths.append([*(FREE for _ in leading), width if law.slope_sign else RATIO_SHARE * width])
    return Average(_data(states, law), np.array(terms), np.array(widths))


def _limit(states: Sequence[_State], law: _Law) -> Limit:
    return _average(states, law).amplitude(0)


def _drift(states: Sequence[_State]) -> Estimate:
    """The slope of the moment ratio against ln L."""
    data = _data(states, LAWS["moment_ratio"])
    (slope, _), covariance = np.polyfit(_log_sizes(states), data.values, 1, w=1 / data.errors, cov="unscaled")
    slope_error, _ = np.sqrt(np.diag(covariance))
    freedom = sum(state.extinctions - 1 for state in states)
    return Estimate(slope, slope_error, total_error=widening(freedom) * slope_error)


def _off_threshold(states: Sequence[_State], drift: Estimate) -> str:
    """Why the sweep is not at the threshold, or nothing."""
    if abs(drift.value) < max(LARGEST_DRIFT, DRIFT_SIGNIFICANCE * drift.total_error):
        return ""
    first, last = states[0], states[-1]
    side = "absorbing" if drift.value > 0 else "active"
    return (
        f"the moment ratio goes from {first.moment_ratio[0]:.3f} at size {first.size:g} to {last.moment_ratio[0]:.3f} "
        f"at {last.size:g}, so the rate is off the threshold, on its {side} side"
    )


def _estimate(states: Sequence[_State], law: _Law, drift: Estimate) -> Estimate:
    def value_over(kept: Sequence[_State]) -> float:
        return _limit(kept, law).value

    limit = _limit(states, law)
    credible_share = USUAL_DRIFT**2 / (USUAL_DRIFT**2 + drift.total_error**2)
    limit = replace(limit, systematic=max(limit.systematic, law.bias * credible_share * abs(drift.value)))
    # Leaving out a size moves the value mostly by noise, and the corrections already allow for the rest.
    estimate = limit.estimate([law.rows(state)[:, np.newaxis] for state in states], shift=0)
    shift = sensitivity(limit.value, (partial(value_over, kept) for kept in (states[1:], states[:-1])))
    estimate = replace(estimate, range_sensitivity=float(shift))
    return estimate if law.slope_sign else _with_upper_error(estimate)


def _law_panel(states: Sequence[_State], fitted: Sequence[_State], law: _Law, estimate: Estimate) -> Panel:
    sizes, fitted_sizes = np.array([state.size for state in states]), np.array([state.size for state in fitted])
    values = np.array([law.rows(state)[0] for state in states])
    errors = np.array([error_of(law.rows(state)) for state in states])
    model = _average(fitted, law).fitted
    if law.slope_sign:  # then the rows are logarithms
        values, model = np.exp(values), np.exp(model)
        errors = errors * values
    curves = [
        Curve(sizes, values, errors, style="points"),
        Curve(fitted_sizes, model, label=quoted(law.symbol, estimate), style="model"),
    ]
    return Panel("side $L$ (sites)", law.label, curves, "xy" if law.slope_sign else "x")


def _collapse_panel(time: Array, densities: dict[float, Array], estimates: dict[str, Estimate]) -> Panel:
    """With the right exponents, the mean densities of all sizes fall on one curve once the start is forgotten."""
    curves = []
    for size, density in densities.items():
        if len(density) > 1:
            rows = resampled(density, time) * size ** estimates["beta_over_nu"].value
            curves.append(Curve(time / size ** estimates["z"].value, rows[0], error_of(rows), f"L = {size:g}"))
    return Panel("$t/L^z$ (MCS)", "$\\rho\\,L^{\\beta/\\nu_\\perp}$ over all replicas", curves, "xy")


def _summary(state: _State) -> dict[str, object]:
    def unlogged(rows: Floats) -> dict[str, float]:
        return vars(estimate_from(np.exp(rows)))

    return {
        "size": state.size,
        "density": unlogged(state.log_density),
        "lifetime": unlogged(state.log_lifetime),
        "moment_ratio": vars(estimate_from(state.moment_ratio)),
        "from_time": state.begins_at,
    }


def finite_size(
    time: ArrayLike,
    sizes: ArrayLike,
    densities: Sequence[ArrayLike],
    fit_range: Range | None = None,
) -> Fit:
    """β/ν⊥, z and the moment ratio, from lattices of several sizes at the threshold.

    Args:
        time: The times of the samples in MCS, at [time]. They should go on until most replicas have died out.
        sizes: The side of each lattice in sites, at [size].
        densities: For each size, the predators per site at [replica, time].
        fit_range: The smallest and the largest side to fit. By default all are fitted.

    Returns:
        `beta_over_nu`, `z` and `moment_ratio`. The details hold the `fit_range`, and under `points` the density,
        lifetime and moment ratio of each size, or why it is `refused`. If `fit_range` forces a fit off the
        threshold, `effective` says so.

    Raises:
        NoEstimateError: If fewer than three sizes are seen dying out, or the rate is off the threshold.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time, sizes = np.geomspace(10, 1e5, 81), [16, 32, 64, 128]
        >>> lives = np.random.default_rng(0).exponential(size=(200, 1))
        >>> densities = [size**-0.8 * (time < lives * size**1.75) for size in sizes]
        >>> fit = analysis.finite_size(time, sizes, densities)
        >>> round(fit["beta_over_nu"].value, 1), round(fit["z"].value * 4) / 4
        (0.8, 1.75)
    """
    t, sides = np.asarray(time), np.ravel(sizes).tolist()
    if len(sides) != len(densities) or len(set(sides)) != len(sides) or min(sides, default=1) <= 0:
        raise InputError(f"the {len(densities)} densities need as many different, positive sizes, not {sides}")
    by_size = {side: np.asarray(density, dtype=float) for side, density in zip(sides, densities, strict=True)}
    by_size = dict(sorted(by_size.items()))
    states, points = [], []
    for size, density in by_size.items():
        try:
            states.append(_state(size, t, density))
            points.append(_summary(states[-1]))
        except NoEstimateError as refusal:
            points.append({"size": size, "refused": str(refusal)})

    smallest, largest = fit_range or (0, math.inf)
    fitted = [state for state in states if smallest <= state.size <= largest]
    if len(fitted) < LEAST_SIZES:
        reasons = [f". At size {point['size']}, {point['refused']}" for point in points if "refused" in point]
        raise NoEstimateError(
            f"finite-size scaling needs {LEAST_SIZES} sizes that are seen dying out, and has {len(fitted)}"
            + "".join(reasons[:1]),
        )
    drift = _drift(fitted)
    details: dict[str, object] = {"fit_range": (fitted[0].size, fitted[-1].size), "points": points}
    if reason := _off_threshold(fitted, drift):
        if fit_range is None:
            raise NoEstimateError(f"{reason}. Run at the rate that `gpu-sllvm threshold` finds, or force a --range")
        details["effective"] = reason
    estimates = {name: _estimate(fitted, law, drift) for name, law in LAWS.items()}
    panels = [_law_panel(states, fitted, law, estimates[name]) for name, law in LAWS.items()]
    return Fit(estimates, details, [*panels, _collapse_panel(t, by_size, estimates)])


def of_result(result: Result, choices: Choices) -> list[Fit]:
    sweep = sweep_of(result)
    if sweep.varied != ["size"] or sweep.is_mean_field:
        raise NoEstimateError("finite-size scaling needs a simulation that sweeps --size alone, as in --size 16,32,64")
    points = list(all_points(result))
    samples = min(len(data.time) for data in points)  # the population limit may have stopped some
    densities = [data.record("predator_count")[:, :samples] / data.point.sites for data in points]
    sizes = [data.point.size for data in points]
    return [finite_size(points[0].time[:samples], sizes, densities, choices.fit_range)]
