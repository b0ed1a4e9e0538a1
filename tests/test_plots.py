"""What each kind of plot shows, and whether it can be read."""

from functools import cache

import numpy as np
import pytest
from figure_geometry import data_lines, flaws, legend_of, line_named
from helpers import TESTS, sweep
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import gpu_sllvm
from gpu_sllvm import analysis, plots
from gpu_sllvm.cli import plot
from gpu_sllvm.plots import page
from gpu_sllvm.plots.kinds import KINDS, suitable_kinds
from gpu_sllvm.plots.ticks import space_ticks

CRITICAL = 0.04222
WAVES = {"size": 64, "steps": 2000, "every": 10, "replicas": 4}
RUNS = {
    "waves": WAVES | {"snapshots": [0, 500], "correlations": [1500, 2000], "profile": [2000]},
    "other waves": WAVES | {"birth": 0.5},
    "theory": {"method": "mean-field", "steps": 2000},
    "aging": {"size": 128, "predation": CRITICAL, "steps": 8000, "per_decade": 10, "waiting": [250, 500, 1000]},
    "across": {"size": 192, "predation": [0.0405, 0.0415, 0.0429, 0.044], "steps": 30_000, "per_decade": 10},
    "small": {"size": [16, 32], "predation": 0.04, "steps": 30_000, "per_decade": 10, "replicas": 24},
    "scan": {"size": 32, "predation": "0.005:0.2:0.005", "steps": 4000, "every": 100, "replicas": 4},
    "grid": {
        "size": 32,
        "death": [0.05, 0.1, 0.15],
        "predation": [0.04, 0.12, 0.3, 0.5],
        "steps": 3000,
        "every": 50,
        "replicas": 4,
    },
    "chain": {"model": "unrestricted", "dim": 1, "size": 200, "predation": 0.1, "steps": 50, "snapshots": "0:50:5"},
    "herbivores": {"model": "herbivores", "size": 32, "steps": 100},
    "delay map": {"model": "herbivores", "method": "mean-field", "regrowth": [40, 50], "predators": 0.01},
}
DRAWN_FROM = {
    **dict.fromkeys(["densities", "phase-portrait", "spectrum", "correlations", "profile", "snapshot"], "waves"),
    **dict.fromkeys(["autocorrelation", "collapse"], "aging"),
    **dict.fromkeys(["decay", "local-slope", "scaling"], "across"),
    **dict.fromkeys(["survival", "surviving-density", "moment-ratio"], "small"),
    **dict.fromkeys(["space-time", "ages", "first-integral"], "chain"),
    "scan": "scan",
    "phase-diagram": "grid",
    "encounter-rate": "herbivores",
    "bifurcation": "delay map",
}
# Short runs need not support these fits.
GIVEN = {"collapse": {"b": 0.9}, "scaling": {"critical": CRITICAL}}


@cache
def run(name):
    return sweep(**RUNS[name])


def new_axes(**more):
    return Figure(**more).subplots()


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_readable_on_the_callers_axes(kind):
    ax = new_axes(figsize=(5.5, 3.3), layout="constrained")
    draw = getattr(plots, kind.replace("-", "_"))
    assert draw is KINDS[kind].draw
    assert draw(run(DRAWN_FROM[kind]), ax, **GIVEN.get(kind, {})) is ax
    assert (data_lines(ax) or ax.images) and ax.get_xlabel() and ax.get_ylabel()
    assert flaws(ax.figure) == []


def test_the_help_lists_every_kind():
    assert plot.KINDS.split(", ") == list(KINDS)
    assert {kind.replace("-", "_") for kind in KINDS} == set(plots.__all__) - {"fit", "movie"}


def test_the_check_of_the_geometry_sees_planted_flaws():
    ax = new_axes(figsize=(3, 3))
    ax.loglog([0.02, 0.09], [1, 2], label="a line")
    ax.legend(loc="center")
    found = " ".join(flaws(ax.figure))
    assert "a legend covers axes" in found and "collide" in found


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_tick_labels_have_room_at_any_range(scale):
    ax = new_axes(figsize=(3.6, 2.8))
    ax.set(xscale=scale, yscale=scale, xlabel="x")
    space_ticks(ax)
    narrow = [(0.042205, 0.042235), (0.0001, 0.00019), (0.02, 0.09), (16, 128), (110_000, 990_000)]
    wide = [(0.9, 11), (2e4, 4e6), (3e-7, 5e-5), (1e-9, 1e9)]
    for limits in narrow + wide:
        ax.set(xlim=limits, ylim=limits)
        assert flaws(ax.figure) == [], limits


