"""The commands from a sweep to numbers and figures, on real runs."""

import json
from functools import cache

import pytest
from helpers import command, sweep
from matplotlib.figure import Figure
from PIL import Image

import gpu_sllvm
from gpu_sllvm import analysis, plots
from gpu_sllvm.cli import analyze, plot
from gpu_sllvm.plots import page

CRITICAL = 0.04222


@cache
def run(name):
    return sweep(
        **{
            "oscillating": {
                "size": 512,
                "steps": 4000,
                "every": 10,
                "snapshots": [0, 500],
                "correlations": "3000:4000:500",
            },
            "critical": {
                "size": 512,
                "predation": CRITICAL,
                "steps": 64_000,
                "per_decade": 20,
                "waiting": [2000, 4000, 8000],
                "replicas": 32,
            },
            "calm": {"size": 256, "predation": 0.125, "steps": 4000, "every": 50, "waiting": [200, 1000, 2000]},
            "below": {"size": 256, "predation": "0.034:0.04:0.002", "steps": 50_000, "replicas": 12},
            "chain": {
                "model": "unrestricted",
                "dim": 1,
                "size": 200,
                "predation": 0.1,
                "steps": 100,
                "snapshots": "0:100:5",
            },
            "herbivores": {"model": "herbivores", "size": 32, "steps": 200},
            "delay map": {"model": "herbivores", "method": "mean-field", "regrowth": [40, 50], "predators": 0.01},
        }[name],
    )


def estimates(kind, name, *more):
    return json.loads(command("analyze", kind, run(name).path, "--json", *more).stdout)


def near(estimate, expected, margin):
    """Within four of its own errors, and the margin to which the expected value is known."""
    return abs(estimate["value"] - expected) < 4 * estimate["error"] + margin


def test_damping(tmp_path):
    (fit,) = estimates("damping", "oscillating", "--plot", tmp_path / "fit.pdf")
    assert near(fit["damping_rate"], 0.0015, 1e-4) and not near(fit["damping_rate"], 0.0026, 1e-4)
    assert near(fit["angular_frequency"], 0.0148, 1e-4) and near(fit["half_width"], 0.0026, 1e-4)
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")


def test_critical_decay_and_aging():
    (decay,), (aging,) = estimates("decay", "critical"), estimates("aging", "critical")
    assert near(decay["alpha"], 0.4505, 0.005) and not near(decay["alpha"], 0.54, 0.005)
    assert near(aging["b"], 1.0, 0.05) and not near(aging["b"], 0.45, 0.05)
    assert near(aging["lambda_over_z"], 2.6, 0.2)
    assert estimates("decay", "critical", "--range", "1e4:64000")[0]["fit_range"] == [10_000, 64_000]


def test_the_warning_tells_the_threshold_from_coexistence():
    assert [estimates("warning", name)[0]["aging"] for name in ("critical", "calm")] == [True, False]


def test_relaxation_times_diverge():
    (fit,) = estimates("relaxation", "below", "--critical", CRITICAL)
    assert near(fit["z_nu"], 1.295, 0.05) and not near(fit["z_nu"], 0.73, 0.05)
    assert len(estimates("relaxation", "below")) == 4


def test_a_refusal_names_the_cause():
    assert "no power law" in command("analyze", "decay", run("below").path, code=1).stderr
    assert "--waiting" in command("analyze", "aging", run("below").path, code=1).stderr
    assert "'decay'" in command("analyze", "dekay", run("below").path, code=2).stderr


def test_the_search_finds_the_threshold_at_any_scale_of_the_rates():
    (fit,) = json.loads(command("threshold", "--mu=0.1", "--sigma=4", "--tolerance=0.003", "--json").stdout)
    found = fit["critical_predation"]
    assert abs(found["value"] - 4 * CRITICAL) < found["error"] <= 0.003
    with pytest.raises(gpu_sllvm.InputError, match="die out"):
        gpu_sllvm.find_threshold(dim=1)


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
    assert set(analyze.KINDS.rstrip(".").replace(" or", ",").split(", ")) == {*analysis.kinds.KINDS, "threshold"}


def test_plot_lays_theory_over_simulation_and_movie_animates(tmp_path):
    theory = sweep(method="mean-field", steps=4000)
    command("plot", run("oscillating").path, theory.path, "-o", tmp_path / "a.svg")
    assert "mean field" in (tmp_path / "a.svg").read_text()
    command("movie", run("oscillating").path, "-o", tmp_path / "a.gif")
    assert Image.open(tmp_path / "a.gif").n_frames == 2
    with pytest.raises(gpu_sllvm.InputError, match="--snapshots"):
        plots.snapshot(theory)


def test_doctor_and_benchmark_list_the_back_ends():
    backends = json.loads(command("doctor", "--json").stdout)["backends"]
    assert backends["cpu"]["status"] == backends["numpy"]["status"] == "ok"
    rows = json.loads(command("benchmark", "--size=64", "--seconds=0.05", "--json").stdout)
    assert {"cpu", "numpy"} <= {row["backend"] for row in rows} and all(row["speed"] > 0 for row in rows)
