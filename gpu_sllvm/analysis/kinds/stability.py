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
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.result import Result


def stability(**options: Any) -> Fit:
    """The mean field's threshold, and its fixed points with their eigenvalues.

    Args:
        **options: The model's options as `gpu_sllvm.sweep` takes them, with one value each.

    Returns:
        The threshold, such as `critical_predation`. For the fixed point with the most species, `predator_density`,
        `prey_density`, and per MCS `damping_rate` and `angular_frequency`. None has an error. The details hold that
        point's `kind`, such as a node or a focus, and all `fixed_points`.

    Raises:
        InputError: If an option is refused, or has several values.

    Example:
        >>> from gpu_sllvm import analysis
        >>> analysis.stability(death=0.025, predation=0.25)["critical_predation"].value
        0.025
    """
    return _of_point(mean_field_sweep(options).points[0])


def _of_point(point: Point) -> Fit:
    theory = point.mean_field()
    option, critical = theory.threshold()
    fixed_points = theory.fixed_points()
    richest = fixed_points[-1]  # the one with the most species
    slowest = richest.eigenvalues[0]
    values = {
        f"critical_{option}": critical,
        "predator_density": richest.predators,
        "prey_density": richest.prey,
        "damping_rate": 0 - slowest.real,  # a plain minus sign would print an undamped orbit as −0
        "angular_frequency": abs(slowest.imag),
    }
    return Fit(
        {name: Estimate(value, 0) for name, value in values.items()},
        {"kind": richest.kind, "fixed_points": [vars(one) for one in fixed_points]},
        [_eigenvalue_panel(fixed_points)],
    )


def _eigenvalue_panel(fixed_points: Sequence[Any]) -> Panel:
    curves = [
        Curve(np.real(one.eigenvalues), np.imag(one.eigenvalues), label=one.kind, style="points")
        for one in fixed_points
    ]
    return Panel("real part of the eigenvalue (1/MCS)", "imaginary part (1/MCS)", curves)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data.point))
