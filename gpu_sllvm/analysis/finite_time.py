"""Finite-time scaling: the local exponents of a sweep across the threshold, fitted together.

At the rate r, the local exponent is that of the critical rate r_c plus a function of x = (r − r_c) t^κ:

    α(r, t) = α + corrections to scaling + a₁ x + a₂ x² + … + a₅ x⁵ + x (b₁ (t₁/t)^0.6 + b₂ ln t + b₃ (r − r_c)).

The models differ in r_c and in κ = 1/ν∥. α is free, and so is the sign of a₁. So r_c is where the decay is straight,
whatever the universality class, and whichever side is the active one. Only on request is α held at a known value.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpu_sllvm.analysis.extrapolation import FREE, Average, joined
from gpu_sllvm.analysis.fit import TIME, Curve, Estimate, Panel, Range
from gpu_sllvm.analysis.local_exponents import (
    LEAST_SPAN,
    WIDEST_SPAN,
    WIDTHS,
    LocalExponents,
    choose_start,
    scaling_terms,
)
from gpu_sllvm.analysis.resampling import error_of, sensitivity
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError

GROWTH_EXPONENTS = (0.6, 0.78, 0.95)  # κ; the term in ln t fills the gaps between them
# x is scaled to the shift that it causes in α(t). These are the widths of a₁ to a₅ and of b₁ to b₃ in that unit.
POWER_WIDTHS = (2, 3, 6, 10, 10)
MIXED_WIDTHS = (1, 0.2, 3)
REACH = 0.45  # the polynomial serves until the local exponents lie this far from that of the most critical rate
MIXED_EXPONENT = 0.6
# With α free, a large correction at r_c looks like a small one at another rate, so further models allow twice the size.
WIDTHS_WITH_FREE_EXPONENT = np.vstack([WIDTHS, np.minimum(2 * WIDTHS, FREE)])
LEAST_SHIFT = 0.02  # that is expected of the local exponents, however close the rates
MOST_RATES = 64  # the nearest ones; others would add much work and little knowledge
LEAST_DATA = 10
START_STEP = 1.5  # the ratio of two trial starts
TRIAL_RATES, MOST_ZOOMS = 25, 6
RESOLVED, NEGLIGIBLE = 1 / 3, 1e-5  # weights of a trial rate: the most that one may have, and the least that counts
UNRESOLVED = (
    "the sweep does not resolve a threshold; run rates closer on both sides of it, for some hundred predator lifetimes"
)

Curves = Mapping[float, LocalExponents]


@dataclass(frozen=True)
class Assumptions:
    near: float  # roughly α, which only picks the data for a first fit
    z_nu: float | None = None  # if it is known
    critical: float | None = None  # if it is known from elsewhere
    critical_error: float = 0.0
    is_exponent_known: bool = False  # α is then `near`


@dataclass(frozen=True)
class _Selection:
    """The data to fit: those within a range of time whose x is so small that the polynomial serves."""

    rate: float  # the best guess of the critical one
    fit_range: Range = (0, math.inf)

    def of(self, curves: Curves) -> Curves:
        nearest = sorted(curves, key=lambda rate: abs(rate - self.rate))[:MOST_RATES]
        centre = curves[nearest[0]]
        inside = {rate: curves[rate].within(self.fit_range) for rate in sorted(nearest)}
        distances = {rate: abs(rate - self.rate) * one.time ** GROWTH_EXPONENTS[1] for rate, one in inside.items()}
        farthest = math.inf
        for rate, one in inside.items():
            shift = one.values - np.interp(one.time, centre.time, centre.values)
            noise = np.hypot(one.errors, np.interp(one.time, centre.time, centre.errors))
            is_beyond = abs(shift) > REACH + 2 * noise
            farthest = min(farthest, distances[rate][is_beyond].min(initial=math.inf))
        kept = {rate: one.only(distances[rate] < farthest) for rate, one in inside.items()}
        kept = {rate: one for rate, one in kept.items() if len(one)}
        if len(kept) < 2 or sum(map(len, kept.values())) < LEAST_DATA:
            raise NoEstimateError(UNRESOLVED)
        return kept


class _JointFit:
    def __init__(self, curves: Curves, selection: _Selection, assumptions: Assumptions) -> None:
        self._assumptions = assumptions
        self.kept = selection.of(curves)
        self.start = float(min(one.begins[0] for one in self.kept.values()))
        self.end = float(max(one.ends[-1] for one in self.kept.values()))
        self.known_exponent = assumptions.near if assumptions.is_exponent_known else 0.0
        data = joined([one.data for one in self.kept.values()])
        self._data = replace(data, values=data.values - self.known_exponent)
        self._rate = np.concatenate([np.full(len(one), rate) for rate, one in self.kept.items()])
        self.time = np.concatenate([one.time for one in self.kept.values()])
        is_late = self.time > self.time.max() / LEAST_SPAN
        self._largest_shift = max(LEAST_SHIFT, np.ptp(self._data.values[is_late]) / 2)
        self._zoom(self._first_trials(curves))
        self.critical = self.average.parameter(self.rates)
        fitted = self.average.amplitude(0)
        self.exponent = replace(fitted, value=self.known_exponent + fitted.value)

    def _first_trials(self, curves: Curves) -> Floats:
        known, error = self._assumptions.critical, self._assumptions.critical_error
        if known is None:  # also beyond the swept rates, so that the fit can find that they miss the threshold
            margin = (max(curves) - min(curves)) / 2
            return np.linspace(min(curves) - margin, max(curves) + margin, 2 * TRIAL_RATES)
        return np.unique(np.linspace(known - 5 * error, known + 5 * error, TRIAL_RATES))

    def _zoom(self, trials: Floats) -> None:
        """Narrows the trial values of r_c until they resolve its distribution."""
        for _ in range(MOST_ZOOMS):
            self._fit(trials)
            weights = self.average.weights.reshape(len(trials), -1).sum(axis=1)
            if len(trials) == 1 or weights.max() < RESOLVED:
                return
            likely = np.flatnonzero(weights > NEGLIGIBLE)
            first, last = np.clip([likely[0] - 1, likely[-1] + 1], 0, len(trials) - 1)
            trials = np.linspace(trials[first], trials[last], TRIAL_RATES)

    def _fit(self, trials: Floats) -> None:
        z_nu, known, error = self._assumptions.z_nu, self._assumptions.critical, self._assumptions.critical_error
        growths = [1 / z_nu] if z_nu else GROWTH_EXPONENTS
        scaling_widths = WIDTHS if self._assumptions.is_exponent_known else WIDTHS_WITH_FREE_EXPONENT
        models = list(itertools.product(trials, growths, scaling_widths))
        self.rates = np.array([rate for rate, _, _ in models])
        growth = np.array([exponent for _, exponent, _ in models])
        widths = np.array([[*of_scaling, *POWER_WIDTHS, *MIXED_WIDTHS] for _, _, of_scaling in models])
        if self._assumptions.is_exponent_known:
            widths[:, 0] = 0
        prior = np.exp(-(((self.rates - known) / error) ** 2) / 2) if known and error else 1.0
        self.average = Average(self._data, self._terms(self.rates, growth), widths, prior)

    def _terms(self, critical: Array, growth: Array) -> Floats:
        """At [model, term, datum]."""
        offset = self._rate - critical[:, None]
        share_of_run = self.time / self.time.max()
        x = offset * np.exp(growth[:, None] * np.log(share_of_run))
        x *= self._largest_shift / abs(x).max(axis=1, keepdims=True)
        scaling = [np.broadcast_to(term, x.shape) for term in scaling_terms(self.time, self.time.min())]
        powers = np.cumprod([x] * len(POWER_WIDTHS), axis=0)
        early = (self.time.min() / self.time) ** MIXED_EXPONENT
        mixed = [x * early, x * np.log(share_of_run), x * offset / self._rate.mean()]
        return np.stack([*scaling, *powers, *mixed], axis=1)


@dataclass(frozen=True)
class Crossing:
    critical: Estimate
    exponent: Estimate
    fit_range: Range
    outside: float  # the chance that the critical rate lies beyond the swept ones
    model: Curve  # of the local exponent at the critical rate


def crossing(curves: Curves, fit_range: Range | None, assumptions: Assumptions) -> Crossing:
    """From the local exponents at each rate."""
    if len(curves) < 2:
        raise NoEstimateError(UNRESOLVED)
    fit_to = partial(_JointFit, curves, assumptions=assumptions)
    selection = _Selection(assumptions.critical or _rough_rate(curves, assumptions.near))
    if fit_range:
        first, chosen_range = fit_to(replace(selection, fit_range=fit_range)), fit_range
    elif choice := choose_start(_good_fits(curves, selection, assumptions)):
        first, start = choice
        chosen_range = (start, math.inf)
    else:
        raise NoEstimateError(UNRESOLVED)
    # The data are picked again around what was found, so the rough guess leaves no trace.
    selection = _Selection(first.critical.value, chosen_range)
    fit = fit_to(selection)

    def found_over(other: Range) -> tuple[float, float]:
        moved = fit_to(replace(selection, fit_range=other))
        return moved.critical.value, moved.exponent.value

    others = ((2 * fit.start, fit.end), (fit.start, fit.time.max()))
    values = (fit.critical.value, fit.exponent.value)
    rate_shift, exponent_shift = sensitivity(values, (partial(found_over, other) for other in others))
    ensembles = [one.rows for one in fit.kept.values()]
    t = np.geomspace(fit.time.min(), fit.time.max())
    terms = scaling_terms(t, t[0])
    return Crossing(
        fit.critical.estimate(ensembles, rate_shift),
        fit.exponent.estimate(ensembles, exponent_shift),
        fit_range or (fit.start, fit.end),
        float(fit.average.weights[(fit.rates < min(curves)) | (fit.rates > max(curves))].sum()),
        Curve(t, fit.known_exponent + fit.average.amplitudes[: len(terms)] @ terms),
    )


def _rough_rate(curves: Curves, near: float) -> float:
    """Where the last local exponents pass through `near`, or else the rate that comes closest."""
    rates = np.array(sorted(curves))
    excess = np.array([curves[rate].values[-2:].mean() - near for rate in rates])
    closest = int(np.argmin(abs(excess)))
    for other in (closest - 1, closest + 1):
        if 0 <= other < len(rates) and excess[other] * excess[closest] < 0:
            share = excess[closest] / (excess[closest] - excess[other])
            return float(rates[closest] + share * (rates[other] - rates[closest]))
    return float(rates[closest])


def _good_fits(curves: Curves, selection: _Selection, assumptions: Assumptions) -> Iterator[_JointFit]:
    end = max(one.ends[-1] for one in curves.values())
    start = max(end / WIDEST_SPAN, min(one.begins[0] for one in curves.values()))
    while start * LEAST_SPAN <= end:
        with suppress(NoEstimateError):
            fit = _JointFit(curves, replace(selection, fit_range=(start, math.inf)), assumptions)
            if fit.average.is_acceptable(free_terms=2) and fit.end >= LEAST_SPAN * start:
                yield fit
        start *= START_STEP


def crossing_panel(curves: Curves, found: Crossing, option: str, label: str, grows: bool = False) -> Panel:
    """The local exponents near the critical one. Those of curves that grow are drawn with the opposite sign."""
    sign = -1 if grows else 1
    drawn = []
    for rate, one in curves.items():
        shown = one.only(abs(one.values - found.exponent.value) < 1.5 * REACH)
        if len(shown):
            drawn.append(Curve(shown.time, sign * shown.values, error_of(shown.rows), f"{option} {rate:g}"))
    model = Curve(found.model.x, sign * found.model.y, label=label, style="model")
    return Panel(TIME, "local exponent", [*drawn, model], "x")
