"""Power laws in the distance Δ = |r/r_c − 1| of a rate from its critical value, as for β and zν:

    ln y = A + e ln Δ + c₁ Δ^ω + c₂ Δ + c₃ Δ².

The exponent e is the limit of the local exponent as Δ → 0. One model has ω = 1/4 and one ω = 1/2. Each side of the
threshold has its own A and its own corrections.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.extrapolation import FREE, Average, Data
from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range, negated, quoted
from gpu_sllvm.analysis.local_exponents import CORRECTION_EXPONENTS, ROUNDING
from gpu_sllvm.analysis.resampling import sensitivity, total_error
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError, NoEstimateError

FARTHEST = 0.3
LEAST_RELATIVE_ERROR = 3e-4
# At [model, term], for A and for each correction. At Δ = 1 a correction may be about as large as the power law itself.
SIDE_WIDTHS = np.array([[FREE, 0.7, 0, 1, 1], [FREE, 0, 0.7, 1, 1]])
SYMBOLS = {"beta": "$\\beta$", "z_nu": "$z\\nu$"}


@dataclass(frozen=True)
class _Points:
    offset: Floats  # r/r_c − 1
    values: Floats
    errors: Floats  # statistical, and relative
    total_errors: Floats  # relative

    @property
    def distance(self) -> Floats:
        return abs(self.offset)

    @property
    def sides(self) -> dict[str, Array]:
        both = {"below": self.offset < 0, "above": self.offset > 0}
        return {name: side for name, side in both.items() if side.any()}

    def within(self, fit_range: Range) -> "_Points":
        kept = (self.distance >= fit_range[0]) & (self.distance <= fit_range[1]) & (self.distance > 0)
        points = _Points(self.offset[kept], self.values[kept], self.errors[kept], self.total_errors[kept])
        if kept.sum() < 2 + max(1, len(points.sides)):
            raise NoEstimateError(
                f"this needs three points with estimates on one side of --critical and within {FARTHEST:.0%} of it; "
                "run more points, or more --steps",
            )
        return points

    def fit(self) -> Average:
        powers = np.array([self.distance**exponent for exponent in (0, *CORRECTION_EXPONENTS)])
        terms = np.vstack([np.log(self.distance), *(powers * side for side in self.sides.values())])
        widths = np.column_stack([np.full(len(SIDE_WIDTHS), FREE), np.tile(SIDE_WIDTHS, len(self.sides))])
        return Average(Data(np.log(self.values), self.total_errors, np.zeros(len(self.values))), terms, widths)

    @property
    def free_terms(self) -> int:
        return 1 + len(self.sides)


def critical_exponent(
    predation: ArrayLike,
    values: ArrayLike,
    errors: ArrayLike,
    critical: float,
    fit_range: Range | None = None,
    *,
    critical_error: float = 0.0,
    total_errors: ArrayLike | None = None,
) -> Fit:
    """The exponent of values ~ |r/r_c − 1|^exponent, from independent points.

    Args:
        predation: The values r of the swept rate, at [point]. It may be any rate.
        values: A positive estimate for each, such as a stationary density or a relaxation time.
        errors: Their statistical errors.
        critical: The critical rate r_c.
        fit_range: The least and the largest |r/r_c − 1| to fit. By default the farthest points are dropped until
            the rest fit, and all beyond 0.3.
        critical_error: The standard error of r_c, which becomes part of the total error.
        total_errors: The values' total errors, if they are larger than `errors`.

    Returns:
        `exponent`, and in the details the `fit_range`.

    Raises:
        NoEstimateError: If there are fewer than three points within the range.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> distance = np.geomspace(0.01, 0.2, 6)
        >>> fit = analysis.critical_exponent(2 + 2 * distance, distance**0.58, 0.001 * distance**0.58, critical=2)
        >>> round(fit["exponent"].value, 2)
        0.58
    """
    y, statistical = np.asarray(values, dtype=float), np.asarray(errors)
    if not (y > 0).all():
        raise InputError("a power law needs positive values; leave out the points of the absorbing phase")
    total = statistical if total_errors is None else np.asarray(total_errors)
    every = _Points(np.asarray(predation) / critical - 1, y, statistical / y, np.hypot(total / y, LEAST_RELATIVE_ERROR))
    points = every.within(fit_range) if fit_range else _nearest_that_fit(every)
    average = points.fit()
    if not average.is_acceptable(points.free_terms):  # points that scatter beyond their errors have larger ones
        scatter = math.sqrt(average.misfit / (len(points.values) - points.free_terms))
        points = replace(points, total_errors=scatter * points.total_errors)
        average = points.fit()
    limit = average.amplitude(0)

    def limit_over(other: Range) -> float:
        return every.within(other).fit().amplitude(0).value

    nearest, farthest = float(points.distance.min()), float(points.distance.max())
    others = ((nearest * ROUNDING, farthest), (nearest, farthest / ROUNDING))
    shift = float(sensitivity(limit.value, (partial(limit_over, other) for other in others)))
    # Moving r_c changes each ln Δ, as if each ln y had changed by e times that.
    moved_distances = (1 + points.offset) / points.offset * critical_error / critical
    from_critical = abs(limit.value * limit.influence @ moved_distances)
    from_points = total_error(np.linalg.norm(limit.influence * points.total_errors), shift, limit.systematic)
    error = float(np.linalg.norm(limit.influence * points.errors))
    exponent = Estimate(limit.value, error, shift, math.hypot(from_points, from_critical))
    panel = _panel(every, points, average, quoted("exponent", exponent))
    return Fit({"exponent": exponent}, {"fit_range": (nearest, farthest)}, [panel])


def _nearest_that_fit(every: _Points) -> _Points:
    points = every.within((0, FARTHEST))
    while not points.fit().is_acceptable(points.free_terms):
        try:  # a tenth of them at a time, so that a dense sweep takes few rounds
            points = points.within((0, np.quantile(points.distance, 0.9, method="higher") / ROUNDING))
        except NoEstimateError:
            break
    return points


def _panel(every: _Points, fitted: _Points, average: Average, label: str) -> Panel:
    curves = [
        Curve(
            every.distance[side],
            every.values[side],
            (every.values * every.total_errors)[side],
            f"{name} the threshold",
            "points",
        )
        for name, side in every.sides.items()
    ]
    for side in fitted.sides.values():
        order = np.flatnonzero(side)[np.argsort(fitted.distance[side])]
        curves.append(Curve(fitted.distance[order], np.exp(average.fitted[order]), label=label, style="model"))
        label = ""  # one entry in the legend serves both sides
    return Panel("relative distance from the critical rate", "value", curves, "xy")


def exponent_of_points(
    estimates: Mapping[float, Estimate],
    fits: Sequence[Fit],
    option: str,
    choices: Choices,
    name: str,
    y_label: str,
    diverges: bool = False,
) -> Fit:
    """For --critical: the exponent `name` of these estimates by rate, with every point's own fit in the details."""
    assert choices.critical is not None
    fit = critical_exponent(
        list(estimates),
        [one.value for one in estimates.values()],
        [one.error for one in estimates.values()],
        choices.critical,
        choices.fit_range,
        critical_error=choices.critical_error,
        total_errors=[one.total_error for one in estimates.values()],
    )
    exponent = negated(fit["exponent"]) if diverges else fit["exponent"]
    points = []
    for one in fits:
        verdicts = {key: one.details[key] for key in (option, "rate", "phase", "refused") if key in one.details}
        points.append(verdicts | {key: vars(estimate) for key, estimate in one.items()})
    (panel,) = fit.panels
    label = quoted(SYMBOLS[name], exponent)
    curves = [
        replace(curve, label=label) if curve.style == "model" and curve.label else curve for curve in panel.curves
    ]
    return Fit({name: exponent}, {**fit.details, "points": points}, [replace(panel, y_label=y_label, curves=curves)])
