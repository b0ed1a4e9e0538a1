"""A small, seeded part of experiments/estimators/coverage.py: do the errors mean what they say?"""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from estimators import score as scoring
from estimators import synthetic

from gpu_sllvm import analysis
from gpu_sllvm.analysis import Fit, power_law, steady_state
from gpu_sllvm.analysis.kinds import relaxation

each_estimator = pytest.mark.parametrize("estimator", synthetic.TRUTHS, ids=lambda one: one.__name__)
CLEAN_TRIALS = 24
MEDIAN_SCATTER = 1.17  # over √n, the relative standard error of the median size of n normal numbers


@cache
def trials(estimator, replicas, sign, count):
    generators = (np.random.default_rng([seed, replicas, sign + 1]) for seed in range(count))
    return [scoring.attempt(lambda rng=rng: estimator(rng, replicas, sign)) for rng in generators]


def with_errors_times(factor, fit):
    return Fit({name: replace(one, total_error=factor * one.total_error) for name, one in fit.items()})


@each_estimator
def test_total_errors_cover_the_truth_without_being_too_large(estimator):
    fits = list(trials(estimator, 16, 0, CLEAN_TRIALS))
    for replicas, sign in itertools.product((4, 64), (-1, 1)):
        fits += trials(estimator, replicas, sign, 6)

    def is_honest(fits, name, truth):
        """The share of 90% and the ratio of 4 may each be missed by one standard error of so few trials."""
        misses = np.array([abs(fit[name].value - truth) / fit[name].total_error for fit in fits if fit])
        is_covered = np.mean(misses <= 2) >= 0.9 - (0.9 * 0.1 / len(fits)) ** 0.5
        is_tight = 1 / np.median(misses) <= 4 * (1 + MEDIAN_SCATTER / len(misses) ** 0.5)
        return len(misses) >= 0.8 * len(fits) and is_covered and is_tight

    for name, truth in synthetic.TRUTHS[estimator].items():
        assert is_honest(fits, name, truth), (name, scoring.score(fits, name, truth))
        for planted in (1 / 5, 5):
            assert not is_honest([with_errors_times(planted, fit) for fit in fits], name, truth)
        assert all(fit[name].total_error >= fit[name].error for fit in fits if fit)


@each_estimator
def test_the_statistical_error_is_the_scatter_between_trials(estimator):
    fits = [fit for fit in trials(estimator, 16, 0, CLEAN_TRIALS) if fit]

    def is_the_scatter(values, errors):
        """The logarithm of a variance from n trials has the standard error √(2/n)."""
        return abs(np.log(np.var(values, ddof=1) / np.mean(errors**2))) < 3.5 * (2 / len(values)) ** 0.5

    for name in synthetic.TRUTHS[estimator]:
        values, errors = np.array([(fit[name].value, fit[name].error) for fit in fits]).T
        assert is_the_scatter(values, errors), (name, values.std(), errors.mean())
        assert not is_the_scatter(values, errors / 3) and not is_the_scatter(values, 3 * errors)


@pytest.mark.parametrize("estimator", [synthetic.decay, synthetic.stationary], ids=lambda one: one.__name__)
def test_two_replicas_get_an_error_that_covers_the_truth_too(estimator):
    fits = [fit for sign in (-1, 0, 1) for fit in trials(estimator, 2, sign, 30)]
    name, truth = next(iter(synthetic.TRUTHS[estimator].items()))
    least = 0.9 - (0.9 * 0.1 / len(fits)) ** 0.5
    assert scoring.score(fits, name, truth).covered >= least
    only_statistical = [Fit({name: replace(fit[name], total_error=fit[name].error)}) for fit in fits if fit]
    assert scoring.score(only_statistical, name, truth).covered < least


def test_noise_that_hides_a_creep_does_not_make_a_run_look_settled(monkeypatch):
    count = 100
    least = 0.9 - (0.9 * 0.1 / count) ** 0.5

    def covered():
        return scoring.score(trials.__wrapped__(synthetic.ages, 4, -1, count), "mean_lifetime", 10).covered

    assert covered() >= least
    monkeypatch.setattr(steady_state, "SHARP", np.inf)
    assert covered() < least


@pytest.mark.parametrize("power", [-0.2, 0.2, 0.45])
def test_a_precise_relaxation_time_allows_for_a_power_law_in_front(power, monkeypatch):
    time = synthetic.EVEN_TIME[1:]
    noise = np.random.default_rng(0).normal(0, 1e-6, (16, len(time)))
    density = 0.2 + 0.1 * (time / 200) ** -power * np.exp(-time / 200) + noise

    def is_covered():
        found = analysis.relaxation(time, density)["relaxation_time"]
        return abs(found.value - 200) <= 2 * found.total_error

    assert is_covered()
    monkeypatch.setattr(relaxation, "TO_THE_LIMIT", 0)
    assert not is_covered()


@pytest.mark.parametrize("replicas", [200, 2000])
def test_the_transient_of_a_large_ensemble_does_not_pass_for_a_wrong_rate(replicas, monkeypatch):
    """The curve and its noise resemble those of the critical quench on 1024² sites. A row is the mean of a group."""
    time, groups, count = synthetic.LOG_TIME, 32, 20
    monkeypatch.setattr(power_law, "SLIGHT_BEND", 0)  # so that every bend which the fit sees is refused

    def trial(seed):
        steps = 2.2e-5 * time**0.56 * np.random.default_rng(seed).normal(size=(groups, len(time)))
        return analysis.decay(time, (1 + time / 500) ** -0.45 * (1 + steps.cumsum(axis=1) * (groups / replicas) ** 0.5))

    def found():
        return scoring.score([scoring.attempt(lambda seed=seed: trial(seed)) for seed in range(count)], "alpha", 0.45)

    honest = found()
    assert honest.estimated >= 0.8 and honest.covered >= 0.9 - (0.9 * 0.1 / count) ** 0.5
    without_high_powers = power_law._WIDTHS.copy()
    without_high_powers[:, 5:7] = 0
    monkeypatch.setattr(power_law, "_WIDTHS", without_high_powers)
    assert found().estimated < 0.8
