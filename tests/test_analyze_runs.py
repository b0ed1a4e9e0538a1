"""`analyze` on real runs."""

import csv
import json
from functools import cache

import pytest
from helpers import command, sweep
from typer.testing import CliRunner

from gpu_sllvm import InputError, NoEstimateError, Result, analysis, load
from gpu_sllvm.analysis import analyze
from gpu_sllvm.analysis.catalogue import KINDS, python_name
from gpu_sllvm.analysis.quoting import with_error
from gpu_sllvm.cli.app import app

CRITICAL = 0.04222
QUENCH = {"size": 256, "quench_from": 0.25, "burn_in": 1000, "per_decade": 20, "waiting": [500, 1000, 2000]}
RUNS = {
    "oscillating": {"size": 512, "steps": 3000, "every": 10},
    "bracket": QUENCH | {"predation": [0.0414, CRITICAL, 0.0432], "steps": 16_000, "replicas": 24},
    "active": QUENCH | {"predation": [0.045, 0.05], "steps": 4000, "replicas": 16},
    "tiny": QUENCH | {"size": 16, "predation": CRITICAL, "steps": 16_000, "replicas": 16},
    "deaths": {"size": 128, "predation": CRITICAL, "death": [0.0243, 0.0251, 0.0256], "steps": 16_000, "replicas": 24},
    "cubic": {"dim": 3, "size": 32, "death": 0.1, "birth": 4, "predation": [0.129, 0.1335, 0.137], "steps": 4000}
    | {"per_decade": 20, "replicas": 16},
    "seeds": {"size": 64, "death": 0.1, "birth": 4, "predation": [0.166, 0.169, 0.172], "start": "single-predator"}
    | {"steps": 1500, "per_decade": 10, "replicas": 5000},
    "dying": QUENCH | {"predation": 0.02, "steps": 1000, "waiting": [250, 500], "replicas": 16},
    "calm": {"size": 256, "predation": 0.125, "steps": 4000, "every": 50, "waiting": [500, 1000, 2000]},
    "below": {"size": 256, "predation": "0.034:0.04:0.002", "steps": 50_000, "replicas": 12},
    "phases": {"size": 64, "predation": [0.02, 0.0416, 0.1], "steps": 30_000, "seed": 1},
    "theory": {"method": "mean-field", "predation": [0.02, 0.0255, 0.026, 0.027, 0.029], "steps": 400_000},
}


@cache
def run(name):
    return sweep(**RUNS[name])


def printed(kind, name, *more):
    arguments = ["analyze", kind, run(name).path, *more]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def holds(estimate, expected, margin=0.0):
    """Within three of its total errors, and the margin to which the expected value is known."""
    return abs(estimate.value - expected) <= 3 * estimate.total_error + margin


def test_damping(tmp_path):
    (fit,) = json.loads(printed("damping", "oscillating", "--json", "--plot", tmp_path / "fit.pdf"))
    rate, frequency, width = (
        analysis.Estimate(**fit[name]) for name in ("damping_rate", "angular_frequency", "half_width")
    )
    assert holds(rate, 0.0015) and not holds(rate, 0.0026)
    assert holds(frequency, 0.0148) and holds(width, 0.0026)
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")


def test_only_the_critical_run_has_critical_exponents():
    for kind in ("decay", "aging"):
        below, _, above = analyze(kind, run("bracket"))
        assert "off the threshold, on its absorbing side" in below.details["refused"]
        assert "off the threshold, on its active side" in above.details["refused"]
    (_, decay, _), (_, aging, _) = analyze("decay", run("bracket")), analyze("aging", run("bracket"))
    assert holds(decay["alpha"], 0.4505) and not holds(decay["alpha"], 0.16)
    assert holds(aging["b"], 0.901) and not holds(aging["b"], 0)
    assert holds(aging["lambda_over_z"], 2.58) and not holds(aging["lambda_over_z"], 0)
    assert [one["waiting"] for one in aging.details["b_between"]] == [(500, 1000), (1000, 2000)]
    assert json.loads(printed("decay", "bracket", "--range", "1e3:16000", "--json"))[1]["fit_range"] == [1000, 16_000]


