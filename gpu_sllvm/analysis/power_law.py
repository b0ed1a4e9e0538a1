"""Power laws in time. The local slope is fitted as exponent + c / t, where c absorbs a shift of the time origin."""

from functools import partial

import numpy as np

from gpu_sllvm.analysis.fit import TIME, Curve, Estimate, Panel, Range
from gpu_sllvm.analysis.resampling import (
    error_of,
    is_acceptable,
    is_small_correction,
    linear_fit,
    sensitivity,
)
from gpu_sllvm.analysis.series import SLOPE_FLOOR, local_slopes, middles
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError

LEAST_SPAN = 8  # a power law over a smaller factor in time is no evidence
WIDEST_SPAN = 100  # precise early points would outweigh all others, and can lie flat by chance
LARGEST_CORRECTION = 0.12  # of the slope, where a short run leaves no better range


def _within(edges: Array, fit_range: Range) -> Array:
    inside = np.flatnonzero((edges[:-1] >= fit_range[0] * 0.999) & (edges[1:] <= fit_range[1] * 1.001))
    if len(inside) < 3:
        raise NoEstimateError(
            f"t = {fit_range[0]:g} to {fit_range[1]:g} holds too little clear data; widen the --range",
        )
    return inside


def _fit(edges: Array, slopes: Array, errors: Array, fit_range: Range, bend: bool = False) -> tuple[Floats, Floats]:
    inside = _within(edges, fit_range)
    t = middles(edges)[inside]
    return linear_fit(np.stack([t**0, t[0] / t, t / t[-1]][: 2 + bend], axis=1), slopes[:, inside], errors[inside])


def _choose_range(edges: Array, slopes: Array, errors: Array, name: str) -> Range:
    """The longest that reaches to the end of the clear data, with a small correction, a good fit and no bend."""
    starts = edges[(edges * LEAST_SPAN <= edges[-1]) & (edges * WIDEST_SPAN >= edges[-1])]
    for begin in starts:
        fit_range = (float(begin), float(edges[-1]))
        coefficients, residuals = _fit(edges, slopes, errors, fit_range)
        bend = _fit(edges, slopes, errors, fit_range, bend=True)[0][:, 2]
        # With few replicas the jackknife can come out far too small, so the slopes' own errors are asked too.
        bend_error = np.linalg.norm(_fit(edges, np.diag(errors), errors, fit_range, bend=True)[0][:, 2])
        is_last_chance = begin == starts[-1] and abs(coefficients[0, 1]) < LARGEST_CORRECTION
        tolerances = np.hypot(errors[_within(edges, fit_range)], SLOPE_FLOOR)
        if (
            (is_small_correction(coefficients[0, 1], float(error_of(coefficients[:, 0]))) or is_last_chance)
            and is_acceptable(residuals, tolerances, 2)
            and abs(bend[0]) < max(0.03, 3.5 * np.maximum(error_of(bend), bend_error))
        ):
            return fit_range
    early, late = np.interp([edges[-1] / LEAST_SPAN, edges[-1]], middles(edges), slopes[0])
    raise NoEstimateError(
        f"the {name} follows no power law: its local slope goes from {early:.2f} to {late:.2f} by t = {edges[-1]:g}. "
        "Run at the rate that `gpu-sllvm threshold` finds, for some hundred predator lifetimes, or force a --range",
    )


def power_law(
    time: Array,
    rows: Array,
    fit_range: Range | None,
    name: str,
    sign: int = 1,
) -> tuple[Estimate, Range, list[Panel]]:
    """The exponent of t^(sign × exponent)."""
    edges, slopes, errors = local_slopes(time, rows)
    begin, end = fit_range = fit_range or _choose_range(edges, slopes, errors, name)
    coefficients = _fit(edges, slopes, errors, fit_range)[0]

    def over(other: Range) -> float:
        return float(_fit(edges, slopes, errors, other)[0][0, 0])

    others = ((begin / 1.5, end), (2 * begin, end), (begin, min(end, edges[-1]) / 2))
    shift = sensitivity(coefficients[0, 0], (partial(over, other) for other in others))
    estimate = Estimate(sign * coefficients[0, 0], float(error_of(coefficients[:, 0])), float(shift))

    t = middles(edges)[_within(edges, fit_range)]
    slope, correction = coefficients[0, 0], coefficients[0, 1] * t[0] / t
    shape = t**slope * np.exp(-correction)
    model = shape * np.exp(np.mean(np.log(np.interp(t, time, rows[0]) / shape)))
    shown = time > 0
    data = Curve(time[shown], rows[0, shown], error_of(rows)[shown])
    local = Curve(middles(edges), sign * slopes[0], error_of(slopes), style="points")
    return (
        estimate,
        fit_range,
        [
            Panel(TIME, name, [data, Curve(t, model, style="model")], "xy"),
            Panel(
                TIME,
                f"local exponent of\nthe {name}",
                [local, Curve(t, sign * (slope + correction), style="model")],
                "x",
            ),
        ],
    )
