"""The mean field's threshold and fixed points.

Near a fixed point a small deviation evolves as e^(εt), where ε is an eigenvalue of the Jacobian. The eigenvalue with
the largest real part gives the damping rate −Re ε and the angular frequency |Im ε|.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel
from gpu_sllvm.analysis.mean_field import mean_field_sweep
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.models.common.mean_field import FixedPoint
from gpu_sllvm.models.common.point import START_DENSITIES, Point
from gpu_sllvm.results.result import Result


def stability(**options: Any) -> Fit:
    """The mean field's threshold, and its fixed points with their eigenvalues.

    Args:
        **options: The model's options as `gpu_sllvm.sweep` takes them, with one value each.

    Returns:
        The threshold, such as `critical_predation`. For the fixed point with the most species, `predator_density`,
        `prey_density`, and per MCS `damping_rate` and `angular_frequency`. None has an error. The details hold that
        point's `kind`, such as a node or a focus, and all isolated `fixed_points`. With `reactions` the threshold
        is that of a named rate, as `critical_NAME`. There may then be a `third_density`, and the details name any
        `continua` of fixed points. An estimate that does not exist is left out.

    Raises:
        InputError: If an option is refused, or has several values.

    Example:
        >>> from gpu_sllvm import analysis
        >>> analysis.stability(death=0.025, predation=0.25)["critical_predation"].value
        0.025
    """
    return _of_point(mean_field_sweep(options).points[0])


def _of_point(point: Point, varied: Sequence[str] = ()) -> Fit:
    theory = point.mean_field()
    fixed_points = theory.fixed_points()
    values: dict[str, float] = {}
    details: dict[str, Any] = {"kind": "continuum", "fixed_points": [_as_details(one) for one in fixed_points]}
    if threshold := theory.threshold(among=varied) or theory.threshold():
        values[f"critical_{threshold.option}"] = threshold.critical
    if fixed_points:
        richest = fixed_points[-1]  # the one with the most species
        slowest = richest.eigenvalues[0]
        values |= {f"{name}_density": one for name, one in zip(point.particles, richest.densities, strict=False)}
        values["damping_rate"] = 0 - slowest.real  # a plain minus sign would print an undamped orbit as −0
        values["angular_frequency"] = abs(slowest.imag)
        details["kind"] = richest.kind
    if continua := theory.continua():
        details["continua"] = continua
    return Fit({name: Estimate(value, 0) for name, value in values.items()}, details, [_eigenvalue_panel(fixed_points)])


def _as_details(fixed_point: FixedPoint) -> dict[str, Any]:
    densities = dict(zip(START_DENSITIES, fixed_point.densities, strict=False))
    return {**densities, "eigenvalues": fixed_point.eigenvalues, "kind": fixed_point.kind}


def _eigenvalue_panel(fixed_points: Sequence[FixedPoint]) -> Panel:
    curves = [
        Curve(np.real(one.eigenvalues), np.imag(one.eigenvalues), label=one.kind, style="points")
        for one in fixed_points
    ]
    return Panel("real part of the eigenvalue (1/MCS)", "imaginary part (1/MCS)", curves)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data.point, data.sweep.varied))
