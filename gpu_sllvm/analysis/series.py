"""Pieces that several estimators need from a time series."""

from typing import NamedTuple

import numpy as np

from gpu_sllvm.analysis.resampling import error_of, smooth_errors
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError

LEAST_EVEN_SAMPLES = 24
SETTLING_GRID = 2000
TRANSIENT_SHARES = (0.1, 0.5)  # the least and the most of a run that is left out as its transient
SLOPE_INTERVAL = 1.38  # the least ratio of the two times of a local slope, which gives about six in a decade
LEAST_SLOPES = 4
LARGEST_RELATIVE_ERROR = 0.1  # beyond it, the logarithm of a mean is too skewed for a fit


def even_samples(time: Array) -> Array:
    """The indices of the evenly spaced samples, without any logarithmic or chosen ones between them."""
    gaps = np.diff(time)
    if len(gaps):
        steps = (time - time[gaps.argmax()]) / gaps.max()
        chosen = np.flatnonzero(np.isclose(steps, np.rint(steps), rtol=0, atol=1e-6))
        if len(chosen) >= LEAST_EVEN_SAMPLES and np.allclose(np.diff(time[chosen]), gaps.max()):
            return chosen
    raise NoEstimateError(
        f"this needs at least {LEAST_EVEN_SAMPLES} evenly spaced samples; run with an --every of a 20th of a period",
    )


def settled_after(time: Array, mean: Array) -> float:
    """When the transient is over: twice the cut that makes the standard error of the remaining mean least."""
    grid = np.linspace(time[0], time[-1], min(len(time), SETTLING_GRID))
    backwards = np.interp(grid, time, mean)[::-1] - mean[-1]
    kept = np.arange(1, len(grid) + 1)
    variance = np.cumsum(backwards**2) / kept - (np.cumsum(backwards) / kept) ** 2
    square_error_after_cut = (variance / kept)[::-1]
    cut = np.argmin(square_error_after_cut[: len(grid) // 2 + 1]) / len(grid)
    return float(time[0] + np.clip(2 * cut, *TRANSIENT_SHARES) * (time[-1] - time[0]))


def time_average(time: Array, rows: Array, begin: float, end: float) -> Floats:
    """By the trapezoid rule, so that logarithmic samples do not favour early times."""
    inside = (time >= begin) & (time <= end)
    if inside.sum() < 2:
        raise NoEstimateError(
            f"fewer than two samples lie between t = {begin:g} and {end:g}; run with a smaller --every",
        )
    return np.asarray(np.trapezoid(rows[..., inside], time[inside]) / np.ptp(time[inside]))


def block_means(time: Array, rows: Array, edges: Array) -> Floats:
    """The mean of each row between neighbouring edges, with straight lines between the samples."""
    grid = np.union1d(edges, time[(time > edges[0]) & (time < edges[-1])])
    before = np.clip(np.searchsorted(time, grid) - 1, 0, len(time) - 2)
    share = (grid - time[before]) / np.diff(time)[before]
    values = (1 - share) * rows[:, before] + share * rows[:, before + 1]
    areas = np.diff(grid) * (values[:, 1:] + values[:, :-1]) / 2
    return np.asarray(np.add.reduceat(areas, np.searchsorted(grid, edges[:-1]), axis=1) / np.diff(edges))


class LocalSlopes(NamedTuple):
    edges: Floats  # of the intervals of time
    rows: Floats  # d ln y / d ln t on each interval, for each resampled row
    errors: Floats  # smoothed along the curve


def local_slopes(time: Array, rows: Array) -> LocalSlopes:
    """They end where the noise takes over. Unlike the curve's own points, they are nearly independent."""
    with np.errstate(invalid="ignore"):
        is_clear = (rows > 0).all(axis=0) & (error_of(rows) < LARGEST_RELATIVE_ERROR * rows[0])
    chosen: list[int] = []
    for index in reversed(first_stretch(is_clear & (time > 0))):
        if not chosen or time[index] * SLOPE_INTERVAL <= time[chosen[-1]]:
            chosen.append(index)
    chosen.reverse()
    if len(chosen) <= LEAST_SLOPES:
        raise NoEstimateError(
            "too few samples stand clear of zero and of the noise, as when the predators have died out; "
            "run a larger --size or more --replicas near the threshold, with --per-decade 10",
        )
    edges = time[chosen].astype(float)
    slopes = np.diff(np.log(rows[:, chosen])) / np.diff(np.log(edges))
    return LocalSlopes(edges, slopes, smooth_errors(np.log(edges[1:]), error_of(slopes)))


def first_stretch(holds: Array) -> range:
    """The indices of the first unbroken stretch in which a condition holds."""
    if not holds.any():
        return range(0)
    start = int(np.argmax(holds))
    breaks = np.flatnonzero(~holds[start:])
    return range(start, start + breaks[0] if len(breaks) else len(holds))


def middles(edges: Array) -> Floats:
    return np.asarray(np.sqrt(edges[1:] * edges[:-1]))
