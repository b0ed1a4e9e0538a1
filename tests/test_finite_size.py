"""Finite-size scaling, on planted exponents and on real runs."""

import json
from functools import cache

import numpy as np
import pytest
from figure_geometry import flaws
from helpers import sweep
from scipy.stats import binom
from threshold.finite_size_coverage import SIZES, TIME, TRUTH, score, synthetic

import gpu_sllvm
from gpu_sllvm import analysis
from gpu_sllvm.analysis import resampling
from gpu_sllvm.analysis.kinds import finite_size
from gpu_sllvm.cli import analyze
from gpu_sllvm.plots import page

TRIALS = 20
LEAST_COVERED = binom.ppf(0.001, TRIALS, 0.9) / TRIALS  # that a coverage of 90% plausibly gives


@cache
def run(predation, steps):
    return sweep(size=[16, 32, 48], predation=predation, steps=steps, per_decade=20, replicas=32)


@pytest.mark.parametrize(("replicas", "correction"), [(4, 0.1), (24, -0.1)])
def test_the_total_errors_cover_planted_exponents_with_slow_corrections(replicas, correction):
    found = score(synthetic(seed, replicas, correction) for seed in range(TRIALS))
    assert found.estimated >= 0.8 and min(found.covered.values()) >= LEAST_COVERED


def test_four_replicas_do_not_make_the_moment_ratio_too_sure(monkeypatch):
    ensembles = [synthetic(seed, 4, correction=-0.1) for seed in range(60)]
    assert score(ensembles).covered["moment_ratio"] >= 0.9
    for mend in ("_without_bias", "_with_upper_error"):
        monkeypatch.setattr(finite_size, mend, lambda unchanged: unchanged)
    assert score(ensembles).covered["moment_ratio"] < 0.9


def test_a_precise_fit_needs_its_allowance_for_corrections(monkeypatch):
    ensembles = [synthetic(seed, 400, correction=0.08) for seed in range(TRIALS)]
    monkeypatch.setattr(resampling, "MOST_GROUPS", 16)  # for speed
    honest = score(ensembles)
    assert min(honest.covered.values()) >= LEAST_COVERED and max(honest.ratio.values()) < 4
    monkeypatch.setattr(finite_size, "CORRECTION_WIDTHS", (1e-6,))
    monkeypatch.setattr(finite_size, "USUAL_DRIFT", 1e-6)
    assert score(ensembles).covered["beta_over_nu"] < LEAST_COVERED


def test_the_lifetime_does_not_depend_on_how_coarse_the_samples_are():
    lives = -1000 * np.log(np.linspace(0, 1, 4001)[1:] - 1 / 8000)  # the quantiles of an exponential
    for time in (np.arange(0, 4000, 10), np.arange(0, 9000, 1500)):
        densities = [0.1 * (time < lives[:, np.newaxis])] * 3
        fit = analysis.finite_size(time, [16, 32, 64], densities)
        assert fit.details["points"][0]["lifetime"]["value"] == pytest.approx(1000, rel=0.005)


def test_a_real_run_has_the_exponents_of_directed_percolation(tmp_path, capsys):
    result = run(0.04222, 300_000)
    analyze.analyze("finite-size", result.path, as_json=True)
    (found,) = json.loads(capsys.readouterr().out)
    for name, truth in TRUTH.items():
        assert abs(found[name]["value"] - truth) < 4 * found[name]["total_error"]
    mean_field = 2
    assert abs(found["beta_over_nu"]["value"] - mean_field) > 4 * found["beta_over_nu"]["total_error"]
    figure = page.figure_of(page.of_fits("finite-size", result, analysis.analyze("finite-size", result)))
    assert len(figure.axes) == 4 and flaws(figure) == []


def test_a_drifting_moment_ratio_is_refused_or_called_effective():
    ensemble = synthetic(0, 200)
    ever_wider = [density ** (1 + size / 256) for size, density in zip(SIZES, ensemble.densities, strict=True)]
    with pytest.raises(gpu_sllvm.NoEstimateError, match="off the threshold, on its absorbing side"):
        analysis.finite_size(TIME, SIZES, ever_wider)
    assert "off the threshold" in analysis.finite_size(TIME, SIZES, ever_wider, (16, 128)).details["effective"]


def test_sizes_that_outlive_the_run_are_listed_with_the_cause():
    ensemble, is_early = synthetic(0, 50), TIME < 160_000
    fit = analysis.finite_size(TIME[is_early], SIZES, [density[:, is_early] for density in ensemble.densities])
    refused = {point["size"]: point["refused"] for point in fit.details["points"] if "refused" in point}
    assert "more --steps" in refused[128] and not refused.keys() & {16, 32, 48}


def test_a_sweep_that_cannot_be_scaled_is_refused_with_the_cause():
    with pytest.raises(gpu_sllvm.NoEstimateError, match="on the active side"):
        analysis.analyze("finite-size", run(0.06, 2000))
    with pytest.raises(gpu_sllvm.NoEstimateError, match="sweeps --size alone"):
        analysis.analyze("finite-size", sweep(size=16, steps=10))
    with pytest.raises(gpu_sllvm.InputError, match="different, positive sizes"):
        analysis.finite_size(TIME, [16, 16, 32], synthetic(0, 4).densities[:3])