@pytest.mark.parametrize("kind", ["decay", "aging"])
def test_a_short_run_on_the_active_side_is_refused_for_that(kind):
    with pytest.raises(NoEstimateError) as refusal:
        analyze(kind, run("active"))
    assert all("off the threshold" in line for line in str(refusal.value).splitlines())


@pytest.mark.parametrize("kind", ["decay", "aging"])
def test_a_small_lattice_at_the_threshold_is_refused_for_its_size(kind):
    with pytest.raises(NoEstimateError, match=r"lattice is too small.*--size") as refusal:
        analyze(kind, run("tiny"))
    assert "threshold" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "critical", "wrong", "alpha"),
    [("bracket", CRITICAL, 0.0435, 0.4505), ("deaths", 0.025, 0.023, 0.4505), ("cubic", 0.1329, 0.145, 0.73)],
)
def test_three_values_of_any_rate_give_its_threshold(name, critical, wrong, alpha):
    (fit,) = analyze("threshold", run(name))
    assert holds(fit["critical_rate"], critical) and not holds(fit["critical_rate"], wrong)
    assert holds(fit["alpha"], alpha)
    assert ("critical_predation" in fit) == (name != "deaths")


@pytest.mark.parametrize(
    ("name", "critical", "exponent", "known"),
    [("bracket", CRITICAL, "alpha", 0.4505), ("seeds", 4 * CRITICAL, "theta", 0.2295)],
)
def test_a_known_exponent_sharpens_the_threshold(name, critical, exponent, known):
    (free,), (fixed,), (misled,) = (analyze("threshold", run(name), exponent=one) for one in (None, known, known - 0.1))
    assert holds(fixed["critical_rate"], critical) and exponent not in fixed
    assert fixed.details[f"assumed_{exponent}"] == known
    assert fixed["critical_rate"].total_error < free["critical_rate"].total_error
    assert abs(misled["critical_rate"].value - fixed["critical_rate"].value) > fixed["critical_rate"].total_error


def test_spreading_gives_the_threshold_and_the_exponents_there():
    (threshold,) = analyze("threshold", run("seeds"))
    assert holds(threshold["critical_rate"], 4 * CRITICAL) and holds(threshold["theta"], 0.2295)
    (fit,) = analyze("spreading", run("seeds"), critical=4 * CRITICAL)
    for name, truth, wrong in (("delta", 0.4505, 0.8), ("theta", 0.2295, -0.2295), ("z", 1.766, 2 / 1.766)):
        assert holds(fit[name], truth) and not holds(fit[name], wrong)


@pytest.mark.parametrize(
    ("kind", "name", "exponent", "truth", "wrong"),
    [("decay", "bracket", "alpha", 0.4505, 0.16), ("relaxation", "below", "z_nu", 1.295, 0.3)],
)
def test_the_error_of_the_threshold_reaches_the_exponent(kind, name, exponent, truth, wrong):
    exact, uncertain = (analyze(kind, run(name), critical=CRITICAL, critical_error=one)[0] for one in (None, 4e-4))
    assert holds(exact[exponent], truth) and not holds(exact[exponent], wrong)
    assert uncertain[exponent].total_error > 1.1 * exact[exponent].total_error


@pytest.mark.parametrize("steps", [4000, 40_000])
def test_predators_that_eat_the_last_prey_of_a_small_lattice_are_not_called_absorbing(steps):
    with pytest.raises(NoEstimateError, match=r"prey have died out.*too small"):
        analyze("stationary", sweep(size=32, predation=0.3, death=0.02, steps=steps))


def test_the_mean_field_has_beta_one():
    (fit,) = json.loads(printed("stationary", "theory", "--critical", 0.025, "--critical-error", 1e-6, "--json"))
    assert [point["phase"] for point in fit["points"]] == ["absorbing", *["active"] * 4]
    assert holds(analysis.Estimate(**fit["beta"]), 1) and not holds(analysis.Estimate(**fit["beta"]), 0.9)


