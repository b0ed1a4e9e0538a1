"""Each estimator on synthetic data with a known answer, whose noise is correlated along a curve as in a real run."""

import numpy as np
import pytest
from scipy.signal import lfilter

from gpu_sllvm import NoEstimateError, analysis

LOG_TIME = np.unique(np.rint(np.geomspace(1, 1e5, 101)))
EVEN_TIME = np.arange(0, 6000, 10.0)
WAITING = np.array([1000.0, 2000, 4000, 8000])
TWO_TIME = np.union1d(LOG_TIME, WAITING)


def noise(rng, *shape, memory=0.8):
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=shape))


def wandering(rng, curve, replicas=24):
    return curve * (1 + 3e-4 * np.cumsum(rng.normal(size=(replicas, len(curve))) * LOG_TIME**0.3, axis=1))


def decay(rng, scale=1):
    return analysis.decay(scale * LOG_TIME, wandering(rng, (LOG_TIME + 100) ** -0.45))


def damping(rng):
    return analysis.damping(
        EVEN_TIME,
        0.5 + 0.2 * np.exp(-0.0015 * EVEN_TIME) * np.cos(0.015 * EVEN_TIME + 1) + 0.004 * noise(rng, 12, 600),
    )


def relaxation(rng):
    return analysis.relaxation(EVEN_TIME, 0.2 + 0.3 * np.exp(-EVEN_TIME / 200) + 0.002 * noise(rng, 16, 600))


def stationary(rng):
    density = 0.4 + 0.2 * np.exp(-EVEN_TIME / 200) + 0.01 * noise(rng, 16, 600)
    return analysis.stationary(EVEN_TIME, density, 0.9 - density)


def ages(rng):
    prey = 1000 + 50 * noise(rng, 16, 600)
    return analysis.ages(EVEN_TIME, prey * (10 + noise(rng, 16, 600)), prey)


def spreading(rng):
    lifetimes = 20 * (rng.random((3000, 1)) ** (-1 / 0.45) - 1)
    predators = (lifetimes > LOG_TIME) * (LOG_TIME + 20) ** 0.68 * rng.exponential(size=(3000, 1))
    return analysis.spreading(
        LOG_TIME,
        predators,
        predators * LOG_TIME ** (2 / 1.77) * (1 + 0.2 * noise(rng, *predators.shape)),
    )


def two_times(rng, form):
    with np.errstate(all="ignore"):
        clean = np.where(WAITING[:, None] <= TWO_TIME, form(TWO_TIME, WAITING[:, None]), np.nan)
    return TWO_TIME, WAITING, clean + 2e-5 * noise(rng, 16, *clean.shape)


def simple_aging(t, s):
    return 5 * s**-0.9 * (t / s) ** -2.6


def no_aging(t, s):
    return 0.2 * np.exp(-(t - s) / 300)


def aging(rng):
    return analysis.aging(*two_times(rng, simple_aging))


def correlations(rng):
    distance = np.arange(64)
    return analysis.correlations(distance, 0.1 * np.exp(-distance / 4) + 5e-4 * noise(rng, 16, 64))


def spectrum(rng):
    pole = np.exp(5 * (-0.002 + 0.02j))
    density = 0.5 + 1e-4 * lfilter([1], np.poly([pole, pole.conjugate()]), rng.normal(size=(12, 12_000)))
    return analysis.spectrum(5.0 * np.arange(12_000), density)


def threshold(rng, rates=(0.98, 0.995, 1.003, 1.01)):
    curves = [(LOG_TIME + 100) ** -0.45 * (1 + 0.004 * (rate - 1) * LOG_TIME ** (1 / 1.295)) ** 0.6 for rate in rates]
    return analysis.threshold(LOG_TIME, rates, [wandering(rng, curve) for curve in curves])


def critical_exponent(rng):
    distance = np.geomspace(0.01, 0.2, 6)
    values = distance**0.58 * (1 + 0.01 * rng.normal(size=6))
    return analysis.critical_exponent(2 * (1 + distance), values, 0.01 * values, 2)


