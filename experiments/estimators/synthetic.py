"""Made-up data with known answers for each estimator. Their noise is correlated along a curve, as in a real run.

Each function takes a random generator, the number of replicas, and the sign of a slow correction (or 0 for none).
The correction's exponent and its size are drawn anew for every trial.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from gpu_sllvm import analysis
from gpu_sllvm.analysis import Fit
from gpu_sllvm.arrays import Array

LOG_TIME = np.unique(np.rint(np.geomspace(1, 1e5, 101)))
EVEN_TIME = np.arange(0, 6000, 10.0)
WAITING = np.array([1000.0, 2000, 4000, 8000])
TWO_TIME = np.union1d(LOG_TIME, WAITING)

Trial = Callable[[Generator, int, int], Fit]


def correction(rng: Generator, sign: int, x: Array, size: float = 0.5) -> Array:
    """A factor that is up to `size` away from 1 at x = 1, and tends to 1 as x^−ω with ω between 0.3 and 0.8."""
    return np.asarray(1 + sign * size * rng.uniform(0.4, 1) * x ** -rng.uniform(0.3, 0.8))


def noise(rng: Generator, *shape: int, memory: float = 0.8) -> Array:
    return np.asarray(lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=shape)))


def wandering(rng: Generator, curve: Array, replicas: int) -> Array:
    """Each replica wanders away from the curve, in steps that grow with time."""
    steps = 3e-4 * LOG_TIME**0.3 * rng.normal(size=(replicas, len(LOG_TIME)))
    return np.asarray(curve * (1 + np.cumsum(steps, axis=1)))


def critical_decay(rng: Generator, sign: int, alpha: float = 0.45) -> Array:
    age = 1 + LOG_TIME / 100
    return np.asarray(age**-alpha * correction(rng, sign, age))


def decay(rng: Generator, replicas: int, sign: int) -> Fit:
    return analysis.decay(LOG_TIME, wandering(rng, critical_decay(rng, sign), replicas))


def near_threshold(distance: float, alpha: float, z_nu: float) -> Array:
    """The mean field's scaling function x / (1 − e^−x), with other exponents. A positive distance is active."""
    x = 25 * distance / alpha * (LOG_TIME / LOG_TIME[-1]) ** (1 / z_nu)
    return np.asarray((x / -np.expm1(-x)) ** alpha)


def threshold(rng: Generator, replicas: int, sign: int) -> Fit:
    """Three rates around 1, of which the lower ones are active, with the exponents of three dimensions."""
    rates = 1 + np.array([-0.02, 0, 0.02]) + rng.uniform(-0.01, 0.01)
    critical = critical_decay(rng, sign, alpha=0.73)
    densities = [wandering(rng, critical * near_threshold(1 - rate, 0.73, 1.11), replicas) for rate in rates]
    return analysis.threshold(LOG_TIME, rates, densities)


def spreading(rng: Generator, replicas: int, sign: int) -> Fit:
    """A run from one predator is cheap and noisy, so each replica here stands for 250."""
    age, runs = 1 + LOG_TIME[::2] / 20, 250 * replicas
    survival, size, square_distance = (
        age**exponent * correction(rng, sign, age) for exponent in (-0.45, 0.68, 2 / 1.77)
    )
    is_alive = rng.random((runs, 1)) < survival / survival[0]
    predators = is_alive * size * np.exp(0.5 * noise(rng, runs, len(age)))
    distances = predators * square_distance * (1 + 0.2 * noise(rng, runs, len(age)))
    return analysis.spreading(LOG_TIME[::2], predators, distances)


def two_times(rng: Generator, clean: Array, replicas: int) -> Array:
    return np.where(WAITING[:, None] <= TWO_TIME, clean + 2e-5 * noise(rng, replicas, *clean.shape), np.nan)


def simple_aging(rng: Generator, sign: int) -> Array:
    s = WAITING[:, None]
    ratio = np.maximum(TWO_TIME / s, 1)
    return np.asarray(5 * s**-0.9 * ratio**-2.6 * correction(rng, sign, s / 250) * correction(rng, sign, ratio))


def aging(rng: Generator, replicas: int, sign: int) -> Fit:
    return analysis.aging(TWO_TIME, WAITING, two_times(rng, simple_aging(rng, sign), replicas))


