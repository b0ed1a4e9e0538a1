"""Damped oscillations, from the peak of the Fourier transform.

e^(−ζt) cos(ωt + φ) transforms to a peak at ω whose modulus has the half-width √3 ζ. The complex transform around
the peak is fitted with that of such a signal on the same samples, so a finite run does not broaden it.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from gpu_sllvm.analysis.fit import TIME, Choices, Curve, Estimate, Fit, Panel
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled, sensitivity
from gpu_sllvm.analysis.series import even_samples
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

NO_PEAK = (
    "the Fourier transform has no peak above the noise, so there are no damped oscillations; "
    "run deeper in the coexistence phase, with a larger --size, or with less --skip"
)


def modulus(time: Array, rows: Array) -> tuple[Floats, Floats]:
    """Of the approach to the late mean, on a fine grid of angular frequencies."""
    step, length = time[1] - time[0], 8 * len(time)
    signal = rows - rows[..., len(time) // 2 :].mean(axis=-1, keepdims=True)
    return 2 * np.pi * np.fft.rfftfreq(length, step), abs(np.fft.rfft(signal, length)) * step


def _peak(time: Array, rows: Array) -> tuple[float, float]:
    """Its place and half-width, roughly."""
    omega, height = modulus(time, rows[0])
    noise = np.sqrt(np.mean(modulus(time, rows[1:] - rows[0])[1] ** 2, axis=0) * (len(rows) - 2))
    # A slow drift raises the foot at ω = 0, so the peak is what stands highest above the lowest point before it.
    top = int(np.argmax(height - np.minimum.accumulate(height)))
    if (
        height[top] < 1.3 * height[: top + 1].min()
        or height[top] < 4 * noise[top]
        or omega[top] * np.ptp(time) < 4 * np.pi
    ):
        raise NoEstimateError(NO_PEAK)
    if omega[top] > omega[-1] / 2:
        raise NoEstimateError("a period has fewer than four samples; run with a smaller --every")
    return omega[top], max(omega[top + np.argmax(height[top:] < height[top] / 2)] - omega[top], omega[1])


def _fit(time: Array, rows: Array, peak: float, width: float) -> tuple[Floats, Floats]:
    """ζ and ω for each row, and the fitted signal."""
    t = time - time[0]
    phases = np.outer(np.linspace(max(peak - 1.5 * width, peak / 2), peak + 1.5 * width, 25), t)
    transform = np.concatenate([np.cos(phases), np.sin(phases)])

    def signal(scaled: Array, target: Array) -> Floats:
        envelope = np.exp(-np.clip(scaled[0] * width * t, -50, None))
        basis = np.stack(
            [envelope * np.cos(scaled[1] * peak * t), envelope * np.sin(scaled[1] * peak * t), t**0],
            axis=1,
        )
        return np.asarray(basis @ np.linalg.lstsq(transform @ basis, target, rcond=None)[0])

    def solve(row: Array, start: Array) -> Array:
        target = transform @ row
        size = np.linalg.norm(target)
        return np.asarray(
            least_squares(lambda x: (transform @ signal(x, target) - target) / size, start, method="lm").x,
        )

    best = solve(rows[0], np.array([3**-0.5, 1]))
    found = np.array([best, *(solve(row, best) for row in rows[1:])]) * [width, peak]
    return found, signal(best, transform @ rows[0])


def damping(time: ArrayLike, density: ArrayLike, skip: float | None = None) -> Fit:
    """From density[replica, time] after `skip`. By default the first period is skipped, as the least linear."""
    t, rows = np.asarray(time, dtype=float), resampled(density, time)
    even = np.flatnonzero(t >= 0)[even_samples(t[t >= 0])]
    t, rows = t[even], rows[:, even]

    def after(start: float) -> tuple[Array, Array]:
        if (t >= start).sum() < 16:
            raise NoEstimateError(
                f"too little of the run is left after t = {start:g}; run more --steps, or --skip less",
            )
        return t[t >= start], rows[:, t >= start]

    if skip is None:
        skip = 2 * np.pi / _peak(t, rows)[0]
    kept, signal = after(skip)
    peak, width = _peak(kept, signal)
    found, model = _fit(kept, signal, peak, width)
    errors, (zeta, omega) = error_of(found), found[0]
    if zeta > omega or not peak / 2 < omega < 2 * peak:
        raise NoEstimateError(NO_PEAK)
    if zeta * np.ptp(kept) < 0.5:
        raise NoEstimateError("the oscillations hardly decay within the run; run at least four times the --steps")

    def from_start(start: float) -> Floats:
        times, values = after(start)
        return np.asarray(_fit(times, values[:1], peak, width)[0][0])

    shifts = sensitivity(found[0], (partial(from_start, max(0, skip + turn * np.pi / omega)) for turn in (-1, 1)))
    grid, heights = modulus(kept, signal)
    near = grid < 3 * omega
    transforms = [
        Curve(grid[near], heights[0, near], error_of(heights)[near]),
        Curve(grid[near], modulus(kept, model)[1][near], style="model"),
    ]
    return Fit(
        {
            "damping_rate": Estimate(zeta, errors[0], shifts[0]),
            "angular_frequency": Estimate(omega, errors[1], shifts[1]),
            "half_width": Estimate(*3**0.5 * np.array([zeta, errors[0], shifts[0]])),
        },
        {"fit_range": (kept[0], kept[-1])},
        [
            Panel(TIME, "predator density", [Curve(t, rows[0], error_of(rows)), Curve(kept, model, style="model")]),
            Panel("angular frequency $\\omega$ (1/MCS)", "Fourier modulus (MCS)", transforms),
        ],
    )


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: damping(data.time, data.quantity("predator_density"), choices.skip))
