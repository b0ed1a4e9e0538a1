"""The regime of the herbivores' delay map: a fixed point, a periodic orbit, or chaos.

The largest Lyapunov exponent is the mean of ln(|δ(t + 1)| / |δ(t)|) for a small perturbation δ of the orbit. The
Poincaré section holds the herbivore densities at which the plants rise through their value at the fixed point.
"""

from typing import Any

import numpy as np

from gpu_sllvm.analysis.fit import Choices, Curve, Fit, Panel
from gpu_sllvm.analysis.mean_field import mean_field_sweep
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import estimate_from, resampled
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.herbivores import Herbivores
from gpu_sllvm.results.result import Result

LEAST_STEPS = 40_000  # the first half is a transient
SPANS = 10  # of the second half; the scatter between them gives the error
SWING = 10  # along a periodic orbit a perturbation neither grows nor shrinks, but swings by up to this many e-folds
STILL = 1e-4  # a plant density that varies by less has come to rest
SECTION_POINTS = 48
DRAWN_STEPS = 4000


def bifurcation(**options: Any) -> Fit:
    """The largest Lyapunov exponent of the herbivores' delay map, and its Poincaré section.

    Args:
        **options: The herbivores' options as `gpu_sllvm.sweep` takes them, with one value each.

    Returns:
        `lyapunov_exponent`, per step. The details hold the `regime`, which is "fixed point", "periodic" or
        "chaotic", and the last herbivore densities of the `section`.

    Raises:
        InputError: If an option is refused, or has several values.
        NoEstimateError: If the map leaves the range of densities that make sense.

    Example:
        >>> from gpu_sllvm import analysis
        >>> analysis.bifurcation(regrowth=50, predators=0.01, prey=0.2).details["regime"]
        'periodic'
    """
    sweep = mean_field_sweep({"model": "herbivores", **options})
    return _of_point(sweep.points[0], sweep.sampling.steps)


def _of_point(point: Point, steps: int) -> Fit:
    if not isinstance(point, Herbivores):
        raise InputError(f"bifurcation is for the delay map of --model herbivores, not for {point.model}")
    theory = point.mean_field()
    steps = max(steps, LEAST_STEPS)
    transient = steps // 2
    herbivores, plants = theory.solve(np.arange(transient, steps))
    rates = theory.stretching(transient, steps - transient, SPANS)
    if not np.isfinite(rates).all():
        raise NoEstimateError("the map leaves the physical range; run a smaller --regrowth or --predators")
    lyapunov = estimate_from(resampled(rates))
    section = _section(herbivores, plants, theory.fixed_points()[-1].prey)

    resolution = SWING / (steps - transient)
    is_still = np.ptp(plants[-len(plants) // SPANS :]) < STILL
    if is_still or lyapunov.value < -resolution or not len(section):
        regime, section = "fixed point", herbivores[-1:]
    elif lyapunov.value > max(resolution, 2 * lyapunov.error):
        regime = "chaotic"
    else:
        regime = "periodic"
    return Fit(
        {"lyapunov_exponent": lyapunov},
        {"regime": regime, "section": section[-SECTION_POINTS:].tolist()},
        [_orbit_panel(herbivores, plants)],
    )


def _section(herbivores: Array, plants: Array, level: float) -> Floats:
    """The herbivore density whenever the plants rise through the level, interpolated between two steps."""
    before = np.flatnonzero((plants[:-1] < level) & (plants[1:] >= level))
    share = (level - plants[before]) / (plants[before + 1] - plants[before])
    return np.asarray(herbivores[before] + share * (herbivores[before + 1] - herbivores[before]))


def _orbit_panel(herbivores: Array, plants: Array) -> Panel:
    return Panel("plant density", "herbivore density", [Curve(plants[-DRAWN_STEPS:], herbivores[-DRAWN_STEPS:])])


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data.point, data.sweep.sampling.steps))