def test_a_legend_stays_within_a_figure_that_has_no_layout():
    ax = plots.densities(run("waves"), new_axes())
    plots.densities(run("theory"), ax)
    assert flaws(ax.figure) == []
    assert flaws(plots.decay(run("scan"), new_axes()).figure) == []


def test_a_scan_shows_every_point_with_its_total_error():
    result = run("scan")
    assert suitable_kinds(result, None) == ["scan"] and "densities" in suitable_kinds(result, 3)
    ax = plots.scan(result, new_axes())
    fits = analysis.analyze("stationary", result)
    estimated = np.array([bool(fit) for fit in fits])
    assert 0 < (~estimated).sum() < 10  # those near the threshold are undecided
    predators = [fit["predator_density"] for fit in fits if fit]

    line = line_named(ax, "predators")
    np.testing.assert_array_equal(line.get_xdata(), result.predation)
    assert list(line.get_ydata()[estimated]) == [one.value for one in predators]
    bars = [bar for bar in ax.collections[0].get_segments() if len(bar)]
    np.testing.assert_allclose([np.ptp(bar[:, 1]) / 2 for bar in bars], [one.total_error for one in predators])

    hollow = next(line for line in data_lines(ax) if line.get_markerfacecolor() == "none")
    np.testing.assert_array_equal(hollow.get_ydata(), np.where(estimated, np.nan, result.predator_density[:, -1]))
    assert "no estimate: the last sample" in legend_of(ax)


def test_a_scan_of_two_options_has_a_curve_for_each_value_of_the_second():
    assert legend_of(plots.scan(run("grid"), new_axes()))[:3] == ["μ = 0.05", "μ = 0.1", "μ = 0.15"]
    assert plots.scan(run("grid"), new_axes(), against="death").get_xlabel() == "death rate μ"


def test_a_phase_diagram_shows_each_phase_in_its_cell_and_the_mean_fields_line():
    result = run("grid")
    assert suitable_kinds(result, None)[0] == "phase-diagram"
    ax = plots.phase_diagram(result, new_axes())
    active, absorbing = (mesh.get_array() for mesh in ax.collections)
    crosses = [tuple(xy) for line in ax.lines if line.get_marker() == "x" for xy in line.get_xydata()]
    for fit in analysis.analyze("stationary", result):
        death, predation = fit.details["death"], fit.details["predation"]
        cell = RUNS["grid"]["death"].index(death), RUNS["grid"]["predation"].index(predation)
        assert (absorbing[cell] is not np.ma.masked) == (fit.details.get("phase") == "absorbing")
        assert ((predation, death) in crosses) == (not fit)
        if fit.details.get("phase") == "active":
            assert active[cell] == fit["predator_density"].value
    assert active.count() >= 4 and absorbing.count() >= 4

    predation, death = line_named(ax, "mean field's threshold").get_data()
    np.testing.assert_allclose(predation, death)
    assert (min(death), max(death)) == (0.05, 0.15)


def test_the_mean_fields_line_is_found_when_predation_is_not_swept():
    result = sweep(method="mean-field", predation=0.1, death=[0.05, 0.08, 0.2], birth=[0.5, 1], steps=100, every=5)
    ax = plots.phase_diagram(result, new_axes())
    (contour,) = ax.collections[-1].get_paths()
    np.testing.assert_allclose(contour.vertices[:, 0], 0.1)


def mismatch(ax):
    """Between the two curves below the threshold, where they overlap, in the logarithm."""
    (x, y), (other_x, other_y) = (np.log(line.get_xydata()).T for line in data_lines(ax)[:2])
    distances = y - np.interp(x, other_x, other_y, left=np.nan, right=np.nan)
    return abs(np.nanmean(distances))


def test_the_collapse_fits_its_threshold_and_takes_given_numbers():
    result = run("across")
    (fit,) = analysis.analyze("threshold", result)
    fitted = plots.scaling(result, new_axes())
    assert f"= {fit['critical_rate'].value:.5g}," in fitted.get_title() and "λ$_c$: fitted" in legend_of(fitted)

    given = plots.scaling(result, new_axes(), critical=CRITICAL, alpha=0.45, z_nu=1.3)
    is_late = result.time >= 3000
    time, density = result.time[is_late], result.predator_density[-1, is_late]
    x, y = line_named(given, "λ = 0.044").get_data()
    np.testing.assert_allclose(x, time * (0.044 / CRITICAL - 1) ** 1.3)
    np.testing.assert_allclose(y, density * time**0.45)
    wrong = plots.scaling(result, new_axes(), critical=0.045)
    assert mismatch(given) < mismatch(wrong)


