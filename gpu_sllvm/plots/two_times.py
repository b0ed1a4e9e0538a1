"""The autocorrelation C(t, s) between a waiting time s and a later time t."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm import analysis
from gpu_sllvm.analysis.fit import Curve, Panel
from gpu_sllvm.analysis.replicas import Replicas
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.plots.drawing import draw
from gpu_sllvm.plots.names import chosen_points, joined, label, require
from gpu_sllvm.results.result import Result

LEAST_RATIO = 1.01  # of t to s; a chance sample just after s would stand alone on a logarithmic axis


def _by_waiting_time(result: Result, point: int) -> dict[int, Curve]:
    """C(t, s) against t, for each s."""
    curves = {}
    for row, s in enumerate(result.waiting.tolist()):
        is_later = result.time > LEAST_RATIO * s
        curves[s] = Curve(
            result.time[is_later],
            result.autocorrelation[point, row, is_later],
            result.autocorrelation_sem[point, row, is_later],
            joined(f"s = {s}", label(result, point)),
        )
    return curves


def autocorrelation(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw C(t, s) against t − s, with a curve for each waiting time s. Without aging they coincide.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the sweep had no `waiting` times.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, steps=500, waiting=[100, 200], quiet=True)
        >>> ax = gpu_sllvm.plots.autocorrelation(result)
    """
    require(result, "autocorrelation", "--waiting")
    curves = []
    for index in chosen_points(result, point):
        for s, curve in _by_waiting_time(result, index).items():
            curves.append(replace(curve, x=curve.x - s))
    return draw(Panel("$t - s$ (MCS)", "autocorrelation $C(t, s)$", curves, "xy"), ax, result)


def _first_that_ages(result: Result, points: list[int]) -> tuple[int, float]:
    """The point, and its exponent b."""
    refusals = []
    for index in points:
        replicas = Replicas(result, index)
        try:
            fit = analysis.aging(replicas.time, result.waiting, replicas.quantity("autocorrelation"))
        except NoEstimateError as refusal:
            refusals.append(str(refusal))
        else:
            return index, fit["b"].value
    raise NoEstimateError(refusals[0])


def collapse(result: Result, ax: Axes | None = None, *, point: int | None = None, b: float | None = None) -> Axes:
    """Draw s^b C(t, s) against t/s for one point. Where it ages with the exponent b, the curves coincide.

    Args:
        result: A result with `waiting` times.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of the point. By default it is the first for which b can be fitted.
        b: The aging exponent. By default it is fitted.

    Returns:
        The axes.

    Raises:
        InputError: If the sweep had no `waiting` times.
        NoEstimateError: If b is not given and cannot be fitted.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=64, predation=0.04222, steps=2000, waiting=[200, 400], quiet=True)
        >>> ax = gpu_sllvm.plots.collapse(result, b=0.9)
    """
    require(result, "autocorrelation", "--waiting")
    points = chosen_points(result, point)
    if b is None:
        point, b = _first_that_ages(result, points)
    else:
        point = points[0]
    curves = []
    for s, curve in _by_waiting_time(result, point).items():
        if s > 0:
            factor = float(s) ** b
            curves.append(Curve(curve.x / s, factor * curve.y, factor * np.asarray(curve.error), curve.label))
    return draw(Panel("$t/s$", f"$s^b\\,C(t, s)$ with $b$ = {b:.2f}", curves, "xy"), ax, result)
