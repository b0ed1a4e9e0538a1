"""The threshold search: on real runs, and on a planted decay whose threshold is known exactly."""

import json
import logging
import os

import numpy as np
import pytest
from helpers import command, start, wait_until
from scipy.stats import binom

import gpu_sllvm
from gpu_sllvm.analysis.resampling import resampled
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.search import find, runs, stages
from gpu_sllvm.search.predation import OpenPredation

CRITICAL = 0.04222


def test_the_search_finds_the_threshold_at_any_scale_of_the_rates():
    fit = gpu_sllvm.find_threshold(0.003, mu=0.1, sigma=4, backend="cpu", quiet=True)
    found = fit["critical_predation"]
    assert isinstance(fit, gpu_sllvm.analysis.Fit) and fit.details["reached_tolerance"]
    assert abs(found.value - 4 * CRITICAL) < 4 * found.total_error
    assert 2 * found.total_error < found.error <= 0.003
    assert abs(found.value - 4 * 0.0410) > 4 * found.total_error


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": 1}, "die out"),
        ({"birth": [1, 0]}, "--birth must be above 0"),
        ({"size": [32, 64]}, "--size takes one value"),
        ({"predation": 0.04}, "--predation is not an option"),
        ({"model": "unrestricted"}, "--model restricted"),
        ({"predators": 0.5}, "except with --reactions"),
        ({"reactions": "A B -> A A @ k; A -> B @ mu"}, "k and mu have none"),
        ({"reactions": "A B -> A A @ k; A -> B @ 1", "rate": {"k": 2}}, "no such rate"),
        ({"reactions": "A B -> A A @ k; A -> B @ k"}, "k is the only rate"),
        ({"reactions": "A B -> A A @ k; A -> B @ 1; B -> A @ 0.1"}, '"B -> A @ 0.1" makes A where there is none'),
        ({"reactions": "A B -> A A @ k; B 0 -> B B @ 1"}, "make them and remove them"),
        ({"tolerance": 0}, "--tolerance must be positive"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(options, cause, tmp_path):
    with pytest.raises(gpu_sllvm.InputError, match=cause):
        gpu_sllvm.find_threshold(**options, output=tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "a.h5").write_text("kept")
    with pytest.raises(gpu_sllvm.InputError, match="must be a folder"):
        gpu_sllvm.find_threshold(output=tmp_path / "a.h5")
    assert (tmp_path / "a.h5").read_text() == "kept"


class PlantedRunner:
    """Slopes that obey finite-time scaling, with a correction that falls as t^−`fading`, and the real runs' noise."""

    dim, subject, has_window = 2, OpenPredation(Restricted()), False

    def __init__(self, seed, correction, fading):
        self.random, self.correction, self.fading = np.random.default_rng(seed), correction, fading

    def has_room_for(self, lifetimes):
        return True

    def excesses(self, rates, lifetimes, sites):
        def excess(rate, time):
            distance = (1 - rate / CRITICAL) * time ** (1 / 1.295)
            noise = 0.02 * np.sqrt(2**20 / sites) * (time / 144) ** 0.57
            replicas = self.random.normal(0, 4 * noise, 16)
            return 0.45 * np.expm1(min(distance, 5) / 1.3) + self.correction * time**-self.fading + resampled(replicas)

        return [runs.Excess(excess(rate, lifetimes / 3), excess(rate, lifetimes)) for rate in rates]


def misses_and_errors(correction, fading, trials=150):
    found = []
    for seed in range(trials):
        ladder = stages.stages(PlantedRunner(seed, correction, fading))
        critical = next(stage for stage in ladder if stage.lifetimes >= stages.TRUSTED_LIFETIMES).critical
        found.append((abs(critical.value - CRITICAL), critical.total_error, critical.error))
    return np.transpose(found)


def is_covered(misses, errors):
    """Whether a coverage of 90% is plausible."""
    return (misses < 2 * errors).sum() >= binom.ppf(0.001, len(misses), 0.9)


@pytest.mark.parametrize(("correction", "fading"), [(-6, 1), (6, 1), (-0.7, 0.5), (0.7, 0.5), (0, 1)])
def test_the_total_error_is_one_honest_standard_error(correction, fading):
    misses, errors, bounds = misses_and_errors(correction, fading)
    assert is_covered(misses, errors) and np.median(errors) < 4 * np.median(misses)
    assert (misses < bounds).mean() > 0.97


def test_an_error_without_the_drift_would_be_seen(monkeypatch):
    monkeypatch.setattr(stages, "MOST_TO_COME", 0)
    misses, errors, _ = misses_and_errors(-0.7, 0.5)
    assert not is_covered(misses, errors)


@pytest.fixture
def small_runs(monkeypatch):
    """Real runs of a sixteenth of the size, up to the first stage. Returns the list of those that are started."""
    monkeypatch.setattr(stages, "LEAST_SITES", 2**14)
    monkeypatch.setattr(find, "TRUSTED_LIFETIMES", stages.FIRST_LIFETIMES)
    monkeypatch.setattr(stages, "TRUSTED_SITES", 2**14)
    started, sweep_with = [], runs.sweep_with
    monkeypatch.setattr(runs, "sweep_with", lambda options: started.append(options) or sweep_with(options))
    return started


def search(**options):
    return gpu_sllvm.find_threshold(0.05, backend="cpu", workers=1, **options)


def test_each_value_gets_its_threshold_and_a_folder_keeps_the_runs(small_runs, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    alone = search(birth=1, output="~/runs")
    first_runs = len(small_runs)
    assert len(list(tmp_path.glob("runs/*/*.h5"))) == first_runs

    with caplog.at_level(logging.INFO):
        slow, usual = search(birth="0.05,1", output=tmp_path / "runs")
    assert f"continuing from {first_runs} runs" in caplog.text
    assert {options["birth"] for options in small_runs[first_runs:]} == {(0.05,)}
    assert (slow.details["birth"], usual.details["birth"]) == (0.05, 1)
    assert usual["critical_predation"] == alone["critical_predation"]
    gap = slow["critical_predation"].value - usual["critical_predation"].value
    assert gap > 2 * np.hypot(slow["critical_predation"].total_error, usual["critical_predation"].total_error)

    other_seed = search(birth=1, seed=1, output=tmp_path / "runs")
    assert "starts from the beginning" in caplog.text
    assert other_seed["critical_predation"].value != alone["critical_predation"].value


def test_reactions_have_their_threshold_in_a_rate_that_helps_or_harms(small_runs, tmp_path):
    """Both are the contact process, whose threshold is at a ratio of 1.6488. That of the mean field is at 1."""
    rough = {"tolerance": 5, "backend": "cpu", "workers": 1, "output": tmp_path}
    helping = gpu_sllvm.find_threshold(reactions="A B -> A A @ k; A -> B @ 10", **rough)
    assert small_runs[0]["predators"] == (1,) and helping.details["searched"] == "k"
    harming = gpu_sllvm.find_threshold(reactions="A 0 -> A A @ k; A -> 0 @ mu", rate={"k": [1, 2]}, **rough)
    assert [fit.details["rate"] for fit in harming] == [{"k": 1}, {"k": 2}]
    for fit, truth in zip([helping, *harming], (16.488, 1 / 1.6488, 2 / 1.6488), strict=True):
        found = fit["critical_rate"]
        assert abs(found.value - truth) < 3 * found.total_error < 0.1 * truth
    assert len(list(tmp_path.iterdir())) == 3


def test_an_epidemic_is_sent_to_a_single_seed(small_runs):
    with pytest.raises(gpu_sllvm.NoEstimateError, match=r"die out at every k .* --start single-predator"):
        search(reactions="A B -> A A @ k; A -> 0 @ 1", method="exact")
    assert (small_runs[0]["predators"], small_runs[0]["prey"]) == ((0.2,), (0.8,))


def test_a_search_that_is_stopped_after_each_run_ends_as_an_unbroken_one(small_runs, tmp_path, monkeypatch):
    unbroken = search()
    runs_needed = len(small_runs)
    ticks = iter(range(0, 10**9, 1000))
    monkeypatch.setattr(runs, "monotonic", lambda: next(ticks))  # the limit has passed whenever the search looks
    for _ in range(runs_needed - 1):
        with pytest.raises(gpu_sllvm.NoEstimateError, match="time limit"):
            search(output=tmp_path, time_limit=500)
    assert search(output=tmp_path, time_limit=500)["critical_predation"] == unbroken["critical_predation"]
    assert len(small_runs) == 2 * runs_needed


def test_a_lattice_that_is_too_small_for_the_tolerance_is_named(small_runs, caplog):
    fit = gpu_sllvm.find_threshold(1e-5, size=32, backend="cpu", quiet=True)
    assert not fit.details["reached_tolerance"] and "raise --size" in caplog.text


def test_the_time_limit_promises_to_continue_only_with_a_folder(tmp_path):
    arguments = ("threshold", "--birth=0.25,1", "--tolerance=1e-6", "--time-limit=0.02", "--json")
    lost = command(*arguments, code=1)
    assert "time limit" in lost.stderr and "saved" not in lost.stderr and "continues" not in lost.stderr

    kept = command(*arguments, "-o", tmp_path, code=75)
    assert "the same command continues" in kept.stderr and list(tmp_path.glob("*/*.h5"))
    assert [fit["birth"] for fit in json.loads(kept.stdout)] == [0.25, 1]


@pytest.mark.parametrize("has_folder", [True, False])
def test_a_terminated_search_exits_with_75_only_if_it_can_continue(has_folder, tmp_path):
    output = ("-o", tmp_path / "runs") if has_folder else ()
    process = start("threshold", "--tolerance=1e-6", "--workers=1", *output, env={"TMPDIR": str(tmp_path)})
    wait_until(lambda: any(files for _, _, files in os.walk(tmp_path)), process)
    process.terminate()
    _, said = process.communicate(timeout=300)
    assert "Traceback" not in said and (process.returncode == 75) == has_folder
    assert has_folder or "continues" not in said


def test_the_help_gives_the_searchs_own_default_for_the_size():
    page = " ".join(command("threshold", "--help").stdout.split())
    assert "Side of the lattice. Default: large enough for each run." in page
    assert "well-mixed" not in page and "mean-field" not in page