def test_the_warning_fires_wherever_the_system_has_not_relaxed():
    (dying,), (calm,) = analyze("warning", run("dying")), analyze("warning", run("calm"))
    critical = analyze("warning", run("bracket"))[1]
    assert [fit.details["aging"] for fit in (dying, critical, calm)] == [True, True, False]
    assert critical.details["significant_from"] >= critical.details["testable_from"] == 1259
    assert "has not relaxed by s = 500" in dying.details["meaning"]


def test_stationary_tells_the_phases_apart_or_says_that_it_cannot():
    absorbing, undecided, active = analyze("stationary", run("phases"))
    assert (absorbing.details["phase"], active.details["phase"]) == ("absorbing", "active")
    assert (absorbing["predator_density"].value, absorbing["prey_density"].value) == (0, 1)
    assert not undecided and "--steps" in undecided.details["refused"]
    (fit,) = analyze("stationary", sweep(size=128, steps=10_000))
    assert holds(fit["predator_density"], 0.4862, 3e-4) and not holds(fit["predator_density"], 0.47)


def test_the_table_the_json_and_the_csv_quote_the_same_numbers(tmp_path):
    text = printed("stationary", "phases", "--csv", tmp_path / "out.csv")
    *_, active = json.loads(printed("stationary", "phases", "--json"))
    found = active["predator_density"]
    assert with_error(found["value"], found["total_error"]) in text
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["predation"], row["size"], row["phase"]) for row in rows] == [
        ("0.02", "64", "absorbing"),
        ("0.0416", "64", ""),
        ("0.1", "64", "active"),
    ]
    assert rows[1]["refused"] and not rows[1]["predator_density"]
    numbers = [float(rows[2][f"predator_density{end}"]) for end in ("", "_error", "_total_error")]
    assert numbers == [found["value"], found["error"], found["total_error"]]


def test_the_csv_never_takes_the_place_of_a_result():
    with pytest.raises(InputError, match=r"--csv .* would be lost"):
        printed("stationary", "phases", "--csv", run("phases").path)
    assert load(run("phases").path).complete


def test_points_that_are_fitted_together_make_one_row(tmp_path):
    text = printed("relaxation", "below", "--critical", CRITICAL, "--range", "0.09:0.3", "--csv", tmp_path / "out.csv")
    assert "no other range could be tried" in text
    header, _ = (tmp_path / "out.csv").read_text().splitlines()
    assert header.endswith("z_nu,z_nu_error,z_nu_total_error") and "predation" not in header


def test_each_point_is_read_once_and_only_for_what_the_kind_needs(monkeypatch):
    reads, counts = [], Result.counts
    monkeypatch.setattr(Result, "counts", lambda self, *asked: reads.append(asked) or counts(self, *asked))
    analyze("decay", run("bracket"))
    assert reads == [("predator_count", point) for point in range(3)]


def test_a_refusal_names_the_cause():
    assert "no power law" in command("analyze", "decay", run("below").path, code=1).stderr
    for error, cause, kind, name, choices in (
        (NoEstimateError, "--waiting", "aging", "below", {}),
        (NoEstimateError, "one point", "threshold", "tiny", {}),
        (NoEstimateError, "far from the swept rates|resolve", "decay", "bracket", {"critical": 0.4222}),
        (InputError, "must exceed 0.05", "threshold", "bracket", {"exponent": -0.45}),
        (InputError, "'decay'", "dekay", "below", {}),
        (InputError, "--skip is not an option", "decay", "below", {"skip": 10}),
        (InputError, "--critical, which is missing", "relaxation", "below", {"critical_error": 1e-5}),
        (InputError, "--critical-error must", "relaxation", "below", {"critical": CRITICAL, "critical_error": -1}),
    ):
        with pytest.raises(error, match=cause):
            analyze(kind, run(name), **choices)
    with pytest.raises(NoEstimateError, match="one rate, but these points differ in size"):
        analyze("threshold", sweep(size=[16, 32], steps=10))


def test_the_help_lists_every_kind():
    text = CliRunner().invoke(app, ["analyze", "--help"]).stdout
    assert all(f"  {kind} " in text and python_name(kind) in analysis.__all__ for kind in KINDS)
