"""The critical rate from a sweep across it, by finite-time scaling of the local slope:

    −d ln ρ / d ln t = α + c / t + a₁ x + a₂ x² + a₃ x³,    x = (λ − λ_c) t^(1/zν).

α is fitted too, so λ_c is where the decay is straight, whatever its exponent.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from gpu_sllvm.analysis.fit import TIME, Choices, Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.resampling import (
    error_of,
    is_acceptable,
    is_small_correction,
    linear_fit,
    resampled,
    sensitivity,
)
from gpu_sllvm.analysis.scaling import require_predation_scan
from gpu_sllvm.analysis.series import SLOPE_FLOOR, local_slopes, middles
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result, sweep_of

REACH = 0.33  # the polynomial serves for slopes this near the critical one
NO_CROSSING = (
    "the sweep does not resolve a threshold; run rates closer on both sides of it, for some hundred predator lifetimes"
)


class _Slopes:
    """The local slopes of all points in one list, with the rows that resample each point in turn."""

    def __init__(self, curves: list[tuple[float, Array, Array, Array]], z_nu: float) -> None:
        self.z_nu = z_nu
        self.rate = np.concatenate([np.full(len(t), rate) for rate, t, _, _ in curves])
        self.time, self.errors = (np.concatenate([curve[k] for curve in curves]) for k in (1, 3))
        self.slope = np.concatenate([rows[0] for _, _, rows, _ in curves])
        self.resamples = []
        for rate, _, rows, _ in curves:
            self.resamples.append(np.tile(self.slope, (len(rows), 1)))
            self.resamples[-1][:, self.rate == rate] = rows

    def within(self, begin: float, end: float) -> Array:
        inside = (self.time >= begin) & (self.time <= end)
        if inside.sum() < 10 or len(set(self.rate[inside])) < 2:
            raise NoEstimateError(NO_CROSSING)
        return inside

    def _design(self, inside: Array, critical: float) -> Floats:
        t = self.time[inside]
        x = (self.rate[inside] - critical) * t ** (1 / self.z_nu)
        return np.stack([t**0, t.min() / t, x, x**2, x**3], axis=1)

    def fit(self, inside: Array) -> tuple[float, Floats, Floats]:
        def at(critical: float) -> tuple[Floats, Floats]:
            return linear_fit(self._design(inside, critical), self.slope[None, inside], self.errors[inside])

        def misfit(critical: float) -> float:
            return float(((at(critical)[1] / self.errors[inside]) ** 2).sum())

        grid = np.linspace(self.rate.min(), self.rate.max(), 101)
        best = int(np.argmin([misfit(one) for one in grid]))
        if best in (0, len(grid) - 1):
            raise NoEstimateError(NO_CROSSING)
        critical = minimize_scalar(misfit, bounds=grid[[best - 1, best + 1]], options={"xatol": 1e-9 * grid[0]}).x
        return critical, at(critical)[0][0], at(critical)[1]

    def fit_errors(self, inside: Array, critical: float, coefficients: Array) -> Floats:
        """Of α and λ_c, from the fit linearised at its optimum."""
        design, step = self._design(inside, critical), 1e-7 * critical
        along = (self._design(inside, critical + step) - design) @ coefficients / step
        fits = (
            linear_fit(np.column_stack([design, along]), rows[:, inside], self.errors[inside])[0]
            for rows in self.resamples
        )
        return np.asarray(np.sqrt(sum(error_of(one)[[0, -1]] ** 2 for one in fits)))


def threshold(
    time: ArrayLike,
    predation: ArrayLike,
    densities: Sequence[ArrayLike],
    fit_range: Range | None = None,
    *,
    near: float = 0.45,
    z_nu: float = 1.295,
) -> Fit:
    """From a density[replica, time] for each predation rate.

    `near` is roughly α, and only selects the data. The defaults are those of two dimensions.
    """
    curves, drawn = [], []
    for rate, density in zip(np.asarray(predation), densities, strict=True):
        rows = resampled(density, time)
        with suppress(NoEstimateError):
            edges, slopes, errors = local_slopes(np.asarray(time), rows)
            drawn.append(Curve(middles(edges), -slopes[0], error_of(slopes), f"predation {rate:g}"))
            close = np.flatnonzero(abs(slopes[0] + near) < REACH)
            if len(close):  # the last unbroken stretch
                kept = np.split(close, np.flatnonzero(np.diff(close) > 3) + 1)[-1]
                kept = np.arange(kept[0], kept[-1] + 1)
                curves.append((rate, middles(edges)[kept], -slopes[:, kept], errors[kept]))
    if len(curves) < 2:
        raise NoEstimateError(NO_CROSSING)
    data = _Slopes(curves, z_nu)

    def suits(begin: float) -> bool:
        with suppress(NoEstimateError):
            inside = data.within(begin, np.inf)
            critical, coefficients, residuals = data.fit(inside)
            error = data.fit_errors(inside, critical, coefficients)[0]
            is_small = is_small_correction(coefficients[1], error) and abs(coefficients[0] - near) < REACH / 2
            return bool(is_small and is_acceptable(residuals, np.hypot(data.errors[inside], SLOPE_FLOOR), 6))
        return False

    if not fit_range:
        starts = data.time.max() / 1.5 ** np.arange(11, 4, -1)
        start = next(filter(suits, starts[starts >= data.time.min()]), None)
        if start is None:
            raise NoEstimateError(NO_CROSSING)
        fit_range = (start, data.time.max())
    inside = data.within(*fit_range)
    critical, coefficients, _ = data.fit(inside)
    errors = data.fit_errors(inside, critical, coefficients)

    def over(begin: float, end: float) -> tuple[float, float]:
        found = data.fit(data.within(begin, end))
        return found[1][0], found[0]

    begin, end = data.time[inside].min(), data.time[inside].max()
    shifts = sensitivity(
        (coefficients[0], critical),
        (partial(over, *one) for one in ((2 * begin, end), (begin, end / 2))),
    )
    shown = [
        Curve(one.x[keep], one.y[keep], np.asarray(one.error)[keep], one.label)
        for one in drawn
        if (keep := abs(one.y - near) < 2 * REACH).any()
    ]
    span = np.geomspace(begin, end)
    model = Curve(span, coefficients[0] + coefficients[1] * begin / span, label="at the threshold", style="model")
    return Fit(
        {
            "critical_predation": Estimate(critical, errors[1], shifts[1]),
            "alpha": Estimate(coefficients[0], errors[0], shifts[0]),
        },
        {"fit_range": (begin, end)},
        [Panel(TIME, "local exponent $\\alpha(t)$", [*shown, model], "x")],
    )


def _of_sweep(result: Result, fit_range: Range | None) -> Fit:
    require_predation_scan(result)
    sweep = sweep_of(result)
    point = sweep.points[0]
    if point.model != "restricted" or not (universal := DIRECTED_PERCOLATION.get(point.dim)):
        raise NoEstimateError("only the restricted model in two to four dimensions has this threshold")
    ready = {
        one.value("predation"): counts
        for k, one in enumerate(sweep.points)
        if len(counts := result.counts("predator_count", k)) > 1
    }
    if not ready:
        raise NoEstimateError("errors need at least two finished replicas; run --replicas 8 or more")
    is_spreading = point.start.kind == "single-predator"
    near = -universal.theta(point.dim) if is_spreading else universal.alpha
    fit = threshold(sweep.sampling.times, list(ready), list(ready.values()), fit_range, near=near, z_nu=universal.z_nu)
    if is_spreading:
        theta = replace(fit["alpha"], value=-fit["alpha"].value)
        fit = replace(fit, estimates={"critical_predation": fit["critical_predation"], "theta": theta})
    return fit


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return [_of_sweep(result, choices.fit_range)]
