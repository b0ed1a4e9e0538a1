"""The erratic oscillations of the stationary state.

Around its peak the power spectrum is fitted with that of a noisy damped oscillator,
1 / ((ω² − ω₀² − ζ²)² + 4 ζ² ω²).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from scipy.signal import periodogram

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, quoted
from gpu_sllvm.analysis.nonlinear import fit_rows
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import estimate_from, resampled, sensitivity
from gpu_sllvm.analysis.series import even_samples, settled_after
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

LABELS = ("angular frequency $\\omega$ (1/MCS)", "power spectrum (MCS)")
WINDOW = ("tukey", 0.2)
SPOILED_TERMS = 2  # by removing the mean
BINS_PER_E_FOLD = 25
BLUR = 1 / 12  # of the peak's frequency, for finding it
LEAST_PROMINENCE = 1.3  # of the peak over the lowest point on either side
REACH, OTHER_REACHES = 1.7, (1.4, 2.2)  # the fit runs from the peak's frequency divided by this to it times this
FIRST_DAMPING = 0.2  # of the frequency, as a start for the fit


class Power(NamedTuple):
    omega: Floats
    spectra: Floats  # at [replica, frequency]
    start: float  # the time from which they were taken


def spectrum(time: ArrayLike, density: ArrayLike, skip: float | None = None) -> Fit:
    """The frequency, the damping and the size of the oscillations that noise keeps up in the stationary state.

    Args:
        time: The times of the samples in MCS, at [time]. Only the evenly spaced ones are used.
        density: The predator density, at [replica, time].
        skip: The MCS to leave out. By default it is the transient.

    Returns:
        `angular_frequency` and `damping_rate` per MCS, and the density's root mean square `amplitude`. The details
        hold the `fit_range` in time and the `frequency_range`.

    Raises:
        NoEstimateError: If the spectrum has no peak, or the run is too short to resolve it.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time = np.arange(4000)
        >>> ringing = np.exp(-0.03 * time[:300]) * np.sin(0.3 * time[:300])
        >>> kicks = np.random.default_rng(0).normal(0, 0.001, (4, 4299))
        >>> density = [0.5 + np.convolve(one, ringing, "valid") for one in kicks]
        >>> round(analysis.spectrum(time, density)["angular_frequency"].value, 1)
        0.3
    """
    t, data = np.asarray(time), np.asarray(density, dtype=float)
    if not resampled(data, t)[:, -1].min() > 0:
        raise NoEstimateError("the predators have died out; run deeper in the active phase, or a larger --size")
    found = power(t, data, skip)
    omega, rows = found.omega, resampled(found.spectra, found.omega)
    peak = _peak_frequency(omega, rows[0], len(data))

    near = _near(omega, peak, REACH)
    resonances = _fit(omega[near], rows[:, near], np.array([peak, FIRST_DAMPING * peak]))

    def within(reach: float) -> Floats:
        other = _near(omega, peak, reach)
        return np.asarray(_fit(omega[other], rows[:1, other], resonances[0])[0])

    shifts = sensitivity(resonances[0], (partial(within, reach) for reach in OTHER_REACHES))
    frequency, rate = (estimate_from(values, shift) for values, shift in zip(resonances.T, shifts, strict=True))
    return Fit(
        {"angular_frequency": frequency, "damping_rate": rate, "amplitude": _amplitude(data[:, t >= found.start])},
        {"fit_range": (found.start, float(t[-1])), "frequency_range": (omega[near][0], omega[near][-1])},
        [_panel(found, near, frequency, rate)],
    )


def power(time: Array, density: Array, skip: float | None = None) -> Power:
    if skip is None:
        skip = settled_after(time[time >= 0], density[:, time >= 0].mean(axis=0))
    kept = np.flatnonzero(time >= skip)[even_samples(time[time >= skip])]
    step = time[kept[1]] - time[kept[0]]
    frequency, spectra = periodogram(density[:, kept], 1 / step, WINDOW)
    return Power(2 * np.pi * frequency[SPOILED_TERMS:], spectra[:, SPOILED_TERMS:], float(time[kept[0]]))


def _peak_frequency(omega: Array, mean: Array, replicas: int) -> float:
    blur = max(1, round(BLUR * int(np.argmax(mean * omega))))
    smooth = mean
    for _ in range(3):  # three running means are nearly a Gaussian of this width, at a cost that does not grow with it
        smooth = uniform_filter1d(smooth, 2 * blur + 1)
    top = int(np.argmax(smooth))
    terms_averaged = replicas * 2 * np.sqrt(np.pi) * blur
    by_chance = np.exp(4 / np.sqrt(terms_averaged))
    foot = max(smooth[: top + 1].min(), smooth[top:].min())
    if top < 3 or not smooth[top] > max(LEAST_PROMINENCE, by_chance) * foot:
        raise NoEstimateError("the spectrum has no peak; run deeper in the coexistence phase, for 50 periods or more")
    return float(omega[top])


def _near(omega: Array, peak: float, reach: float) -> Array:
    near = np.asarray((omega > peak / reach) & (omega < peak * reach))
    if near.sum() < 4:
        raise NoEstimateError("the run holds too few periods to resolve the peak; run more --steps")
    return near


def _shape(omega: Array, frequency: float, rate: float) -> Floats:
    return np.asarray(1 / ((omega**2 - frequency**2 - rate**2) ** 2 + 4 * (rate * omega) ** 2))


def _fit(omega: Array, rows: Array, start: Array) -> Floats:
    """ω₀ and ζ for each row, by the likelihood of a periodogram, whose error is in proportion to its mean."""

    def deviances(scaled: Array, spectrum: Array) -> Floats:
        ratio = spectrum / _shape(omega, *(scaled * start))
        ratio /= ratio.mean()
        return np.asarray(np.sign(ratio - 1) * np.sqrt(np.maximum(ratio - 1 - np.log(ratio), 0)))

    return np.asarray(abs(fit_rows(deviances, rows, [1.0, 1.0]) * start))


def _amplitude(density: Array) -> Estimate:
    amplitudes = np.sqrt(resampled(density.var(axis=1)))
    second_half = np.sqrt(density[:, density.shape[1] // 2 :].var(axis=1).mean())
    return estimate_from(amplitudes, abs(second_half - amplitudes[0]))


def averaged(omega: Array, spectra: Array, label: str = "") -> Curve:
    """Over the replicas, and over logarithmic bins of three terms or more. A term is as uncertain as it is large."""
    first_of_three = np.arange(len(omega)) // 3 * 3
    _, bins = np.unique(np.rint(BINS_PER_E_FOLD * np.log(omega[first_of_three])), return_inverse=True)
    terms = np.bincount(bins)
    mean = np.bincount(bins, spectra.mean(axis=0)) / terms
    return Curve(np.bincount(bins, omega) / terms, mean, mean / np.sqrt(terms * len(spectra)), label)


def _panel(found: Power, fitted: Array, frequency: Estimate, rate: Estimate) -> Panel:
    shape = _shape(found.omega[fitted], frequency.value, rate.value)
    model = shape * np.mean(found.spectra[:, fitted] / shape)
    shown = found.omega < 4 * found.omega[fitted][-1]
    label = quoted("$\\omega_0$", frequency) + "\n" + quoted("$\\zeta$", rate)
    curves = [
        averaged(found.omega[shown], found.spectra[:, shown]),
        Curve(found.omega[fitted], model, label=label, style="model"),
    ]
    return Panel(*LABELS, curves, "y")


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: spectrum(data.time, data.predators, choices.skip))
