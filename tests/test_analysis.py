"""Each estimator on made-up data: what it refuses, what it calls effective, and what it does not assume."""

import math

import numpy as np
import pytest
from estimators.synthetic import (
    EVEN_TIME,
    LOG_TIME,
    TRUTHS,
    TWO_TIME,
    WAITING,
    near_threshold,
    noise,
    simple_aging,
    two_times,
    wandering,
)

from gpu_sllvm import InputError, NoEstimateError, analysis
from gpu_sllvm.analysis.extrapolation import Average, Data
from gpu_sllvm.analysis.quoting import with_error
from gpu_sllvm.analysis.series import block_means

NO_AGING = 0.2 * np.exp(-abs(TWO_TIME - WAITING[:, None]) / 300)
CRITICAL_DECAY = (LOG_TIME + 100) ** -0.45


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def holds(estimate, truth):
    return abs(estimate.value - truth) <= 3 * estimate.total_error


def decay(rng, curve, replicas=24, **choices):
    return analysis.decay(LOG_TIME, wandering(rng, curve, replicas), **choices)


def threshold(rng, rates, alpha=0.45, z_nu=1.3, active_above=True, **choices):
    distances = [rate - 1 if active_above else 1 - rate for rate in rates]
    curves = [(LOG_TIME + 100) ** -alpha * near_threshold(distance, alpha, z_nu) for distance in distances]
    return analysis.threshold(LOG_TIME, rates, [wandering(rng, curve, 64) for curve in curves], **choices)


def steady(rng, curve, size=0.01):
    return curve + size * noise(rng, 12, len(EVEN_TIME))


def stationary(predators, **choices):
    return analysis.stationary(EVEN_TIME, predators, 1 - predators, **choices)


def test_an_estimate_made_as_before_has_a_total_error():
    assert analysis.Estimate(1, 0.3).total_error == 0.3
    assert analysis.Estimate(1, 0.3, range_sensitivity=0.4).total_error == 0.5
    assert analysis.Estimate(1, 0.3, math.nan).total_error == 0.3


@pytest.mark.parametrize("estimator", TRUTHS, ids=lambda one: one.__name__)
def test_each_figure_quotes_a_total_error(estimator, rng):
    fit = estimator(rng, 8, 0)
    labels = " ".join(curve.label for panel in fit.panels for curve in panel.curves)
    assert any(with_error(one.value, one.total_error) in labels for one in fit.values())


def test_the_influence_of_each_datum_is_the_derivative_of_the_limit(rng):
    x = np.linspace(1, 3, 8)
    terms, widths = np.array([[x**0, x**-power] for power in (0.5, 2)]), np.array([10, 1.0])
    values, errors, memory = 1 + 0.5 / x + 0.02 * rng.normal(size=8), 0.02 * x, np.array([0, *[-0.3] * 7])

    def limit(values):
        return Average(Data(values, errors, memory), terms, widths).amplitude(0)

    differences = [(limit(values + step).value - limit(values - step).value) / 2e-6 for step in 1e-6 * np.eye(8)]
    assert limit(values).influence == pytest.approx(differences, abs=1e-6)


def test_block_means_of_a_straight_line_are_its_values_at_the_middles():
    time = np.array([0, 1, 3, 10.0])
    assert block_means(time, 2 * time[None], np.array([0, 2, 2.5, 10]))[0] == pytest.approx([2, 4.5, 12.5])


def test_the_unit_of_time_does_not_matter(rng):
    density = wandering(rng, CRITICAL_DECAY, 24)
    plain, scaled = (analysis.decay(scale * LOG_TIME, density)["alpha"] for scale in (1, 0.01))
    assert vars(scaled) == pytest.approx(vars(plain))
    assert plain.range_sensitivity > 0


def test_a_shift_that_could_not_be_tried_is_not_zero():
    distance = np.array([0.01, 0.03, 0.1])
    exponent = analysis.critical_exponent(1 + distance, distance**0.5, 0.01 * distance**0.5, 1)["exponent"]
    assert math.isnan(exponent.range_sensitivity) and exponent.error < exponent.total_error < math.inf


def test_the_error_of_the_critical_rate_is_the_shift_that_it_causes():
    distance = np.geomspace(0.01, 0.2, 6)

    def exponent(critical, **more):
        values = distance**0.58
        return analysis.critical_exponent(1 + distance, values, 0.003 * values, critical, (0, 1), **more)["exponent"]

    without, included = exponent(1), exponent(1, critical_error=1e-4)
    shift = (exponent(1 + 1e-4).value - exponent(1 - 1e-4).value) / 2
    assert included.total_error**2 - without.total_error**2 == pytest.approx(shift**2, rel=0.05)
    assert (included.value, included.error) == (without.value, without.error)