TRUTHS = {
    decay: {"alpha": 0.45},
    damping: {"damping_rate": 0.0015, "angular_frequency": 0.015, "half_width": 0.0015 * 3**0.5},
    relaxation: {"relaxation_time": 200},
    stationary: {"predator_density": 0.4, "prey_density": 0.5},
    ages: {"mean_lifetime": 10},
    spreading: {"delta": 0.45, "theta": 0.23, "z": 1.77},
    aging: {"b": 0.9, "lambda_over_z": 2.6},
    correlations: {"length": 4},
    spectrum: {"angular_frequency": 0.02, "damping_rate": 0.002},
    threshold: {"critical_predation": 1, "alpha": 0.45},
    critical_exponent: {"exponent": 0.58},
}


@pytest.mark.parametrize("estimator", TRUTHS, ids=lambda one: one.__name__)
def test_error_bars_cover_the_truth_as_often_as_they_claim(estimator):
    trials = 40
    fits = [estimator(np.random.default_rng(seed)) for seed in range(trials)]

    def is_honest(pulls):
        """Unit variance and no bias give a mean square of 1, and this is its standard error."""
        return abs(np.log(np.mean(pulls**2))) < 3.5 * (2 / trials) ** 0.5

    for name, truth in TRUTHS[estimator].items():
        pulls = np.array([(fit[name].value - truth) / fit[name].error for fit in fits])
        assert is_honest(pulls), (name, pulls.mean(), pulls.std())
        assert not is_honest(pulls + 3) and not is_honest(3 * pulls)


def test_the_unit_of_time_does_not_matter():
    plain, scaled = (decay(np.random.default_rng(0), scale) for scale in (1, 0.01))
    assert scaled["alpha"].value == pytest.approx(plain["alpha"].value)
    assert plain["alpha"].range_sensitivity > 0


@pytest.mark.parametrize(("form", "ages"), [(simple_aging, True), (no_aging, False)])
def test_the_warning_fires_only_where_there_is_aging(form, ages):
    for seed in range(20):
        fit = analysis.warning(*two_times(np.random.default_rng(seed), form))
        assert fit.details["aging"] == ages
        assert (fit.details["significant_from"] is not None) == ages


REFUSALS = {
    "exponential decay": lambda rng: analysis.decay(LOG_TIME, wandering(rng, np.exp(-LOG_TIME / 2e4))),
    "cut-off power law": lambda rng: analysis.decay(
        LOG_TIME,
        wandering(rng, LOG_TIME**-0.45 * np.exp(-LOG_TIME / 1e5)),
    ),
    "levelling off": lambda rng: analysis.decay(LOG_TIME, wandering(rng, 0.2 + np.exp(-LOG_TIME / 100))),
    "all extinct": lambda rng: analysis.decay(LOG_TIME, np.zeros((8, len(LOG_TIME)))),
    "one replica": lambda rng: analysis.decay(LOG_TIME, wandering(rng, LOG_TIME**-0.45, replicas=1)),
    "too short": lambda rng: analysis.decay(LOG_TIME[:4], wandering(rng, LOG_TIME**-0.45)[:, :4]),
    "no oscillation": lambda rng: analysis.damping(
        EVEN_TIME,
        0.2 + np.exp(-EVEN_TIME / 300) + 0.004 * noise(rng, 12, 600),
    ),
    "only noise": lambda rng: analysis.damping(EVEN_TIME, 0.2 + 0.004 * noise(rng, 12, 600)),
    "uneven samples": lambda rng: analysis.damping(LOG_TIME, wandering(rng, LOG_TIME**0)),
    "no spectral peak": lambda rng: analysis.spectrum(EVEN_TIME, 0.2 + 0.004 * noise(rng, 12, 600)),
    "no relaxation time": lambda rng: analysis.relaxation(LOG_TIME, wandering(rng, (LOG_TIME + 100) ** -0.45)),
    "not stationary": lambda rng: analysis.stationary(LOG_TIME, *[wandering(rng, LOG_TIME**-0.45)] * 2),
    "no aging": lambda rng: analysis.aging(*two_times(rng, no_aging)),
    "no correlation": lambda rng: analysis.correlations(np.arange(64), noise(rng, 16, 64, memory=0)),
    "all on one side": lambda rng: threshold(rng, (1.02, 1.03, 1.04)),
    "two points": lambda rng: analysis.critical_exponent([1.1, 1.2], [1, 2], [0.1, 0.1], 1),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_data_without_the_effect_get_no_estimate_but_advice(case):
    for seed in range(5):
        with pytest.raises(NoEstimateError, match=r"[Rr]un "):
            REFUSALS[case](np.random.default_rng(seed))
