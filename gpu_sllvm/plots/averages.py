"""A result's averages as curves."""

from collections.abc import Callable

import numpy as np

from gpu_sllvm.analysis.fit import Curve
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.plots.names import chosen_points, label
from gpu_sllvm.results.result import Result


def curves_of(result: Result, name: str, point: int | None, axis: str = "time") -> list[Curve]:
    """A variable of the result along its last axis, for one point or for each."""
    x, values, errors = result[axis], result[name], result[f"{name}_sem"]
    return [Curve(x, values[index], errors[index], label(result, index)) for index in chosen_points(result, point)]


def derived_curves(result: Result, point: int | None, derive: Callable[[Result, int], Curve]) -> list[Curve]:
    """What `derive` makes of each point. One that it refuses stays as an empty curve, unless it refuses them all."""
    curves, refusals = [], []
    for index in chosen_points(result, point):
        try:
            curves.append(derive(result, index))
        except NoEstimateError as refusal:
            refusals.append(str(refusal))
            curves.append(Curve(np.empty(0), np.empty(0), label=label(result, index)))
    if len(refusals) == len(curves):
        raise NoEstimateError(refusals[0])
    return curves
