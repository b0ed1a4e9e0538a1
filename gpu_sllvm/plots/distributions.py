"""Averages against age, frequency and distance."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.fit import Curve, Panel
from gpu_sllvm.analysis.replicas import Replicas
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.averages import curves_of, derived_curves
from gpu_sllvm.plots.drawing import draw
from gpu_sllvm.plots.names import chosen_points, joined, label, require
from gpu_sllvm.results.result import Result

# Correlations are drawn somewhat further than to where they have all fallen to this share of the largest.
FADED, BEYOND = 0.02, 1.5
LEAST_DISTANCES = 8


def _part(curve: Curve, kept: slice, shift: float = 0.0) -> Curve:
    return Curve(curve.x[kept] + shift, curve.y[kept], np.asarray(curve.error)[kept], curve.label)


def ages(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the distribution of the living prey's ages in the unrestricted model.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result is no simulation of that model.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(model="unrestricted", size=16, steps=40, quiet=True)
        >>> ax = gpu_sllvm.plots.ages(result)
    """
    require(result, "age_distribution", "--model unrestricted")
    # Each bin is drawn at its middle. The last has none, since it holds all older prey.
    curves = [_part(curve, slice(-1), shift=0.5) for curve in curves_of(result, "age_distribution", point, "age")]
    return draw(Panel("age (MCS)", "share of the prey (1/MCS)", curves, "y"), ax, result)


def spectrum(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the power spectrum of the predator density after the transient.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        NoEstimateError: If the samples are too few, or not evenly spaced.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, steps=2000, every=10, quiet=True)
        >>> ax = gpu_sllvm.plots.spectrum(result)
    """
    from gpu_sllvm.analysis.kinds.spectrum import LABELS, averaged, power  # SciPy's signal package is slow to load

    def spectrum_of(result: Result, index: int) -> Curve:
        replicas = Replicas(result, index)
        omega, spectra, _ = power(replicas.time, replicas.quantity("predator_density"))
        return averaged(omega, spectra, label(result, index))

    return draw(Panel(*LABELS, derived_curves(result, point, spectrum_of), "xy"), ax, result)


def _distances_worth_drawing(curves: Sequence[Curve]) -> int:
    heights = abs(np.nan_to_num([curve.y[1:] for curve in curves])).max(axis=0)  # r = 0 would dwarf the rest
    faded = np.flatnonzero(heights <= FADED * heights.max())
    reach = faded[0] if len(faded) else len(heights)
    return max(LEAST_DISTANCES, int(BEYOND * reach))


def correlations(result: Result, ax: Axes | None = None, *, point: int | None = None, pair: str | None = None) -> Axes:
    """Draw equal-time correlations against distance: all pairs of species at one point, or one pair at all points.

    Args:
        result: A result with `correlations`.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point. By default it is the first, or with `pair` all are drawn.
        pair: One of `result.pair`, such as "predator-prey". By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result has no correlations, or no such pair.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, steps=500, correlations=[400, 500], quiet=True)
        >>> ax = gpu_sllvm.plots.correlations(result, pair="predator-prey")
    """
    require(result, "correlation", "--correlations")
    pairs = result.pair.tolist()
    if pair is not None and pair not in pairs:
        raise InputError(f"the pair must be one of {', '.join(pairs)}, not {pair!r}")

    def curve_of(index: int, name: str, text: str) -> Curve:
        row = pairs.index(name)
        return Curve(result.distance, result.correlation[index, row], result.correlation_sem[index, row], text)

    points = chosen_points(result, point)
    if pair is None:
        curves = [curve_of(points[0], name, joined(name, label(result, points[0]))) for name in pairs]
    else:
        curves = [curve_of(index, pair, label(result, index)) for index in points]
    near = slice(_distances_worth_drawing(curves))
    curves = [_part(curve, near) for curve in curves]
    return draw(Panel("distance $r$ (sites)", f"{pair or 'equal-time'} correlation", curves), ax, result)
