"""Power laws in the distance from the threshold, as for zν and β."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.resampling import is_acceptable, linear_fit, sensitivity
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.options.option import key
from gpu_sllvm.results.result import Result, sweep_of

FARTHEST = 0.3  # from the threshold, relatively
FLOOR = 0.003  # smaller relative deviations do not rule a range out


def critical_exponent(
    predation: ArrayLike,
    values: ArrayLike,
    errors: ArrayLike,
    critical: float,
    fit_range: Range | None = None,
) -> Fit:
    """The `exponent` of values ~ |λ / λ_c − 1|^exponent, from independent points, with an amplitude for each side.

    `fit_range` is in |λ / λ_c − 1|. By default the farthest points are dropped until the rest fit.
    """
    offset, y = np.asarray(predation) / critical - 1, np.asarray(values, dtype=float)
    distance, relative = abs(offset), np.maximum(np.asarray(errors) / y, 1e-9)

    def fit(begin: float, end: float) -> tuple[Array, float, Array, Array]:
        inside = (distance >= begin) & (distance <= end) & (distance > 0)
        sides = [side for side in (offset[inside] < 0, offset[inside] > 0) if side.any()]
        if inside.sum() < 2 + max(1, len(sides)):
            raise NoEstimateError(
                f"this needs three points with estimates on one side of --critical and within {FARTHEST:.0%} of it; "
                "run more points, or more --steps",
            )
        design = np.stack([np.log(distance[inside]), *sides], axis=1)
        # The further rows move each point by its error, and so carry the errors through the fit.
        rows = np.log(y[inside]) + np.vstack([np.zeros(inside.sum()), np.diag(relative[inside])])
        coefficients, residuals = linear_fit(design, rows, relative[inside])
        return (coefficients[0], float(np.linalg.norm(coefficients[1:, 0] - coefficients[0, 0])), residuals, inside)

    begin, end = fit_range or (0, FARTHEST)
    best, error, residuals, inside = fit(begin, end)
    while not fit_range and not is_acceptable(residuals, np.hypot(relative[inside], FLOOR), len(best)):
        try:
            best, error, residuals, inside = fit(begin, distance[inside].max() * 0.999)
        except NoEstimateError:
            break
    # Points that still scatter beyond their errors widen the error of the exponent.
    if not is_acceptable(residuals, relative[inside], len(best)):
        error *= np.sqrt(((residuals / relative[inside]) ** 2).sum() / (inside.sum() - len(best)))
    begin, end = distance[inside].min(), distance[inside].max()
    others = ((1.001 * begin, end), (begin, 0.999 * end), (begin, 2 * end))
    shift = sensitivity(best[0], (partial(lambda other: fit(*other)[0][0], other) for other in others))

    curves = []
    for label, side in (("below", offset < 0), ("above", offset > 0)):
        if side.any():
            model = (y[inside] / np.exp(residuals))[side[inside]]
            curves.append(Curve(distance[side], y[side], (y * relative)[side], f"{label} the threshold", "points"))
            curves.append(Curve(distance[inside & side], model, style="model"))
    panel = Panel("$|\\lambda/\\lambda_c - 1|$", "value", curves, "xy")
    return Fit({"exponent": Estimate(best[0], error, float(shift))}, {"fit_range": (begin, end)}, [panel])


def require_predation_scan(result: Result) -> None:
    if (varied := sweep_of(result).varied) != ["predation"]:
        found = f"these differ in {', '.join(map(key, varied))}" if varied else "this result has one point"
        raise NoEstimateError(f"fitting points together needs a sweep over --predation alone, but {found}")


def exponent_of_points(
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
