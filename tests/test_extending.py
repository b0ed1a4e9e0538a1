"""More replicas, points and steps; merging; and the files of earlier releases."""

import csv
import json
import shutil

import numpy as np
import pytest
from helpers import TESTS, assert_same_bits, command, sweep

import gpu_sllvm
from gpu_sllvm import InputError
from gpu_sllvm.ensemble import ledger

BASE = {"size": 32, "steps": 60, "every": 10, "waiting": 20, "replicas": 4, "snapshots": 30, "correlations": [10, 30]}
MODELS = [
    {},
    {"method": "exact"},
    {"model": "unrestricted", "waiting": None},
    {"model": "herbivores", "waiting": None},
    {"model": "well-mixed", "waiting": None, "snapshots": None, "correlations": None},
]


@pytest.mark.parametrize("model", MODELS)
def test_replicas_points_and_steps_grow(model, tmp_path):
    options = BASE | model | {"birth": 0.1}
    sweep(**options, keep_state=True, output=tmp_path / "a.h5")
    for more in (
        {"replicas": 9},
        {"steps": 120},
        {"birth": [0.2, 0.1], "size": [32, 48]},
        {"steps": 240, "replicas": 10},
    ):
        options |= more
        assert_same_bits(sweep(**options, output=tmp_path / "a.h5"), sweep(**options))


def test_an_old_end_and_an_old_default_spacing_stay(tmp_path):
    options = {"size": 16, "replicas": 2, "output": tmp_path / "a.h5"}
    before = sweep(**options, steps=1001, keep_state=True).predator_count
    for _ in range(2):
        longer = sweep(**options, steps=4000)
        np.testing.assert_array_equal(longer.predator_count[..., : before.shape[-1]], before)
    assert_same_bits(longer, sweep(**longer.settings))


@pytest.mark.parametrize(
    "change",
    [
        {"death": 0.03},
        {"seed": 1},
        {"size": 48},
        {"steps": 120},
        {"steps": 50},
        {"every": 5},
        {"waiting": 10},
        {"replicas": 3},
        {"first_replica": 4},
        {"method": "exact"},
        {"window": 1},
        {"burn_in": 10},
        {"dim": 3},
        {"start": "single-predator"},
    ],
)
def test_any_other_change_is_refused_by_name(change, tmp_path):
    path = sweep(**BASE, output=tmp_path / "a.h5").path
    before = path.read_bytes()
    with pytest.raises(InputError, match="--" + next(iter(change)).replace("_", "-")):
        sweep(**BASE | change, output=path)
    assert sweep(**BASE, output=path).complete
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_merging_in_either_order_gives_the_whole(tmp_path):
    first = sweep(**BASE, keep_state=True)
    second = sweep(**BASE | {"first_replica": 4, "replicas": 5}, keep_state=True)
    for name, order in (("a.h5", (first, second)), ("b.h5", (second, first))):
        command("merge", *(one.path for one in order), "-o", tmp_path / name)
        assert_same_bits(gpu_sllvm.load(tmp_path / name), sweep(**BASE | {"replicas": 9}))
    longer = BASE | {"replicas": 9, "steps": 90}
    assert_same_bits(sweep(**longer, output=tmp_path / "a.h5"), sweep(**longer))


def test_merged_points_may_lack_replicas_and_a_sweep_fills_them(tmp_path):
    first, second = sweep(**BASE, predation=0.2), sweep(**BASE, predation=0.1, first_replica=6)
    merged = gpu_sllvm.merge([first.path, second.path], tmp_path / "a.h5")
    assert merged.replica.tolist() == [0, 1, 2, 3, 6, 7, 8, 9] and merged.replicas.max() == 4
    assert (merged.predator_count[0, :4] == -1).all()
    np.testing.assert_array_equal(merged.autocorrelation[1], first.autocorrelation[0])
    np.testing.assert_array_equal(merged.counts("prey_count", 0), second.prey_count[0])
    assert_same_bits(sweep(**merged.settings, output=merged.path), sweep(**merged.settings))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"first_replica": 3}, "replica 3"),
        ({"first_replica": 4, "burn_in": 5}, "--burn-in"),
        ({"first_replica": 4, "method": "exact"}, "--method"),
    ],
)
def test_a_bad_merge_is_refused_by_name(change, cause, tmp_path):
    first, second = sweep(**BASE), sweep(**BASE | change)
    with pytest.raises(InputError, match=cause):
        gpu_sllvm.merge([first.path, second.path], tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def test_export_is_tidy(tmp_path):
    result = sweep(**BASE | {"predation": [0.1, 0.2], "waiting": [10, 20]})
    command("export", result.path, "-o", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == 2 * 2 * 7 and rows[0]["autocorrelation"] == ""
    assert [float(rows[-1][name]) for name in ("predation", "waiting", "time", "prey_density", "autocorrelation")] == [
        0.2,
        20,
        60,
        result.prey_density[1, -1],
        result.autocorrelation[1, 1, -1],
    ]


STORED = sorted(TESTS.glob("data/format_?/*.h5"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_files_of_every_release_open_and_continue(path, tmp_path):
    folder = shutil.copytree(path.parent, tmp_path / "copy")
    old = gpu_sllvm.load(folder / path.name)
    assert old.complete == path.stem.startswith("finished")
    assert np.nansum(old.predator_density) == pytest.approx(json.loads((folder / "sums.json").read_text())[path.stem])
    settings, early = old.settings, old.predator_density[:, :2]
    settings["steps"] *= 2
    continued = sweep(**settings, output=old.path)
    assert continued.predator_density[:, :2] == pytest.approx(early)
    if continued.attrs["stream_versions"] == str(ledger.STREAM_VERSION):
        assert_same_bits(continued, sweep(**continued.settings))


def test_a_run_of_older_random_streams_continues_and_says_so(tmp_path, monkeypatch, caplog):
    old = gpu_sllvm.load(shutil.copytree(TESTS / "data/format_1", tmp_path / "copy") / "unfinished_restricted.h5")
    monkeypatch.setattr(ledger, "STREAM_VERSION", 99)
    assert sweep(**old.settings, output=old.path).complete
    assert "version 1 of the random streams" in caplog.text
