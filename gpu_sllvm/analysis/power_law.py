"""The exponent of one curve that should follow a power law in time.

Beside its corrections to scaling, the local exponent may hold the terms g₁ x + g₂ x² with x = (t/T)^0.8, where T is
the end of the fit range. They grow with time, as the effect of a rate that is not quite critical does. Models with
and without them are averaged. So the total error allows in part for a distance from the threshold, and the weight of
the models with these terms is the chance that the run is off the threshold. No rate is exactly critical, and a large
ensemble can tell. So a slight bend is fitted, and only a strong one is refused.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpu_sllvm.analysis.extrapolation import Average
from gpu_sllvm.analysis.fit import TIME, Curve, Estimate, Panel, Range, negated, quoted
from gpu_sllvm.analysis.local_exponents import (
    LEAST_SPAN,
    WIDEST_SPAN,
    WIDTHS,
    LocalExponents,
    choose_start,
    local_exponents,
    scaling_terms,
)
from gpu_sllvm.analysis.resampling import error_of, estimate_from, sensitivity
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError

GROWTH_EXPONENT = 0.8  # 1/ν∥ lies between 0.58 and 1 for the known classes
BEND_WIDTH = 0.3  # of g₁; g₂ has its square
OFF_BEFOREHAND = 0.25  # the chance of a bend, before the data are seen
SURELY_OFF = 0.8
SLIGHT_BEND = 0.05  # of the local exponent at the end of the range; the two terms follow such a bend well
SHORT_SPAN = 25  # over a smaller factor in time, a plateau off the threshold can pass for a power law
OFF_IF_SHORT = 0.5  # so there a smaller chance is enough to refuse
LEAST_INTERVALS = 3

_BENDS = np.repeat([0, BEND_WIDTH], len(WIDTHS))
_WIDTHS = np.column_stack([np.vstack([WIDTHS, WIDTHS]), _BENDS, _BENDS**2])


class OffThresholdError(NoEstimateError):
    """The local exponent runs away, as it does at a rate that is not critical."""


@dataclass(frozen=True)
class PowerLaw:
    """y ~ t^−exponent."""

    exponent: Estimate
    fit_range: Range
    local: LocalExponents
    model: Curve  # of the local exponent, over the fit range
    off_threshold: float  # the chance of it
    spread: float  # as the total error, but from the smoothed errors, and so steady even with two replicas
    caveat: str = ""  # why the exponent is only effective, if it is


class _RangeFit:
    def __init__(self, local: LocalExponents, fit_range: Range, off_beforehand: float) -> None:
        self.inside = inside = local.within(fit_range)
        if len(inside) < LEAST_INTERVALS:
            raise NoEstimateError(
                f"t = {fit_range[0]:g} to {fit_range[1]:g} holds too little clear data; widen the --range",
            )
        growth = (inside.time / inside.time[-1]) ** GROWTH_EXPONENT
        terms = np.vstack([scaling_terms(inside.time, inside.time[0]), growth, growth**2])
        priors = np.where(_BENDS > 0, off_beforehand, 1 - off_beforehand)
        self.average = Average(inside.data, terms, _WIDTHS, priors)
        self.limit = self.average.amplitude(0)
        self.off_threshold = float(self.average.weights[_BENDS > 0].sum())
        self.start, self.end = float(inside.begins[0]), float(inside.ends[-1])
        self.span = self.end / self.start

    @property
    def bend(self) -> float:
        """What the growing terms add to the local exponent at the end of the range."""
        return float(self.average.amplitudes[-2:].sum())

    @property
    def is_far_off(self) -> bool:
        is_slight = self.span >= SHORT_SPAN and abs(self.bend) < SLIGHT_BEND
        return self.off_threshold > SURELY_OFF and not is_slight

    @property
    def may_be_a_plateau(self) -> bool:
        return self.span < SHORT_SPAN and self.off_threshold > OFF_IF_SHORT


def power_law(
    time: Array,
    rows: Array,
    fit_range: Range | None,
    name: str,
    off_beforehand: float = OFF_BEFOREHAND,
) -> PowerLaw:
    """From the resampled rows of a curve. `name` is what a refusal calls the curve."""
    local = local_exponents(time, rows)
    if fit_range:
        fit = _RangeFit(local, fit_range, off_beforehand)
        if fit.is_far_off or not fit.average.is_acceptable():
            return _effective(local, fit, fit_range, name)
    else:
        fit = _RangeFit(local, (_start_of_power_law(local, name, off_beforehand), math.inf), off_beforehand)
        fit_range = (fit.start, fit.end)

    def limit_over(other: Range) -> float:
        return _RangeFit(local, other, off_beforehand).limit.value

    others = ((2 * fit.start, fit.end), (fit.start, fit.inside.begins[-1]))
    shift = sensitivity(fit.limit.value, (partial(limit_over, other) for other in others))
    caveat = ""
    if fit.span < SHORT_SPAN / 2:
        caveat = f"the {name} is fitted over only a factor of {fit.span:.0f} in time, too little to test its limit"
    model = Curve(fit.inside.time, fit.average.fitted)
    exponent = fit.limit.estimate([fit.inside.rows], shift)
    return PowerLaw(exponent, fit_range, local, model, fit.off_threshold, fit.limit.spread, caveat)


def _good_fits(local: LocalExponents, off_beforehand: float) -> Iterator[_RangeFit]:
    end = local.ends[-1]
    for start in local.begins[(local.begins * WIDEST_SPAN >= end) & (local.begins * LEAST_SPAN <= end)]:
        if len(local.within((start, end))) >= LEAST_INTERVALS:
            fit = _RangeFit(local, (start, end), off_beforehand)
            if fit.average.is_acceptable():
                yield fit


def _start_of_power_law(local: LocalExponents, name: str, off_beforehand: float) -> float:
    choice = choose_start(_good_fits(local, off_beforehand))
    if choice is None:
        raise NoEstimateError(
            f"the {name} follows no power law: {_course(local)}. The run is too short, or off the threshold. "
            "Run more --steps at the rate that `gpu-sllvm threshold` or `analyze threshold` finds, or force a --range",
        )
    fit, start = choice
    if fit.is_far_off or fit.may_be_a_plateau:
        raise off_threshold(name, _course(local), is_dying=fit.bend > 0)
    return start


def _course(local: LocalExponents) -> str:
    end = local.time[-1]
    earlier = np.interp(end / 4, local.time, local.values)
    return f"its local slope goes from {-earlier:.2f} at t = {end / 4:.0f} to {-local.values[-1]:.2f} at t = {end:.0f}"


def off_threshold(name: str, evidence: str, is_dying: bool) -> OffThresholdError:
    side = "absorbing" if is_dying else "active"
    return OffThresholdError(
        f"the {name} follows no power law, since the run is off the threshold, on its {side} side: {evidence}. "
        "Run at the rate that `gpu-sllvm threshold` or `analyze threshold` finds",
    )


def _effective(local: LocalExponents, fit: _RangeFit, fit_range: Range, name: str) -> PowerLaw:
    """The mean slope over a range that the user forced, although the slope has no limit there."""
    inside = fit.inside
    lengths = np.log(inside.ends / inside.begins)
    means = np.average(inside.rows, axis=1, weights=lengths)
    exponent = estimate_from(means, abs(inside.values - means[0]).max())
    caveat = f"the {name} follows no power law in this range, so this is its mean slope: {_course(inside)}"
    model = Curve(inside.time, np.full(len(inside), means[0]))
    return PowerLaw(exponent, fit_range, local, model, fit.off_threshold, 0.0, caveat)


def curve_panel(time: Array, rows: Array, law: PowerLaw, name: str, label: str) -> Panel:
    """The curve, and the model whose local exponent was fitted."""
    t, exponents = law.model.x, law.model.y
    falls: Floats = np.diff(np.log(t)) * (exponents[1:] + exponents[:-1]) / 2
    shape = np.exp(-np.cumsum([0, *falls]))
    model = shape * np.exp(np.mean(np.log(np.interp(t, time, rows[0]) / shape)))
    shown = time > 0
    data = Curve(time[shown], rows[0, shown], error_of(rows)[shown])
    return Panel(TIME, name, [data, Curve(t, model, label=label, style="model")], "xy")


def exponent_panel(law: PowerLaw, name: str, grows: bool = False) -> Panel:
    """The local exponent and its model. That of a curve that grows is drawn with the opposite sign."""
    sign = -1 if grows else 1
    limit = negated(law.exponent) if grows else law.exponent
    label = quoted("effective" if law.caveat else "the fit, whose limit", limit)
    model = Curve(law.model.x, sign * law.model.y, label=label, style="model")
    return Panel(TIME, f"local exponent of\nthe {name}", [law.local.as_curve(sign), model], "x")
