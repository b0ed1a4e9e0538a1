"""Chen and Täuber's own estimators, so that like can be compared with like.

They fit straight lines over a stated range and extrapolate nothing, so their exponents are effective ones.
"""

from collections.abc import Sequence

import numpy as np

from gpu_sllvm import NoEstimateError
from gpu_sllvm.analysis import Fit
from gpu_sllvm.analysis.fit import Range
from gpu_sllvm.analysis.replicas import Replicas
from gpu_sllvm.analysis.resampling import estimate_from, resampled
from gpu_sllvm.analysis.series import block_means, middles
from gpu_sllvm.arrays import Array, Floats

SKIPPED = 200  # MCS after the quench
LEAST_DISTANCE = 0.1  # below the threshold, relatively
FREQUENCIES = 120

WAITING_TIMES = (1000, 1500, 2000)
RATIOS = (5, 10)  # of t/s; the paper gives only the first
FLATTENING = 2.5  # C (t/s)^this is nearly flat, so its plain average wastes no sample
SPANS = 2  # of the range of t/s


def fourier_time(data: Replicas, duration: float) -> Floats:
    """√3 over the half-width of the Fourier modulus, for each resampled row. For e^(−t/t_c) that is t_c.

    The run is cut after the duration. Its last density is taken off, since a constant would hide the peak's width.
    """
    kept = (data.time >= SKIPPED) & (data.time <= duration)
    time = data.time[kept]
    density = resampled(data.predators[:, kept], time)
    omega = np.array([0, *np.geomspace(0.1 / duration, 1 / np.diff(time).max(), FREQUENCIES)])
    weights = np.gradient(time.astype(float))
    weights[[0, -1]] /= 2  # the trapezoid rule
    moduli = abs((density - density[:, -1:]) * weights @ np.exp(1j * np.outer(time, omega)))
    half_widths = []
    for modulus in moduli:
        below = np.flatnonzero(modulus < modulus[0] / 2)
        if not len(below):
            return np.full(len(moduli), np.nan)
        pair = [below[0], below[0] - 1]
        half_widths.append(np.interp(modulus[0] / 2, modulus[pair], omega[pair]))
    return np.asarray(3**0.5 / np.array(half_widths))


def z_nu(rates: Array, times: Sequence[Floats], critical: float) -> Fit:
    """The slope of the Fourier times that lie over 10% below the threshold."""
    distance = 1 - rates / critical
    is_far = distance > LEAST_DISTANCE
    x, y = np.log(distance[is_far]), np.log(np.array(times)[is_far])
    if not np.isfinite(y).all():
        raise NoEstimateError("a Fourier modulus has no half-width")
    slopes = -np.polyfit(x, y, 1)[0]
    shift = max(abs(-np.polyfit(x[kept], y[kept, 0], 1)[0] - slopes[0]) for kept in (slice(1, None), slice(-1)))
    fit_range = (distance[is_far].min(), distance[is_far].max())
    return Fit({"z_nu": estimate_from(slopes, shift)}, {"fit_range": fit_range})


def aging(data: Replicas, waiting: Sequence[int] = WAITING_TIMES, ratios: Range = RATIOS) -> Fit:
    """The b that collapses these waiting times over this range of t/s, and the slope of the collapsed curve."""
    if not set(waiting) <= set(data.waiting) or data.time[-1] < ratios[1] * max(waiting):
        raise NoEstimateError("the run lacks these waiting times, or is too short for them")
    rows = resampled(data.autocorrelation, data.waiting, data.time)
    edges = np.geomspace(*ratios, SPANS + 1)
    levels = []  # of C (t/s)^2.5, at [waiting, resampled row, span]
    for s in waiting:
        is_later = data.time >= s
        ratio, correlation = data.time[is_later] / s, rows[:, data.waiting.tolist().index(s), is_later]
        levels.append(block_means(np.log(ratio), correlation * ratio**FLATTENING, np.log(edges)))
    if not (np.array(levels) > 0).all():
        raise NoEstimateError("C(t, s) is lost in the noise at these t/s")
    b = -np.polyfit(np.log(waiting), np.log(np.mean(levels, axis=2)), 1)[0]
    tail = FLATTENING - np.polyfit(np.log(middles(edges)), np.log(levels).mean(axis=0).T, 1)[0]
    return Fit({"b": estimate_from(b), "lambda_over_z": estimate_from(tail)}, {"fit_range": ratios})