CLASSES = {"1d": (0.16, 1.73), "percolation": (0.09, 1.51), "2d": (0.45, 1.3), "3d": (0.73, 1.11), "mean field": (1, 1)}


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.parametrize("active_above", [True, False])
def test_no_universality_class_is_assumed(name, active_above, rng):
    alpha, z_nu = CLASSES[name]
    fit = threshold(rng, (0.992, 1.002, 1.01), alpha, z_nu, active_above)
    assert holds(fit["critical_rate"], 1) and not holds(fit["critical_rate"], 1.007)
    assert fit["critical_predation"] == fit["critical_rate"]
    for found in (fit["alpha"], decay(rng, (LOG_TIME + 100) ** -alpha, 64)["alpha"]):
        assert holds(found, alpha) and not holds(found, alpha + 0.1)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_large_ensemble_that_is_just_off_the_threshold_is_not_refused(side, rng):
    def fit_at(distance):
        return decay(rng, CRITICAL_DECAY * near_threshold(side * distance, 0.45, 1.3), replicas=1000)

    fit = fit_at(0.0035)
    assert fit.details["off_threshold"] > 0.9 and "effective" not in fit.details
    alpha, last_slope = fit["alpha"], fit.details["local_slope"][-1]
    assert abs(alpha.value - 0.45) < 3 * alpha.error < abs(alpha.value - 0.55)
    assert abs(last_slope["alpha"] - 0.45) > 3 * last_slope["error"]
    with pytest.raises(NoEstimateError, match="on its active side" if side > 0 else "on its absorbing side"):
        fit_at(0.01)


def test_the_rough_exponent_of_the_threshold_only_picks_data(rng):
    rates = (0.992, 1.002, 1.01)
    first, second = (threshold(np.random.default_rng(1), rates, near=near, z_nu=1.3) for near in (0.3, 0.6))
    assert first["alpha"].value == pytest.approx(second["alpha"].value, abs=0.2 * first["alpha"].error)


def test_an_assumed_exponent_narrows_the_threshold_and_a_wrong_one_moves_it():
    rates = (0.992, 1.002, 1.01)
    free, right, wrong = (threshold(np.random.default_rng(1), rates, exponent=one) for one in (None, 0.45, 0.35))
    assert "alpha" not in right and right.details["assumed_alpha"] == 0.45
    assert right["critical_rate"].total_error < free["critical_rate"].total_error
    assert holds(right["critical_rate"], 1) and not holds(wrong["critical_rate"], 1)


def test_a_forced_range_off_the_threshold_gives_an_effective_exponent(rng):
    curve = CRITICAL_DECAY * np.exp(-LOG_TIME / 1e5)
    fit = decay(rng, curve, fit_range=(1e3, 1e5))
    assert "no power law" in fit.details["effective"]
    assert fit["alpha"].value == pytest.approx(0.45 * np.log(91) / np.log(100) + 0.99 / np.log(100), abs=0.02)
    assert "effective" not in decay(rng, CRITICAL_DECAY, fit_range=(1e3, 1e5)).details


def test_aging_exponents_are_the_limits_of_the_local_ones(rng):
    s = WAITING[:, None]
    ratio = np.maximum(TWO_TIME / s, 1)
    clean = 500 * s**-0.9 * ratio**-2.6 * (1 + 30 / s**0.5) * (1 + 1 / ratio)
    fit = analysis.aging(TWO_TIME, WAITING, two_times(rng, clean, 16))
    assert holds(fit["b"], 0.9) and not holds(fit["b"], fit.details["b_between"][0]["b"])
    nearest = fit.details["lambda_over_z_between"][0]["lambda_over_z"]
    assert holds(fit["lambda_over_z"], 2.6) and not holds(fit["lambda_over_z"], nearest)
    assert "effective" not in fit.details
    assert "effective" in analysis.aging(TWO_TIME, WAITING[:2], two_times(rng, clean, 16)[:, :2]).details


def test_the_warning_fires_only_where_there_is_aging():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        for clean, ages in ((simple_aging(rng, 0), True), (NO_AGING, False)):
            details = analysis.warning(TWO_TIME, WAITING, two_times(rng, clean, 16)).details
            assert details["aging"] == ages
            assert (details["significant_from"] is not None) == ages
            assert details["testable_from"] == LOG_TIME[1.25 * WAITING[1] <= LOG_TIME][0]


def test_predators_that_are_gone_or_going_are_absorbed(rng):
    dying = 0.3 * np.exp(-EVEN_TIME / 800) * (1 + 0.05 * noise(rng, 8, len(EVEN_TIME)))
    for predators in (dying, dying * (EVEN_TIME < 3000), 0 * dying):
        fit = stationary(predators)
        assert fit.details["phase"] == "absorbing"
        assert (fit["predator_density"].value, fit["predator_density"].total_error) == (0, 0)
        assert holds(fit["prey_density"], 1)
    assert "prey_density" not in analysis.stationary(EVEN_TIME, 0 * dying, 1 / dying)


