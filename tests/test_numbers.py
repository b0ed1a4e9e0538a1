"""Numbers as NumPy and scripts make them, and paths and durations as people type them."""

import shutil
from datetime import timedelta
from fractions import Fraction

import numpy as np
import pytest
import xarray
from helpers import TESTS, assert_same_bits, command, sweep

import gpu_sllvm
from gpu_sllvm import InputError

SMALL = {"size": 10, "steps": 10, "every": 10, "replicas": 2}
NOISY, CLEAN = np.linspace(0.1, 0.5, 5), "0.1:0.5:0.1"


def test_rounding_noise_makes_no_new_point_in_a_merge(tmp_path):
    assert NOISY[2] != 0.3
    files = [sweep(**SMALL, predation=NOISY), sweep(**SMALL, predation=CLEAN, first_replica=2)]
    for name, order in (("a.h5", files), ("b.h5", files[::-1])):
        merged = gpu_sllvm.merge([one.path for one in order], tmp_path / name)
        assert merged.predation.tolist() == [0.1, 0.2, 0.3, 0.4, 0.5] and (merged.replicas == 4).all()
        np.testing.assert_array_equal(merged.prey_count, np.concatenate([one.prey_count for one in files], axis=1))


def test_a_sweep_continues_with_the_stored_values_and_their_streams(tmp_path):
    noisy = SMALL | {"predation": NOISY, "quench_from": 0.1 + 0.2, "burn_in": 5}
    sweep(**noisy, output=tmp_path / "a.h5")
    more = {"replicas": 3, "birth": [1, 2]}
    grown = sweep(**noisy | more | {"predation": CLEAN, "quench_from": 0.3}, output=tmp_path / "a.h5")
    assert_same_bits(grown, sweep(**noisy | more))


@pytest.mark.parametrize("name", ["noisy", "single_precision", "twins"])
def test_old_files_with_rounding_noise_continue(name, tmp_path):
    old = gpu_sllvm.load(shutil.copy(TESTS / f"data/format_1_noise/{name}.h5", tmp_path))
    rates, counts = old.predation.tolist(), old.prey_count
    grown = sweep(**SMALL | {"replicas": 5}, predation=CLEAN, output=old.path)
    assert grown.predation.tolist() == rates and (grown.replicas == 5).all()
    np.testing.assert_array_equal(grown.prey_count[:, : counts.shape[1]][counts >= 0], counts[counts >= 0])


def test_merging_an_old_file_joins_its_twin_points(tmp_path):
    joined = gpu_sllvm.merge([TESTS / "data/format_1_noise/twins.h5"], tmp_path / "a.h5")
    assert len(joined.predation) == 5 and (joined.replicas == 4).all()


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"predation": np.array([0.1, 0.3], dtype=np.float32)}, {"predation": [0.1, 0.3]}),
        ({"predation": np.array([[0.1], [0.3]])}, {"predation": [0.1, 0.3]}),
        ({"predation": xarray.DataArray([0.1, 0.3])}, {"predation": [0.1, 0.3]}),
        ({"predation": str(list(np.array([0.1, 0.3])))}, {"predation": [0.1, 0.3]}),
        ({"predation": str(np.array([0.1, 0.3]))}, {"predation": [0.1, 0.3]}),
        ({"predation": "0.1\n0.3\n"}, {"predation": [0.1, 0.3]}),
        ({"predation": b"0.1\n"}, {"predation": 0.1}),
        ({"predation": np.ma.masked_greater([0.1, 7], 1)}, {"predation": 0.1}),
        ({"predation": [0.3, 0.1 + 0.2]}, {"predation": 0.3}),
        ({"predation": f"0.1:{0.7 - 0.4}:0.1"}, {"predation": [0.1, 0.2, 0.3]}),
        ({"death": Fraction(1, 40)}, {"death": 0.025}),
        ({"hopping": 0.3 - 3 * 0.1}, {"hopping": 0}),
        ({"sample_at": np.geomspace(1, 8, 4) * (1 + 1e-15)}, {"sample-at": (1, 2, 4, 8)}),
        ({"seed": xarray.DataArray(3.0), "dim": np.array([1])}, {"seed": 3, "dim": 1}),
        ({"model": "herbivores", "prey": 1 + 2e-16}, {"prey": pytest.approx(1)}),
    ],
    ids=lambda options: next(iter(options)),
)
def test_numbers_mean_what_they_obviously_mean(given, meant):
    settings = sweep(**SMALL, **given).settings
    assert {name: settings[name] for name in meant} == meant


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"predation": "0,25"}, "0.25"),
        ({"hopping": "0,5"}, "0.5"),
        ({"birth": "1,25"}, "1.25"),
        ({"death": "0,1,0,2"}, "0.1"),
        *(({name: typed}, None) for name, typed in [("hopping", "0,1"), ("birth", "1,2"), ("predation", "0,0.25")]),
    ],
)
def test_a_decimal_comma_gets_a_warning(options, advice, caplog):
    sweep(**SMALL, **options)
    assert f"decimal comma, write {advice};" in caplog.text if advice else not caplog.text


def test_close_numbers_are_told_apart():
    with pytest.raises(InputError, match="to 1000000, not 1000001"):
        sweep(birth=1_000_001)
    with pytest.raises(InputError, match=r"not 1\.0000001"):
        sweep(model="unrestricted", birth=1.0000001)
    assert sweep(**SMALL, predation=[0.04222301, 0.04222302]).labels == ["predation 0.04222301", "predation 0.04222302"]


@pytest.mark.parametrize("kind", [float, np.float32, bool])
def test_a_start_holds_whole_numbers_however_numpy_made_them(kind, tmp_path):
    start = np.zeros((10, 10), kind)
    start[3, 4] = 1
    np.save(tmp_path / "start.npy", start)
    from_file = sweep(**SMALL, start=tmp_path / "start.npy", snapshots=0)
    assert (from_file.snapshot[0, 0] == start).all() and (gpu_sllvm.Lattice(start=start).array == start).all()
    assert_same_bits(from_file, sweep(**SMALL, start=start.astype(int), snapshots=0))


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    np.save(tmp_path / "start.npy", np.full((10, 10), 2))
    (tmp_path / "settings").mkdir()
    (tmp_path / "settings/a.toml").write_text('start = "~/start.npy"\noutput = "~/a.h5"')
    gpu_sllvm.sweep("~/settings/a.toml", **SMALL, quiet=True)
    sweep(**SMALL, start="~/start.npy", first_replica=2, output="~/b.h5")
    gpu_sllvm.merge(["~/a.h5", "~/b.h5"], "~/c.h5")
    assert gpu_sllvm.load("~/c.h5").path == tmp_path / "c.h5"
    command("export", "~/c.h5", "--output=~/c.csv")
    assert (tmp_path / "c.csv").exists()


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [
        ("1-12:00:00", 129_600),
        ("1-12", 129_600),
        ("2-00:30", 174_600),
        ("59:30", 3570),
        ("01:30:00", 5400),
        ("1h30m", 5400),
        ("2 hours", 7200),
        ("1 day, 30 min", 88_200),
        ("1e-3", 0.001),
        (timedelta(days=1, minutes=1), 86_460),
        (np.float32(0.5), 0.5),
    ],
)
def test_durations(typed, seconds):
    assert sweep(**SMALL | {"replicas": 1}, time_limit=typed).complete
    from gpu_sllvm.options.durations import duration

    assert duration(typed) == seconds
