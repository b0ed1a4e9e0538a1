"""Errors by the jackknife over whole replicas, since the points of one curve are correlated.

With G groups of replicas, and x_g the estimate without group g, the statistical error is

    σ² = (G − 1)/G Σ_g (x_g − x̄)².

The total error is √((k σ)² + S²). The factor k allows for σ being uncertain itself, and S is the systematic part.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from gpu_sllvm.analysis.fit import Estimate
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError, NoEstimateError

MOST_GROUPS = 64


def resampled(replicas: ArrayLike, *axes: ArrayLike) -> Floats:
    """Row 0 is the mean over all replicas, and each further row leaves one group of them out.

    Any smooth function of the rows is then a resampled estimate, whose error `error_of` gives.
    """
    data = np.asarray(replicas)
    shape = tuple(np.size(axis) for axis in axes)
    if data.shape == shape or (data.shape[1:] == shape and len(data) < 2):
        raise NoEstimateError("errors need at least two finished replicas; run --replicas 8 or more")
    if data.shape[1:] != shape:
        raise InputError(
            f"the data have shape {data.shape}, but their axes ask for (replicas, {', '.join(map(str, shape))})",
        )
    groups = min(len(data), MOST_GROUPS)
    edges = np.arange(groups + 1) * len(data) // groups
    sums = np.add.reduceat(data, edges[:-1], dtype=np.float64)
    sizes = np.expand_dims(np.diff(edges), tuple(range(1, data.ndim)))
    total = sums.sum(axis=0, keepdims=True)
    return np.concatenate([total / len(data), (total - sums) / (len(data) - sizes)])


def error_of(rows: ArrayLike) -> Floats:
    others = np.asarray(rows)[1:]
    return np.asarray(np.sqrt(len(others) - 1) * others.std(axis=0))


def widening(freedom: float) -> float:
    """The k for which 2 k σ holds the truth in 95.4% of trials, if σ has this many degrees of freedom.

    G groups have G − 1. By Student's distribution, k is 7.0 for 2 replicas, 1.65 for 4, and 1.09 for 16.
    """
    return float(stdtrit(freedom, ndtr(2)) / 2)


def widened_error(rows: ArrayLike) -> Floats:
    groups = len(np.asarray(rows)) - 1
    return np.asarray(widening(groups - 1) * error_of(rows))


def total_error(statistical: ArrayLike, shift: float, systematic: float = 0.0) -> float:
    """The shift with the fit range and the allowance for corrections measure one thing, so the larger counts."""
    return float(np.hypot(statistical, np.fmax(shift, systematic)))


def estimate_from(rows: ArrayLike, shift: ArrayLike = 0.0, systematic: float = 0.0) -> Estimate:
    """From a value for each resampled row, its shift with the fit range, and an allowance for corrections."""
    values, range_shift = np.asarray(rows), float(np.asarray(shift))
    total = total_error(widened_error(values), range_shift, systematic)
    return Estimate(values[0], float(error_of(values)), range_shift, total)


def sensitivity(value: ArrayLike, alternatives: Iterable[Callable[[], ArrayLike]]) -> Floats:
    """The largest shift of a value among those other fit ranges that give one, or NaN if none does."""
    largest = np.full(np.shape(value), np.nan)
    for alternative in alternatives:
        with suppress(NoEstimateError):
            largest = np.fmax(largest, abs(np.subtract(alternative(), value)))
    return largest


def smooth_errors(x: Array, errors: Array) -> Floats:
    """For use as weights. With few replicas, raw errors scatter enough to let one point take over a fit."""
    usable = errors > 0
    if usable.sum() < 4:
        return np.full(len(errors), errors.max(initial=0) or np.finfo(float).tiny)
    trend = np.exp(np.polynomial.Polynomial.fit(x[usable], np.log(errors[usable]), 2)(x))
    return np.asarray(trend * np.sqrt(np.mean((errors / trend) ** 2)))