def test_replicas_that_die_at_the_start_do_not_dilute_the_active_density(rng):
    predators = steady(rng, 0.4)
    predators[:3, 20:] = 0
    fit = stationary(predators)
    assert (fit.details["phase"], fit.details["survival"]) == ("active", 0.75)
    assert holds(fit["predator_density"], 0.4) and not holds(fit["predator_density"], 0.3)


def test_no_stationary_density_is_negative(rng):
    time, refusals = np.arange(0, 601, 20), []
    for _ in range(100):
        predators = rng.normal(0.9, 0.001, (2, len(time)))
        falling = 0.3 / np.sqrt(1 + time / 20) * rng.uniform(0.1, 1.9, (2, 1)) * rng.uniform(0.5, 1.5, predators.shape)
        try:
            assert analysis.stationary(time, predators, falling)["prey_density"].value >= 0
        except NoEstimateError as refusal:
            refusals.append(str(refusal))
    assert any("the prey density still falls" in refusal for refusal in refusals)


def test_a_forced_range_gives_the_plain_time_average(rng):
    predators = steady(rng, 0.4 + 0.2 * np.exp(-EVEN_TIME / 100) + 0.02 * np.exp(-EVEN_TIME / 2000))
    plain = np.trapezoid(predators[:, 100:501].mean(axis=0)) / 400
    found = stationary(predators, fit_range=(1000, 5000))["predator_density"]
    assert found.value == pytest.approx(plain, rel=1e-12) and holds(found, 0.4)
    assert abs(found.value - 0.4) > 3 * found.error


def dying_at_random(rng, shortest, longest):
    return steady(rng, 0.4) * (np.linspace(shortest, longest, 12)[:, None] > EVEN_TIME)


REFUSALS = {
    "exponential decay": ("absorbing side", lambda rng: decay(rng, np.exp(-LOG_TIME / 2e4))),
    "cut-off power law": ("absorbing side", lambda rng: decay(rng, LOG_TIME**-0.45 * np.exp(-LOG_TIME / 1e5))),
    "levelling off": ("active side", lambda rng: decay(rng, 0.2 + np.exp(-LOG_TIME / 100))),
    "all extinct": ("died out", lambda rng: analysis.decay(LOG_TIME, np.zeros((8, len(LOG_TIME))))),
    "one replica": ("two finished replicas", lambda rng: decay(rng, CRITICAL_DECAY, replicas=1)),
    "too short": ("too few", lambda rng: analysis.decay(LOG_TIME[:4], wandering(rng, CRITICAL_DECAY, 8)[:, :4])),
    "no oscillation": ("no peak", lambda rng: analysis.damping(EVEN_TIME, steady(rng, np.exp(-EVEN_TIME / 300)))),
    "only noise": ("no peak", lambda rng: analysis.damping(EVEN_TIME, steady(rng, 0.2))),
    "uneven samples": ("evenly spaced", lambda rng: analysis.damping(LOG_TIME, wandering(rng, LOG_TIME**0, 8))),
    "no spectral peak": ("no peak", lambda rng: analysis.spectrum(EVEN_TIME, steady(rng, 0.2))),
    "no relaxation": ("not relax", lambda rng: analysis.relaxation(LOG_TIME, wandering(rng, CRITICAL_DECAY, 24))),
    "critical decay": ("not stationary", lambda rng: stationary(steady(rng, (1 + EVEN_TIME) ** -0.16))),
    "slow steady fall": ("not stationary", lambda rng: stationary(steady(rng, 0.4 - 1e-6 * EVEN_TIME, 1e-4))),
    "hidden by noise": ("undecided: the noise", lambda rng: stationary(np.exp(noise(rng, 8, 600, memory=0.9)))),
    "some extinct": ("undecided: .* 5 of 12", lambda rng: stationary(dying_at_random(rng, 2000, 12_000))),
    "extinct by chance": ("too small", lambda rng: stationary(dying_at_random(rng, 1000, 5000))),
    "no aging": ("noise|no simple aging", lambda rng: analysis.aging(TWO_TIME, WAITING, two_times(rng, NO_AGING, 16))),
    "no correlation": ("noise", lambda rng: analysis.correlations(np.arange(64), noise(rng, 16, 64, memory=0))),
    "all active": ("bracket|resolve", lambda rng: threshold(rng, (1.02, 1.03, 1.04))),
    "all absorbing": ("bracket|resolve", lambda rng: threshold(rng, (0.96, 0.97, 0.98))),
    "two points": ("three points", lambda rng: analysis.critical_exponent([1.1, 1.2], [1, 2], [0.1, 0.1], 1)),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_data_without_the_effect_get_no_estimate_but_the_cause_and_advice(case):
    cause, estimator = REFUSALS[case]
    for seed in range(5):
        with pytest.raises(NoEstimateError, match=rf"({cause}).*[Rr]un "):
            estimator(np.random.default_rng(seed))


def test_a_power_law_takes_no_zeros():
    with pytest.raises(InputError, match="positive"):
        analysis.critical_exponent([1.1, 1.15, 1.2], [0, 1, 2], [0.1] * 3, 1)