def test_a_rate_at_the_threshold_is_named_although_it_cannot_be_drawn():
    ax = plots.scaling(run("across"), new_axes(), critical=0.0415)
    assert len(data_lines(ax)) == 3 and any("λ = 0.0415 is the threshold" in text for text in legend_of(ax))


@pytest.mark.parametrize("of_format_1", [False, True])
def test_averages_over_survivors_are_those_of_the_counts(of_format_1):
    result = gpu_sllvm.load(TESTS / "data/format_1/finished_restricted.h5") if of_format_1 else run("small")
    densities = result.counts("predator_count") / result.size[0] ** 2
    middle = len(result.time) * 9 // 10
    alive = densities[densities[:, middle] > 0, middle]
    assert of_format_1 or 1 < len(alive) < len(densities)
    (density,) = data_lines(plots.surviving_density(result, new_axes(), point=0))
    (ratio,) = data_lines(plots.moment_ratio(result, new_axes(), point=0))
    assert density.get_ydata()[middle] == pytest.approx(alive.mean())
    assert ratio.get_ydata()[middle] == pytest.approx((alive**2).mean() / alive.mean() ** 2)


@pytest.mark.parametrize("kind", ["densities", "phase-portrait", "decay", "survival", "spectrum", "first-integral"])
def test_two_results_on_one_panel_differ_in_colour_and_in_name(kind):
    (ax,) = page.figure_of(page.of_results([run("waves"), run("other waves")], [kind])).axes
    lines, names = data_lines(ax), legend_of(ax)
    assert len({to_hex(line.get_color()) for line in lines}) == len(set(names)) == len(lines)
    assert names[0].endswith("σ = 1") and names[-1].endswith("σ = 0.5")


def test_results_with_the_same_settings_are_named_by_their_files(tmp_path):
    ax = new_axes()
    for first in (0, 2):
        plots.decay(sweep(size=16, steps=10, replicas=2, first_replica=first, output=tmp_path / f"{first}.h5"), ax)
    assert legend_of(ax) == ["0.h5", "2.h5"]


def test_a_mean_field_is_dotted_in_the_colours_of_the_simulation():
    ax = plots.densities(run("theory"), plots.densities(run("waves"), new_axes()))
    theory, simulation = line_named(ax, "prey, mean field"), line_named(ax, "prey, simulation")
    assert theory.get_color() == simulation.get_color()
    assert (theory.get_linestyle(), simulation.get_linestyle()) == (":", "-")


def test_many_curves_are_all_drawn_and_a_colour_bar_names_them():
    figure = page.figure_of(page.of_results([run("scan"), run("grid")], ["phase-portrait"]))
    ax, bar = figure.axes
    assert len({to_hex(line.get_color()) for line in data_lines(ax)}) == 40 + 12
    named = [label.get_text() for label in bar.get_yticklabels()]
    assert (bar.get_ylabel(), named[0], named[-1]) == ("40 curves", "λ = 0.005", "λ = 0.2")
    assert len(legend_of(ax)) == 1 + 12 and flaws(figure) == []


def test_a_single_sample_is_a_dot():
    lines = data_lines(plots.densities(sweep(size=16, steps=0), new_axes()))
    assert [line.get_marker() for line in lines] == [".", "."]


def test_a_point_with_nothing_to_show_stays_in_the_legend():
    result = sweep(size=32, predation=0.04, predators=[0, 0.3], steps=2000, per_decade=10)
    for draw in (plots.decay, plots.local_slope):
        assert legend_of(draw(result, new_axes())) == ["a(0) = 0, nothing to show", "a(0) = 0.3"]


@pytest.mark.parametrize(
    ("draw", "name", "cause"),
    [
        (plots.snapshot, "theory", "--snapshots"),
        (plots.autocorrelation, "waves", "--waiting"),
        (plots.scan, "waves", "swept option"),
        (plots.phase_diagram, "scan", "two options"),
        (plots.scaling, "small", "one rate"),
        (plots.moment_ratio, "theory", "mean field"),
    ],
)
def test_a_plot_without_its_data_names_what_is_missing(draw, name, cause):
    with pytest.raises(gpu_sllvm.InputError, match=cause):
        draw(run(name), new_axes())
