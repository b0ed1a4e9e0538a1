"""The commands from a sweep to numbers, on real runs."""

import json
from functools import cache

from helpers import command, sweep

from gpu_sllvm import analysis
from gpu_sllvm.analysis.catalogue import KINDS, python_name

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


def test_the_help_lists_every_kind():
    text = command("analyze", "--help").stdout
    assert all(kind in text and python_name(kind) in analysis.__all__ for kind in KINDS)
