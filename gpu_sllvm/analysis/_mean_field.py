"""What the deterministic theory says. These take a sweep's options instead of data."""

from typing import Any

import numpy as np

from gpu_sllvm.analysis.fit import Curve, Estimate, Fit, Panel
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.delay_map import DelayMap
from gpu_sllvm.models.options import Point, read_options
from gpu_sllvm.models.sweep import make_sweep

LEAST_STEPS = 40_000  # the first half is a transient
SPANS = 10


def _point(options: dict[str, Any]) -> Point:
    point, *others = make_sweep(read_options(options | {"method": "mean-field"})).points
    if others:
        raise InputError("this takes one value for each option; `analyze` takes the result of a sweep")
    return point


def stability_of(point: Point) -> Fit:
    theory = MODELS[point.model].mean_field(point)
    (option, critical), found = theory.threshold(), theory.fixed_points()
    last = found[-1]  # the one with the most species
    values = {
        f"critical_{option}": critical,
        "predator_density": last.predators,
        "prey_density": last.prey,
        "damping_rate": -last.eigenvalues[0].real + 0.0,
        "angular_frequency": abs(last.eigenvalues[0].imag),
    }
    curves = [
        Curve(np.real(one.eigenvalues), np.imag(one.eigenvalues), label=one.kind, style="points") for one in found
    ]
    return Fit(
        {name: Estimate(value, 0) for name, value in values.items()},
        {"kind": last.kind, "fixed_points": [vars(one) for one in found]},
        [Panel("real part of the eigenvalue (1/MCS)", "imaginary part (1/MCS)", curves)],
    )


def stability(**options: Any) -> Fit:
    """The threshold, and the fixed points with their eigenvalues. The estimates are those of the last."""
    return stability_of(_point(options))


def bifurcation_of(point: Point, steps: int) -> Fit:
    if point.model != "herbivores":
        raise InputError(f"bifurcation is for the delay map of --model herbivores, not for {point.model}")
    theory, steps = DelayMap(point), max(steps, LEAST_STEPS)
    herbivores, plants = theory.solve(np.arange(steps // 2, steps))
    rates = theory.stretching(steps // 2, steps - steps // 2, SPANS)
    if not np.isfinite(rates).all():
        raise NoEstimateError("the map leaves the physical range; run a smaller --regrowth or --predators")
    level = theory.fixed_points()[-1].prey
    before = np.flatnonzero((plants[:-1] < level) & (plants[1:] >= level))
    share = (level - plants[before]) / (plants[before + 1] - plants[before])
    section = herbivores[before] + share * (herbivores[before + 1] - herbivores[before])
    lyapunov = Estimate(rates.mean(), rates.std(ddof=1) / np.sqrt(SPANS))

    # A perturbation along a periodic orbit neither grows nor shrinks, but swings by some e-folds within a turn.
    resolution = 10 / (steps - steps // 2)
    if np.ptp(plants[-len(plants) // 10 :]) < 1e-4 or lyapunov.value < -resolution or not len(section):
        regime, section = "fixed point", herbivores[-1:]
    else:
        regime = "chaotic" if lyapunov.value > max(resolution, 2 * lyapunov.error) else "periodic"
    orbit = Curve(plants[-4000:], herbivores[-4000:])
    return Fit(
        {"lyapunov_exponent": lyapunov},
        {"regime": regime, "section": section[-48:].tolist()},
        [Panel("plant density", "herbivore density", [orbit])],
    )


def bifurcation(**options: Any) -> Fit:
    """The herbivores' delay map: its largest Lyapunov exponent a step, and its Poincaré section.

    The section holds the herbivore densities at which the plants rise through their fixed-point value.
    """
    return bifurcation_of(_point({"model": "herbivores", **options}), read_options(options).get("steps", 0))