def warning(rng: Generator, replicas: int, sign: int) -> Fit:
    """A memory that depends on t − s alone, so that there is no excess."""
    lag = np.maximum(TWO_TIME - WAITING[:, None], 0)
    memory = 0.002 * np.exp(-lag / 5000) * correction(rng, sign, 1 + lag / 100)
    return analysis.warning(TWO_TIME, WAITING, two_times(rng, memory, replicas))


def settling(rng: Generator, sign: int) -> Array:
    """Tends to 1, after an exponential transient."""
    return np.asarray(correction(rng, sign, 1 + EVEN_TIME / 100, size=0.25) + 0.5 * np.exp(-EVEN_TIME / 200))


def stationary(rng: Generator, replicas: int, sign: int) -> Fit:
    density = 0.4 * settling(rng, sign) + 0.01 * noise(rng, replicas, len(EVEN_TIME))
    return analysis.stationary(EVEN_TIME, density, 0.9 - density)


def ages(rng: Generator, replicas: int, sign: int) -> Fit:
    prey = 1000 + 50 * noise(rng, replicas, len(EVEN_TIME))
    mean_age = 10 * settling(rng, sign) + noise(rng, replicas, len(EVEN_TIME))
    return analysis.ages(EVEN_TIME, prey * mean_age, prey)


def relaxation(rng: Generator, replicas: int, sign: int) -> Fit:
    excess = 0.3 * np.exp(-EVEN_TIME / 200) * correction(rng, sign, 1 + EVEN_TIME / 50)
    return analysis.relaxation(EVEN_TIME, 0.2 + excess + 0.001 * noise(rng, replicas, len(EVEN_TIME)))


def critical_exponent(rng: Generator, replicas: int, sign: int) -> Fit:
    """The critical rate, too, is only known to within its error."""
    distance, error, critical_error = np.geomspace(0.01, 0.2, 6), 0.04 / replicas**0.5, 3e-4
    values = distance**0.58 * correction(rng, sign, 1 / distance, size=1) * (1 + error * rng.normal(size=6))
    critical = 2 + critical_error * rng.normal()
    return analysis.critical_exponent(2 + 2 * distance, values, error * values, critical, critical_error=critical_error)


def damping(rng: Generator, replicas: int, sign: int) -> Fit:
    """The correction is a slow drift of the level about which the density oscillates."""
    level = 0.5 * correction(rng, sign, 1 + EVEN_TIME / 100, size=0.05)
    swing = 0.2 * np.exp(-0.0015 * EVEN_TIME) * np.cos(0.015 * EVEN_TIME + 1)
    return analysis.damping(EVEN_TIME, level + swing + 0.004 * noise(rng, replicas, len(EVEN_TIME)))


RESONANCE = np.poly(np.exp(10 * (-0.002 + np.array([0.02j, -0.02j]))))  # for samples that are 10 MCS apart
KICK = 1e-4
AMPLITUDE = KICK * float(np.linalg.norm(lfilter([1], RESONANCE, np.eye(1, 2000)[0])))


def spectrum(rng: Generator, replicas: int, sign: int) -> Fit:
    time = 10.0 * np.arange(5000)
    level = 0.5 * correction(rng, sign, 1 + time / 100, size=0.005)
    return analysis.spectrum(time, level + lfilter([KICK], RESONANCE, rng.normal(size=(replicas, len(time)))))


def correlations(rng: Generator, replicas: int, sign: int) -> Fit:
    distance = np.arange(64)
    clean = 0.1 * np.exp(-distance / 4) * correction(rng, sign, 1.0 + distance, size=0.9)
    return analysis.correlations(distance, clean + 3e-4 * noise(rng, replicas, len(distance)))


TRUTHS: dict[Trial, dict[str, float]] = {
    stationary: {"predator_density": 0.4, "prey_density": 0.5},
    threshold: {"critical_rate": 1, "alpha": 0.73},
    decay: {"alpha": 0.45},
    spreading: {"delta": 0.45, "theta": 0.23, "z": 1.77},
    aging: {"b": 0.9, "lambda_over_z": 2.6},
    relaxation: {"relaxation_time": 200},
    critical_exponent: {"exponent": 0.58},
    warning: {"excess_memory": 0},
    damping: {"damping_rate": 0.0015, "angular_frequency": 0.015, "half_width": 0.0015 * 3**0.5},
    spectrum: {"angular_frequency": 0.02, "damping_rate": 0.002, "amplitude": AMPLITUDE},
    correlations: {"length": 4},
    ages: {"mean_lifetime": 10},
}
