"""The erratic oscillations of the stationary state.

Around its peak the power spectrum is fitted with that of a noisy damped oscillator,
1 / ((ω² − ω₀² − ζ²)² + 4 ζ² ω²).
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares
from scipy.signal import periodogram

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled, sensitivity
from gpu_sllvm.analysis.series import even_samples, settled_after
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

LABELS = ("angular frequency $\\omega$ (1/MCS)", "power spectrum (MCS)")


def power(time: Array, density: Array, skip: float | None = None) -> tuple[Floats, Floats, float]:
    """Angular frequencies, the spectrum of each replica, and the time from which it was taken."""
    if skip is None:
        skip = settled_after(time[time >= 0], density[:, time >= 0].mean(axis=0))
    kept = np.flatnonzero(time >= skip)[even_samples(time[time >= skip])]
    frequency, spectra = periodogram(density[:, kept], 1 / (time[kept[1]] - time[kept[0]]), ("tukey", 0.2))
    return (2 * np.pi * frequency[2:], spectra[:, 2:], float(time[kept[0]]))  # removing the mean spoils the first two


def averaged(omega: Array, spectra: Array, label: str = "") -> Curve:
    """Over the replicas, and over logarithmic bins of three terms or more. A term is as uncertain as it is large."""
    bins = np.unique(np.rint(25 * np.log(omega[np.arange(len(omega)) // 3 * 3])), return_inverse=True)[1]
    terms = np.bincount(bins)
    mean = np.bincount(bins, spectra.mean(axis=0)) / terms
    return Curve(np.bincount(bins, omega) / terms, mean, mean / np.sqrt(terms * len(spectra)), label)


def _shape(omega: Array, resonance: Array) -> Floats:
    return np.asarray(1 / ((omega**2 - resonance @ resonance) ** 2 + 4 * (resonance[1] * omega) ** 2))


def _fit(omega: Array, spectrum: Array, start: Array) -> Floats:
    """ω₀ and ζ, by the likelihood of a periodogram, whose error is in proportion to its mean."""

    def deviances(scaled: Array) -> Floats:
        ratio = spectrum / _shape(omega, scaled * start)
        ratio /= ratio.mean()
        return np.asarray(np.sign(ratio - 1) * np.sqrt(np.maximum(ratio - 1 - np.log(ratio), 0)))

    return np.asarray(abs(least_squares(deviances, [1.0, 1.0], method="lm").x * start))


def spectrum(time: ArrayLike, density: ArrayLike, skip: float | None = None) -> Fit:
    """From density[replica, time] after `skip`, by default the end of the transient. `amplitude` is its RMS."""
    t, data = np.asarray(time), np.asarray(density, dtype=float)
    if not resampled(data, t)[:, -1].min() > 0:
        raise NoEstimateError("the predators have died out; run a larger --predation or --size")
    omega, spectra, skip = power(t, data, skip)
    rows = resampled(spectra, omega)
    blur = max(1.0, np.argmax(rows[0] * omega) / 12)
    smooth = gaussian_filter1d(rows[0], blur)
    top = int(np.argmax(smooth))
    chance = np.exp(4 / np.sqrt(len(data) * 3.5 * blur))  # the ratio that noise alone can reach
    if top < 3 or not smooth[top] > max(1.3, chance) * max(smooth[: top + 1].min(), smooth[top:].min()):
        raise NoEstimateError("the spectrum has no peak; run deeper in the coexistence phase, for 50 periods or more")

    def within(factor: float, row: Array, start: Array) -> Floats:
        near = (omega > omega[top] / factor) & (omega < omega[top] * factor)
        if near.sum() < 4:
            raise NoEstimateError("the run holds too few periods to resolve the peak; run more --steps")
        return _fit(omega[near], row[near], start)

    best = within(1.7, rows[0], omega[top] * np.array([1, 0.2]))
    found = np.array([within(1.7, row, best) for row in rows])
    shifts = sensitivity(best, (partial(within, factor, rows[0], best) for factor in (1.4, 2.2)))
    amplitude = np.sqrt(resampled(data[:, t >= skip].var(axis=1)))

    near, shown = abs(np.log(omega / omega[top])) < np.log(1.7), omega < 6 * omega[top]
    model = _shape(omega[near], best) * np.mean(rows[0, near] / _shape(omega[near], best))
    curves = [averaged(omega[shown], spectra[:, shown]), Curve(omega[near], model, style="model")]
    return Fit(
        {
            "angular_frequency": Estimate(best[0], error_of(found)[0], shifts[0]),
            "damping_rate": Estimate(best[1], error_of(found)[1], shifts[1]),
            "amplitude": Estimate(amplitude[0], float(error_of(amplitude))),
        },
        {"fit_range": (skip, float(t[-1])), "frequency_range": (omega[near][0], omega[near][-1])},
        [Panel(*LABELS, curves, "y")],
    )


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: spectrum(data.time, data.quantity("predator_density"), choices.skip))
