"""How the plots show rates that vary in time and in space."""

from functools import cache

import numpy as np
import pytest
from figure_geometry import legend_of
from helpers import sweep
from matplotlib.figure import Figure

from gpu_sllvm import InputError, NoEstimateError, plots
from gpu_sllvm.plots import page
from gpu_sllvm.plots.kinds import suitable_kinds

SLOPE = np.tile(np.linspace(0, 1, 16), (16, 1))
PULSE = {"predation": "41:1,41:3,42:3,42:1"}


@cache
def run():
    maps = {"predation": SLOPE, "birth": SLOPE.T}
    times = {"steps": 60, "every": 20, "profile": [40, 60], "snapshots": [0, 60]}
    return sweep(predation=[0.5, 1], vary=PULSE, map=maps, replicas=2, method="exact", **times)


def new_axes(layout="constrained"):
    return Figure(layout=layout).subplots()


@pytest.mark.parametrize("layout", ["constrained", None])
def test_a_pulse_between_the_samples_shows_beneath_the_densities(layout):
    ax = plots.densities(run(), new_axes(layout))
    (strip,) = ax.child_axes
    for line, above, value in zip(strip.get_lines(), ax.get_lines(), (0.5, 1), strict=False):
        assert np.interp([40, 41.5, 43], *line.get_data()) == pytest.approx([value, 3 * value, value])
        assert line.get_color() == above.get_color()
    ax.figure.draw_without_rendering()
    assert 0 <= strip.get_tightbbox().y0 < strip.bbox.y1 < ax.bbox.y0
    assert strip.bbox.intervalx == pytest.approx(ax.bbox.intervalx)


def test_a_later_result_shares_the_strip_and_is_named_by_its_factors():
    ax = new_axes()
    for vary in ({}, {"birth": "0:1,9:2"}, {"death": "0:2"}):
        plots.densities(sweep(method="mean-field", steps=20, vary=vary), ax)
        assert len(ax.child_axes) == bool(vary)
    assert legend_of(ax.child_axes[0]) == ["μ", "σ"]
    assert [name.split(", ")[-1] for name in legend_of(ax)[::2]] == ["constant rates", "σ × 0:1,9:2", "μ × 0:2"]


def test_a_profile_has_the_maps_beneath_it():
    ax = plots.profile(run(), new_axes(), point=1)
    np.testing.assert_array_equal(ax.get_lines()[0].get_ydata(), run().predator_profile[1])
    of_birth, of_predation = ax.child_axes[0].get_lines()
    np.testing.assert_allclose([of_birth.get_ydata(), of_predation.get_ydata()], [np.full(16, 0.5), SLOPE[0]])


def test_a_snapshot_is_shaded_by_the_chosen_map():
    for choice, factors in ((True, SLOPE.T), ("lambda", SLOPE)):
        ax = plots.snapshot(run(), new_axes(), map=choice)
        lattice, veil = ax.images
        np.testing.assert_array_equal(veil.get_array(), factors)
        assert (veil.origin, veil.get_extent()) == (lattice.origin, lattice.get_extent())
    assert len(plots.snapshot(run(), new_axes(), map=False).images) == 1
    np.testing.assert_array_equal(plots.space_time(run(), new_axes()).images[1].get_array(), SLOPE.T[8:9])
    with pytest.raises(InputError, match="no map of that rate, only of birth, predation"):
        plots.snapshot(run(), map="death")
    with pytest.raises(InputError, match="belong to --kind snapshot"):
        page.of_results([run()], ["densities"], map="birth")


def test_what_needs_constant_rates_is_not_drawn():
    assert {"densities", "profile", "snapshot"} <= set(suitable_kinds(run(), None))
    with pytest.raises(NoEstimateError, match="--vary predation and --map birth"):
        plots.first_integral(run())
    ramps = sweep(method="mean-field", predation="0.1:0.4:0.1", death="0.1:0.4:0.1", vary={"birth": "0:1,9:2"}, steps=9)
    assert "densities" in suitable_kinds(ramps, None)
    assert "threshold is left out" in " ".join(legend_of(plots.phase_diagram(ramps, new_axes())))
