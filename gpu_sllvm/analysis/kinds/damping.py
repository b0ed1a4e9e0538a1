"""Damped oscillations, from the peak of the Fourier transform.

e^(−ζt) cos(ωt + φ) transforms to a peak at ω whose modulus has the half-width √3 ζ. The complex transform around
the peak is fitted with that of such a signal on the same samples, so a finite run does not broaden it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import TIME, Choices, Curve, Estimate, Fit, Panel, converted, quoted
from gpu_sllvm.analysis.nonlinear import fit_rows
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import error_of, estimate_from, resampled, sensitivity
from gpu_sllvm.analysis.series import even_samples
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

PADDING = 8  # the transform is evaluated this much more finely than the run resolves
LEAST_PROMINENCE = 1.3  # of a peak over the lowest point before it
LEAST_SAMPLES = 16
FITTED_WIDTHS, FITTED_FREQUENCIES = 1.5, 25  # the fit reaches this many half-widths to either side, in so many steps
LARGEST_GROWTH = 50  # in e-folds, so that a wild trial of the fit does not overflow
NO_PEAK = (
    "the Fourier transform has no peak above the noise, so there are no damped oscillations; "
    "run deeper in the coexistence phase, with a larger --size, or with less --skip"
)


class _Peak(NamedTuple):
    frequency: float
    half_width: float


class _Oscillation(NamedTuple):
    rows: Floats  # ζ and ω, for each resampled row
    signal: Floats  # as fitted


def damping(time: ArrayLike, density: ArrayLike, skip: float | None = None) -> Fit:
    """The damping rate ζ and the angular frequency ω of a density that oscillates as e^(−ζt) cos(ωt + φ).

    Args:
        time: The times of the samples in MCS, at [time]. Only the evenly spaced ones are used.
        density: The predator density, at [replica, time].
        skip: The MCS to leave out. By default it is the first period, which is the least linear.

    Returns:
        `damping_rate`, `angular_frequency`, and the `half_width` √3 ζ of the Fourier modulus, all per MCS.
        The details hold the `fit_range`.

    Raises:
        NoEstimateError: If the density does not oscillate, or the run is too short to show the damping.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> time = np.arange(0, 3000, 10)
        >>> noise = np.random.default_rng(0).normal(0, 0.001, (4, 300))
        >>> fit = analysis.damping(time, 0.5 + 0.2 * np.exp(-0.002 * time) * np.cos(0.02 * time) + noise)
        >>> round(fit["damping_rate"].value, 3), round(fit["angular_frequency"].value, 3)
        (0.002, 0.02)
    """
    t, rows = np.asarray(time, dtype=float), resampled(density, time)
    even = np.flatnonzero(t >= 0)[even_samples(t[t >= 0])]
    t, rows = t[even], rows[:, even]
    if skip is None:
        skip = 2 * np.pi / _find_peak(t, rows).frequency
    kept = _after(t, skip)
    peak = _find_peak(t[kept], rows[:, kept])
    found = _fit(t[kept], rows[:, kept], peak)
    zeta, omega = found.rows[0]
    if zeta > omega or not peak.frequency / 2 < omega < 2 * peak.frequency:
        raise NoEstimateError(NO_PEAK)
    if zeta * np.ptp(t[kept]) < 1 / 2:
        raise NoEstimateError("the oscillations hardly decay within the run; run at least four times the --steps")

    def from_start(start: float) -> Floats:
        other = _after(t, start)
        return np.asarray(_fit(t[other], rows[:1, other], peak).rows[0])

    starts = (max(0, skip - np.pi / omega), skip + np.pi / omega)
    shifts = sensitivity(found.rows[0], (partial(from_start, start) for start in starts))
    rate, frequency = (estimate_from(values, shift) for values, shift in zip(found.rows.T, shifts, strict=True))
    half_width = converted(rate, np.sqrt(3) * zeta, np.sqrt(3))
    return Fit(
        {"damping_rate": rate, "angular_frequency": frequency, "half_width": half_width},
        {"fit_range": (t[kept][0], t[-1])},
        _panels(t, rows, kept, found.signal, rate, frequency),
    )


def _after(time: Array, start: float) -> Array:
    kept = np.asarray(time >= start)
    if kept.sum() < LEAST_SAMPLES:
        raise NoEstimateError(f"too little of the run is left after t = {start:g}; run more --steps, or --skip less")
    return kept


def _modulus(time: Array, rows: Array) -> tuple[Floats, Floats]:
    """Angular frequencies, and at each the Fourier modulus of the approach to the late mean."""
    step, length = time[1] - time[0], PADDING * len(time)
    signal = rows - rows[..., len(time) // 2 :].mean(axis=-1, keepdims=True)
    return 2 * np.pi * np.fft.rfftfreq(length, step), abs(np.fft.rfft(signal, length)) * step


def _find_peak(time: Array, rows: Array) -> _Peak:
    """Roughly, as a start for the fit."""
    omega, height = _modulus(time, rows[0])
    _, deviations = _modulus(time, rows[1:] - rows[0])
    noise = np.sqrt(np.mean(deviations**2, axis=0) * (len(deviations) - 1))
    # A slow drift raises the foot at ω = 0, so the peak is what stands highest above the lowest point before it.
    top = int(np.argmax(height - np.minimum.accumulate(height)))
    is_prominent = height[top] >= LEAST_PROMINENCE * height[: top + 1].min()
    periods = omega[top] * np.ptp(time) / (2 * np.pi)
    if not is_prominent or height[top] < 4 * noise[top] or periods < 2:
        raise NoEstimateError(NO_PEAK)
    if omega[top] > omega[-1] / 2:
        raise NoEstimateError("a period has fewer than four samples; run with a smaller --every")
    at_half_height = top + np.argmax(height[top:] < height[top] / 2)
    return _Peak(omega[top], max(omega[at_half_height] - omega[top], omega[1]))


def _fit(time: Array, rows: Array, peak: _Peak) -> _Oscillation:
    t = time - time[0]
    reach = FITTED_WIDTHS * peak.half_width
    lowest = max(peak.frequency - reach, peak.frequency / 2)
    phases = np.outer(np.linspace(lowest, peak.frequency + reach, FITTED_FREQUENCIES), t)
    transform = np.concatenate([np.cos(phases), np.sin(phases)])
    units = np.array([peak.half_width, peak.frequency])  # of ζ and ω, so that both unknowns are near 1

    def signal(unknowns: Array, target: Array) -> Floats:
        """The amplitude, the phase and the offset are linear, and solved for directly."""
        zeta, omega = unknowns * units
        envelope = np.exp(np.minimum(-zeta * t, LARGEST_GROWTH))
        basis = np.column_stack([envelope * np.cos(omega * t), envelope * np.sin(omega * t), np.ones(len(t))])
        amplitudes, *_ = np.linalg.lstsq(transform @ basis, target, rcond=None)
        return np.asarray(basis @ amplitudes)

    targets = rows @ transform.T

    def residuals(unknowns: Array, target: Array) -> Floats:
        return np.asarray((transform @ signal(unknowns, target) - target) / np.linalg.norm(targets[0]))

    found = fit_rows(residuals, targets, [1 / np.sqrt(3), 1])
    return _Oscillation(found * units, signal(found[0], targets[0]))


def _panels(time: Array, rows: Array, kept: Array, model: Array, rate: Estimate, frequency: Estimate) -> list[Panel]:
    omega, heights = _modulus(time[kept], rows[:, kept])
    _, model_heights = _modulus(time[kept], model)
    model = model + np.mean(rows[0, kept] - model)  # the peak of the transform says little about the level
    near = omega < 3 * frequency.value
    densities = [
        Curve(time, rows[0], error_of(rows)),
        Curve(time[kept], model, label=quoted("$\\zeta$", rate), style="model"),
    ]
    transforms = [
        Curve(omega[near], heights[0, near], error_of(heights)[near]),
        Curve(omega[near], model_heights[near], label=quoted("$\\omega$", frequency), style="model"),
    ]
    return [
        Panel(TIME, "predator density", densities),
        Panel("angular frequency $\\omega$ (1/MCS)", "Fourier modulus (MCS)", transforms),
    ]


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: damping(data.time, data.predators, choices.skip))
