"""Analyses and plots of a user's reactions: named rates, and the third species."""

from functools import cache

import numpy as np
import pytest
from helpers import sweep
from matplotlib.figure import Figure

from gpu_sllvm import InputError, NoEstimateError, plots
from gpu_sllvm.analysis import analyze

CONTACT = {"reactions": "A 0 -> A A @ birth; A -> 0 @ death", "predators": 1, "prey": 0}


@cache
def ring():
    """Each site goes round the four states by itself, and spends the time 1/rate in each."""
    rules = "0 -> A @ 1; A -> B @ k; B -> C @ 2; C -> 0 @ 0.5"
    return sweep(reactions=rules, rate={"k": [1, 2]}, size=32, steps=200, snapshots=200, replicas=8)


def new_axes():
    return Figure().subplots()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_third_species_has_a_stationary_density():
    for fit, truth in zip(analyze("stationary", ring()), (2 / 4.5, 2 / 4), strict=True):
        found = fit["third_density"]
        assert abs(found.value - truth) < 4 * found.total_error < 0.02


def test_the_third_species_has_its_own_colour_and_curve():
    ax = plots.snapshot(ring(), new_axes())
    picture, states = np.asarray(ax.images[0].get_array()), ring().snapshot[0, -1]
    colours = [np.unique(picture[states == state], axis=0) for state in range(4)]
    assert np.unique(np.concatenate(colours), axis=0).shape == (4, 3)
    assert legend_of(ax) == legend_of(plots.scan(ring(), new_axes())) == ["predators", "prey", "third"]
    assert legend_of(plots.densities(ring(), new_axes(), point=0))[-1] == "third, k = 1"


def test_a_threshold_above_which_the_predators_die():
    rates = {"birth": 1.6488, "death": [0.98, 1.002, 1.02]}
    result = sweep(**CONTACT, rate=rates, size=128, steps=300, per_decade=10, replicas=16)
    (fit,) = analyze("threshold", result)
    assert abs(fit["critical_rate"].value - 1) < 3 * fit["critical_rate"].total_error < 0.03
    assert "third" not in " ".join(legend_of(plots.densities(result, new_axes(), point=0)))


def test_a_phase_diagram_of_named_rates_has_the_mean_fields_line():
    result = sweep(**CONTACT, rate={"birth": [0.5, 1, 3], "death": [0.7, 2]}, method="mean-field", steps=200)
    ax = plots.phase_diagram(result, new_axes())
    (line,) = (one for one in ax.get_lines() if "mean field" in one.get_label())
    assert line.get_xdata() == pytest.approx(line.get_ydata())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("rate birth", "rate death")
    with pytest.raises(InputError, match="first integral"):
        plots.first_integral(result, new_axes())


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_scan_gives_a_bracket_and_does_not_take_a_level_density_for_a_critical_one(seed):
    result = sweep(**CONTACT, rate={"birth": "1:3:0.2", "death": 1}, size=64, steps=300, seed=seed)
    with pytest.raises(NoEstimateError, match=r"die out at 1\.[46] and settle at 1\.8; run closer rates"):
        analyze("threshold", result)


def test_rates_that_are_all_active_are_refused_for_that():
    result = sweep(**CONTACT, rate={"birth": [2.4, 2.6, 2.8], "death": 1}, size=64, steps=300)
    with pytest.raises(NoEstimateError, match="settle at all of them"):
        analyze("threshold", result)


def test_predators_that_must_use_up_their_prey_are_absorbing():
    result = sweep(reactions="A B -> A A @ 50; A -> 0 @ 1", predators=0.5, prey=0.5, size=8, steps=50)
    (fit,) = analyze("stationary", result)
    assert fit.details["phase"] == "absorbing" and fit["prey_density"].value == 0
