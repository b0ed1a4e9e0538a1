"""Pieces that several estimators need from a time series."""

import numpy as np

from gpu_sllvm.analysis.resampling import error_of, smooth_errors
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError

SLOPES_PER_DECADE = 6
LARGEST_RELATIVE_ERROR = 0.1  # beyond it, the logarithm of a mean is too skewed for a fit
SLOPE_FLOOR = 0.003  # smaller deviations do not rule a fit range out, however precise the data


def even_samples(time: Array) -> Array:
    """The indices of the evenly spaced samples, without any logarithmic or chosen ones between them."""
    gaps = np.diff(time)
    if len(gaps):
        steps = (time - time[gaps.argmax()]) / gaps.max()
        chosen = np.flatnonzero(abs(steps - np.rint(steps)) < 1e-6)
        if len(chosen) >= 24 and np.allclose(np.diff(time[chosen]), gaps.max()):
            return chosen
    raise NoEstimateError("this needs at least 24 evenly spaced samples; run with --every, at about a 20th of a period")


def settled_after(time: Array, mean: Array) -> float:
    """When the transient is over: twice the cut that makes the standard error of the remaining mean least."""
    grid = np.linspace(time[0], time[-1], min(len(time), 2000))
    backwards = np.interp(grid, time, mean)[::-1] - mean[-1]
    kept = np.arange(1, len(grid) + 1)
    scatter = (np.cumsum(backwards**2) / kept - (np.cumsum(backwards) / kept) ** 2) / kept
    cut = np.argmin(scatter[::-1][: len(grid) // 2 + 1]) / len(grid)
    return float(time[0] + np.clip(2 * cut, 0.1, 0.5) * (time[-1] - time[0]))


def time_average(time: Array, rows: Array, begin: float, end: float) -> Floats:
    """By the trapezoid rule, so that logarithmic samples do not favour early times."""
    inside = (time >= begin) & (time <= end)
    if inside.sum() < 2:
        raise NoEstimateError(
            f"fewer than two samples lie between t = {begin:g} and {end:g}; run with a smaller --every",
        )
    return np.asarray(np.trapezoid(rows[..., inside], time[inside]) / np.ptp(time[inside]))


def local_slopes(time: Array, rows: Array) -> tuple[Floats, Floats, Floats]:
    """The edges of logarithmic intervals, d ln y / d ln t on each for each row, and smoothed errors.

    They end where the noise takes over. Unlike the curve's own points, they are nearly independent.
    """
    with np.errstate(invalid="ignore"):
        clear = (rows > 0).all(axis=0) & (error_of(rows) < LARGEST_RELATIVE_ERROR * rows[0])
    usable = np.flatnonzero(clear & (time > 0))
    usable = usable[: np.argmax(np.diff(usable, append=np.inf) > 1) + 1] if len(usable) else usable
    chosen = list(usable[-1:])
    for index in usable[::-1]:
        if time[index] * 10 ** (0.85 / SLOPES_PER_DECADE) <= time[chosen[-1]]:
            chosen.append(index)
    if len(chosen) < 5:
        raise NoEstimateError(
            "too few samples stand clear of zero and of the noise, as when the predators have died out; "
            "run a larger --size or more --replicas near the threshold, with --per-decade 10",
        )
    edges = time[chosen[::-1]].astype(float)
    slopes = np.diff(np.log(rows[:, chosen[::-1]])) / np.diff(np.log(edges))
    return edges, slopes, smooth_errors(np.log(edges[1:]), error_of(slopes))


def middles(edges: Array) -> Floats:
    return np.asarray(np.sqrt(edges[1:] * edges[:-1]))
