"""The model of a user's own reactions is swept, stored, continued and merged like any other."""

import copy
import csv
import json
import pickle
import tomllib

import numpy as np
import pytest
import xarray
from helpers import assert_same_bits, command, deviation, stopped, sweep

import gpu_sllvm

# Other models have options called death and chase, and analyses have an estimate called delta.
CYCLE = ["A B -> A A @ delta", "B C -> B B @ chase", "C A -> C C @ δ", "A 0 B -> A C B @ 1", "C -> 0 @ death"]
RATES = {"delta": 2, "chase": 1, "δ": 1.5, "death": 0.25}
SMALL = {"reactions": CYCLE, "rate": RATES, "third": 0.2, "size": 16, "steps": 4, "every": 2, "replicas": 2}
WATCHED = {"waiting": 2, "snapshots": [0, 2, 4], "correlations": 4, "patch": 5}

each_method = pytest.mark.parametrize("method", ["exact", "checkerboard"])


def printed(*arguments):
    return command(*arguments).stdout


def with_rates(**changes):
    return SMALL | {"rate": RATES | changes}


@each_method
def test_the_third_species_is_recorded_as_the_snapshot_shows_it(method):
    start = np.random.default_rng(0).integers(4, size=(16, 16))
    result = sweep(**SMALL | WATCHED | {"replicas": 1, "third": None}, start=start, method=method)
    first, waited, last = result.snapshot[0]
    assert (first == start).all() and (last != start).any()
    assert result.overlap_count[0, 0, 0, -1] == np.sum((waited == 1) & (last == 1)) > 0
    states = {"empty": 0, "predator": 1, "prey": 2, "third": 3}
    for name in ("predator", "prey", "third"):
        assert result[f"{name}_density"][0, -1] == np.mean(last == states[name])
        assert result[f"patch_{name}_count"][0, 0, -1] == np.sum(last[:5, :5] == states[name])
    assert len(set(result.pair)) == 10
    for pair, found in zip(result.pair, result.correlation[0], strict=True):
        a, b = (last == states[name] for name in pair.split("-"))
        for r in (0, 1, 8):
            both = np.mean([a & np.roll(b, shift, axis) for shift in (r, -r) for axis in (0, 1)])
            assert found[r] == pytest.approx(both - a.mean() * b.mean(), abs=1e-12)


@each_method
def test_the_autocorrelation_of_sites_that_flip_decays_at_twice_their_rate(method):
    flipping = {"reactions": "A -> C @ k; C -> A @ k", "rate": {"k": [0.1, 0.2]}, "predators": 0.5, "third": 0.5}
    result = sweep(**flipping, prey=0, size=32, burn_in=3, steps=6, every=2, waiting=2, replicas=40, method=method)
    found, error = result.autocorrelation[:, 0, 2:], result.autocorrelation_sem[:, 0, 2:]
    expected = np.exp(-2 * np.outer(result.k, result.time[2:] - 2)) / 4
    assert deviation(found, error, expected) < 4 < deviation(found, error, 1.1 * expected)


