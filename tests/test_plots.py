"""Figures and movies of real runs."""

from functools import cache

import pytest
from helpers import command, sweep
from matplotlib.figure import Figure
from PIL import Image

import gpu_sllvm
from gpu_sllvm import plots
from gpu_sllvm.cli import plot
from gpu_sllvm.plots import page

RUNS = {
    "oscillating": {"size": 128, "steps": 4000, "every": 10, "snapshots": [0, 500], "correlations": "3000:4000:500"},
    "critical": {
        "size": 256,
        "predation": 0.04222,
        "steps": 32_000,
        "per_decade": 20,
        "waiting": [1000, 2000, 4000],
        "replicas": 32,
    },
    "chain": {"model": "unrestricted", "dim": 1, "size": 200, "predation": 0.1, "steps": 100, "snapshots": "0:100:5"},
    "herbivores": {"model": "herbivores", "size": 32, "steps": 200},
    "delay map": {"model": "herbivores", "method": "mean-field", "regrowth": [40, 50], "predators": 0.01},
}


@cache
def run(name):
    return sweep(**RUNS[name])


DRAWN_FROM = {
    **dict.fromkeys(["densities", "phase-portrait", "spectrum", "correlations", "snapshot"], "oscillating"),
    **dict.fromkeys(["decay", "local-slope", "autocorrelation", "collapse", "survival"], "critical"),
    **dict.fromkeys(["space-time", "ages", "first-integral"], "chain"),
    "encounter-rate": "herbivores",
    "bifurcation": "delay map",
}


@pytest.mark.parametrize("kind", page.KINDS)
def test_each_plot_draws_on_the_callers_axes(kind):
    ax = Figure().subplots()
    assert page.KINDS[kind](run(DRAWN_FROM[kind]), ax) is ax
    assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()


def test_the_help_lists_every_kind():
    assert set(plot.KINDS.split(", ")) == set(page.KINDS)


def test_plot_lays_theory_over_simulation_and_movie_animates(tmp_path):
    theory = sweep(method="mean-field", steps=4000)
    command("plot", run("oscillating").path, theory.path, "-o", tmp_path / "a.svg")
    assert "mean field" in (tmp_path / "a.svg").read_text()
    command("movie", run("oscillating").path, "-o", tmp_path / "a.gif")
    assert Image.open(tmp_path / "a.gif").n_frames == 2
    with pytest.raises(gpu_sllvm.InputError, match="--snapshots"):
        plots.snapshot(theory)
