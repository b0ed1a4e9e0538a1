"""Ensemble averages against time, distance and frequency, with bands of one standard error."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis import analyze
from gpu_sllvm.analysis.fit import TIME, Curve, Panel
from gpu_sllvm.analysis.kinds import spectrum as _spectrum
from gpu_sllvm.analysis.replicas import Replicas
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.series import local_slopes, middles
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.common.measurements import PAIR_NAMES
from gpu_sllvm.plots.style import (
    PREDATORS,
    PREY,
    axes_or_new,
    chosen_points,
    colours,
    draw,
    draw_curve,
    finish,
    label,
    species_names,
)
from gpu_sllvm.results.result import Result, sweep_of


def _require(result: Result, name: str, option: str) -> None:
    if name not in result or not result[name].size:
        raise InputError(f"{result.path.name} has no {name}; run the sweep with {option}")


def _curves(result: Result, name: str, point: int | None, axis: str = "time") -> list[Curve]:
    return [
        Curve(result[axis], result[name][k], result[f"{name}_sem"][k], label(result, k))
        for k in chosen_points(result, point)
    ]


def _theory_style(result: Result) -> dict[str, Any]:
    return {"linestyle": ":"} if sweep_of(result).is_mean_field else {}


def densities(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """One point has a colour for each species. Several have a colour each, and dashes for the prey."""
    ax, points, names = axes_or_new(ax), chosen_points(result, point), species_names(result)
    for k, colour in zip(points, colours(len(points)), strict=True):
        for species, name, own in zip(("predator", "prey"), names, (PREDATORS, PREY), strict=True):
            is_dashed = len(points) > 1 and species == "prey"
            text = "" if is_dashed else label(result, k, name * (len(points) == 1))
            curve = Curve(result.time, result[f"{species}_density"][k], result[f"{species}_density_sem"][k], text)
            draw_curve(
                ax,
                curve,
                own if len(points) == 1 else colour,
                **({"linestyle": "--"} if is_dashed else {}) | _theory_style(result),
            )
    return finish(ax, TIME, "density" if len(points) == 1 else f"density of {names[0]} (solid), {names[1]} (dashed)")


def phase_portrait(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    curves = [
        Curve(result.predator_density[k], result.prey_density[k], label=label(result, k))
        for k in chosen_points(result, point)
    ]
    first, second = species_names(result)
    return draw(Panel(f"density of {first}", f"density of {second}", curves), ax, **_theory_style(result))


def decay(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    return draw(
        Panel(TIME, "predator density", _curves(result, "predator_density", point), "xy"),
        ax,
        **_theory_style(result),
    )


def local_slope(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """The effective exponent α(t) = −d ln ρ / d ln t."""
    curves = []
    for k in chosen_points(result, point):
        with suppress(NoEstimateError):
            data = Replicas(result, k)
            density = data.quantity("predator_density")
            rows = resampled(density if len(density) > 1 else density[[0, 0]], data.time)
            edges, slopes, _ = local_slopes(data.time, rows)
            curves.append(Curve(middles(edges), -slopes[0], error_of(slopes), label(result, k)))
    ax = draw(Panel(TIME, "local exponent $\\alpha(t)$", curves, "x"), ax)
    ax.set_ylim(max(ax.get_ylim()[0], -0.5), min(ax.get_ylim()[1], 1.6))
    return ax


def survival(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    is_spreading = "predator_number" in result
    return draw(
        Panel(
            TIME,
            "share of replicas with predators",
            _curves(result, "survival", point),
            "xy" if is_spreading else "",
        ),
        ax,
    )


def encounter_rate(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    _require(result, "encounter_rate", "--model herbivores")
    return draw(Panel(TIME, "encounter rate $r$", _curves(result, "encounter_rate", point)), ax)


def ages(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    _require(result, "age_distribution", "--model unrestricted")
    curves = [
        Curve(one.x[:-1] + 0.5, one.y[:-1], np.asarray(one.error)[:-1], one.label)
        for one in _curves(result, "age_distribution", point, "age")
    ]
    return draw(Panel("age (MCS)", "share of the prey (1/MCS)", curves, "y"), ax)


def first_integral(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """K = λ (a + b) − σ ln a − μ ln b of the mean densities, which classical Lotka–Volterra conserves."""
    if "death" not in result:
        raise InputError("the first integral needs a model with --death, --predation and --birth")
    curves = []
    for k in chosen_points(result, point):
        a, b = result.predator_density[k], result.prey_density[k]
        with np.errstate(divide="ignore", invalid="ignore"):
            value = result.predation[k] * (a + b) - result.birth[k] * np.log(a) - result.death[k] * np.log(b)
        curves.append(Curve(result.time, value, label=label(result, k)))
    return draw(Panel(TIME, "first integral $K$ (1/MCS)", curves), ax, **_theory_style(result))


def _two_time_curves(result: Result, point: int, b: float | None) -> list[Curve]:
    """Against t − s, or with `b` scaled and against t/s."""
    _require(result, "autocorrelation", "--waiting")
    curves = []
    for s, values, errors in zip(
        result.waiting,
        result.autocorrelation[point],
        result.autocorrelation_sem[point],
        strict=True,
    ):
        later = result.time > 1.01 * s  # a chance sample just after s would stand alone on the axis
        if b is None or s > 0:
            x, factor = (result.time[later] - s, 1) if b is None else (result.time[later] / s, float(s) ** b)
            curves.append(Curve(x, factor * values[later], factor * errors[later], label(result, point, f"s = {s}")))
    return curves


def autocorrelation(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    curves = [curve for k in chosen_points(result, point) for curve in _two_time_curves(result, k, None)]
    return draw(Panel("$t - s$ (MCS)", "autocorrelation $C(t, s)$", curves, "xy"), ax)


def collapse(result: Result, ax: Axes | None = None, *, point: int | None = None, b: float | None = None) -> Axes:
    """s^b C(t, s) against t/s. By default b is fitted, and the first point that ages is drawn."""
    _require(result, "autocorrelation", "--waiting")
    points = chosen_points(result, point)
    if b is None:
        fits = analyze("aging", result)
        points = [k for k in points if fits[k]] or points
        if not fits[points[0]]:
            raise NoEstimateError(fits[points[0]].details["refused"])
        b = fits[points[0]]["b"].value
    return draw(Panel("$t/s$", f"$s^b\\,C(t, s)$ with $b$ = {b:.2f}", _two_time_curves(result, points[0], b), "xy"), ax)


def spectrum(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """The power spectrum of the predator density after the transient."""
    curves = []
    for k in chosen_points(result, point):
        data = Replicas(result, k)
        omega, spectra, _ = _spectrum.power(data.time, data.quantity("predator_density"))
        curves.append(_spectrum.averaged(omega, spectra, label(result, k)))
    return draw(Panel(*_spectrum.LABELS, curves, "xy"), ax)


def correlations(result: Result, ax: Axes | None = None, *, point: int | None = None, pair: str | None = None) -> Axes:
    """One `pair`, such as "predator-prey", for all points; or by default all six for the first."""
    _require(result, "correlation", "--correlations")
    if pair not in (None, *PAIR_NAMES):
        raise InputError(f"the pair must be one of {', '.join(PAIR_NAMES)}, not {pair!r}")
    points = chosen_points(result, point)
    cells = (
        [(k, PAIR_NAMES.index(pair), "") for k in points]
        if pair
        else [(points[0], *one) for one in enumerate(PAIR_NAMES)]
    )
    heights = abs(np.nan_to_num([result.correlation[k, j, 1:] for k, j, _ in cells])).max(axis=0)
    near = slice(max(8, int(1.5 * np.argmin([*(heights > heights.max() / 50), False]))))
    curves = [
        Curve(
            result.distance[near],
            result.correlation[k, j, near],
            result.correlation_sem[k, j, near],
            label(result, k, name),
        )
        for k, j, name in cells
    ]
    return draw(Panel("distance $r$ (sites)", f"{pair or 'equal-time'} correlation", curves), ax)