@each_method
@pytest.mark.parametrize(("dim", "size"), [(1, 128), (2, 32), (3, 16)])
def test_a_spreading_epidemic_counts_the_infected_and_not_the_recovered(method, dim, size):
    epidemic = {"reactions": "A B -> A A @ 30; A -> C @ 1", "start": "single-predator"}
    result = sweep(**epidemic, dim=dim, size=size, steps=1, snapshots=1, replicas=1, method=method)
    lattice = result.snapshot[0, 0]
    assert result.third_count[0, 0, -1] == np.sum(lattice == 3) > 0
    assert result.square_distance_sum[0, 0, -1] == np.sum((np.argwhere(lattice == 1) - size // 2) ** 2) > 0


@pytest.mark.parametrize("saved_as", [np.int64, ">u2", np.float32])
def test_a_start_file_with_a_third_species_is_read_in_any_number_type(saved_as, tmp_path):
    start = np.random.default_rng(0).integers(4, size=(16, 16))
    np.save(tmp_path / "start.npy", np.asfortranarray(start, dtype=saved_as))
    result = sweep(**SMALL | {"third": None}, start=tmp_path / "start.npy")
    assert (result.third_count[0, :, 0] == np.sum(start == 3)).all()
    assert_same_bits(result, sweep(**SMALL | {"third": None}, start=start))


@each_method
def test_a_random_start_has_each_density(method):
    result = sweep(**SMALL | {"size": 64, "steps": 0, "replicas": 4}, predators=0.5, prey=0.1, method=method)
    for name, density in (("predator", 0.5), ("prey", 0.1), ("third", 0.2)):
        error = np.sqrt(density * (1 - density) / (4 * 64**2))
        assert result[f"{name}_density"][0, 0] == pytest.approx(density, abs=4 * error)


@each_method
def test_a_sweep_that_grows_in_every_way_has_the_bits_of_one_run(method, tmp_path):
    options = WATCHED | {"method": method, "keep_state": True}
    whole = with_rates(delta=[0.1, 0.3, 2]) | options | {"steps": 8, "replicas": 3}
    sweep(**with_rates(delta=0.3) | options, output=tmp_path / "a.h5")
    unfinished = stopped(**whole, output=tmp_path / "a.h5")
    assert unfinished.delta.tolist() == [0.1, 0.3, 2]
    # Neither another spelling nor rounding noise makes it another sweep.
    retyped = with_rates(delta=[0.1, 0.1 + 0.2, 2]) | {"reactions": "; ".join(CYCLE).replace(" ", "").lower()}
    grown = sweep(**whole | {name: retyped[name] for name in ("reactions", "rate")}, output=tmp_path / "a.h5")
    assert_same_bits(grown, sweep(**whole))
    assert_same_bits(grown, sweep(**grown.settings))


@each_method
def test_files_with_other_rates_and_replicas_merge_into_one_sweep(method, tmp_path):
    jobs = [with_rates(δ=2), with_rates(δ=1), with_rates(δ=[1, 2]) | {"first_replica": 2}]
    files = [sweep(**job, method=method, output=tmp_path / f"{number}.h5").path for number, job in enumerate(jobs)]
    merged = gpu_sllvm.merge(files, tmp_path / "merged.h5")
    assert_same_bits(merged, sweep(**with_rates(δ=[1, 2]) | {"replicas": 4}, method=method))
    assert_same_bits(merged, sweep(**tomllib.loads(merged.attrs["settings"])))


def test_dask_workers_give_the_bits_of_a_local_run():
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        for method in ("exact", "checkerboard"):
            options = with_rates(δ=[1, 2]) | WATCHED | {"method": method}
            assert_same_bits(sweep(**options, scheduler=cluster), sweep(**options))


def test_other_reactions_or_fewer_rates_do_not_continue_or_merge(tmp_path):
    first = sweep(**SMALL, output=tmp_path / "a.h5")
    other = SMALL | {"reactions": [*CYCLE[:-1], "B -> 0 @ death"]}
    with pytest.raises(gpu_sllvm.InputError, match=r'--reactions .*"C -> 0 @ death", not .*"B -> 0 @ death"'):
        sweep(**other, output=first.path)
    with pytest.raises(gpu_sllvm.InputError, match="--rate delta 2, not 3"):
        sweep(**with_rates(delta=3), output=first.path)
    with pytest.raises(gpu_sllvm.InputError, match="--reactions is"):
        gpu_sllvm.merge([first.path, sweep(**other, output=tmp_path / "b.h5").path], tmp_path / "c.h5")


def test_named_rates_are_variables_labels_and_columns(tmp_path):
    path, table = tmp_path / "a.h5", tmp_path / "a.csv"
    flags = ["--reactions", ";".join(CYCLE[:2]), "--reactions", ";".join(CYCLE[2:]), "--third=0.2", "--size=10"]
    flags += ["--rate", "δ=1:2:1", "--rate", "delta=3,4", "--rate=death=0.5", "--rate=chase=1", "--steps=2"]
    printed("sweep", *flags, "--replicas=2", "-o", path)
    result = gpu_sllvm.load(path)
    assert (result.δ.tolist(), result.delta.tolist(), result.death.tolist()) == ([1, 1, 2, 2], [3, 4, 3, 4], [0.5] * 4)
    assert result.labels[1] == "delta 4, δ 1"
    planned = printed("sweep", *flags, "--predators=0:0.35:0.05", "--dry-run")
    assert "delta 4, δ 1" in planned and "and 12 more" in planned

    dataset = result.to_xarray()
    assert dataset.third_density.dims == ("δ", "delta", "time")
    assert (dataset.third_density.sel(δ=1, delta=4) == result.third_density[1]).all()
    with xarray.open_dataset(path) as plain:
        assert plain.third_density.δ.values.tolist() == [1, 1, 2, 2]

    info = printed("info", path)
    assert all(text in info for text in (*CYCLE, "rate.delta = [3.0, 4.0]", "third_density"))
    printed("export", path, "-o", table)
    last = list(csv.DictReader(table.read_text().splitlines()))[-1]
    assert (last["δ"], last["delta"], float(last["third_density"])) == ("2.0", "4.0", result.third_density[3, -1])


def test_a_rate_does_not_collide_with_the_estimate_of_its_name(tmp_path):
    contact = {"reactions": "A B -> A A @ delta; A -> B @ theta", "rate": {"delta": [1.6, 1.65], "theta": 1}}
    result = sweep(**contact, start="single-predator", size=128, steps=100, per_decade=10, replicas=1000)
    table = tmp_path / "a.csv"
    fits = json.loads(printed("analyze", "spreading", result.path, "--json", "--csv", table))
    rows = list(csv.DictReader(table.read_text().splitlines()))
    for fit, row, rate in zip(fits, rows, [1.6, 1.65], strict=True):
        assert fit["rate"] == {"delta": rate, "theta": 1}
        assert (float(row["rate.delta"]), float(row["rate.theta"])) == (rate, 1)
        assert float(row["delta"]) == fit["delta"]["value"] == pytest.approx(0.45, abs=0.3)


@each_method
def test_a_lattice_follows_its_reactions_at_the_present_rates(method):
    rules = {"reactions": "A -> C @ k; C -> B @ death", "rate": {"k": 0, "death": 0}}
    lattice = gpu_sllvm.Lattice(16, **rules, prey=0, third=0.4, method=method, backend="cpu")
    start = lattice.array
    lattice.advance(3)
    assert (lattice.array == start).all() and lattice.third_density == np.mean(start == 3) > 0
    twin = copy.copy(lattice)
    lattice.rate["k"] = 5
    lattice.advance(5)
    assert (lattice.array == np.where(start, 3, 0)).all()
    lattice = pickle.loads(pickle.dumps(lattice))
    lattice.death = 5
    lattice.advance(5)
    assert (lattice.array == np.where(start, 2, 0)).all()
    assert (lattice.k, lattice.rate, twin.rate) == (5, {"k": 5, "death": 5}, {"k": 0, "death": 0})
    with pytest.raises(AttributeError, match="birth"):
        lattice.birth = 1
    lattice.rate["kk"] = 1
    with pytest.raises(gpu_sllvm.InputError, match="kk is unused"):
        lattice.advance(1)
