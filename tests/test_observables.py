import netCDF4
import numpy as np
import pytest
import xarray
from helpers import assert_same_bits, deviation, sweep

import gpu_sllvm
from gpu_sllvm.models.common.measurements import PAIRS

KINDS = (1, 2, 0)  # predator, prey and empty in a snapshot


@pytest.mark.parametrize("lattice", [{"size": 7}, {"size": 16}, {"size": 8, "dim": 3}, {"size": 30, "dim": 1}])
def test_correlations_equal_a_direct_sum_and_obey_the_sum_rule(lattice):
    result = sweep(**lattice, steps=9, correlations=[3, 9], snapshots=[3, 9], patch=4, replicas=1)
    fields, found = [result.snapshot[0] == kind for kind in KINDS], result.correlation[0]
    directions = [(sign, axis) for sign in (1, -1) for axis in range(1, fields[0].ndim)]
    for row, (a, b) in zip(found, PAIRS, strict=True):
        direct = [
            np.mean([fields[a] * np.roll(fields[b], sign * r, axis) for sign, axis in directions])
            for r in result.distance
        ]
        assert row == pytest.approx(np.array(direct) - fields[a].mean() * fields[b].mean(), abs=1e-12)
    for species in range(3):
        assert abs(sum(row for row, pair in zip(found, PAIRS, strict=True) if species in pair)).max() < 1e-12
    assert result.patch_prey_density[0, -1] == fields[1][-1][(slice(4),) * (fields[1].ndim - 1)].mean()


@pytest.mark.parametrize("method", ["exact", "checkerboard"])
def test_counts_are_those_of_the_lattices(method):
    options = {"size": 32, "death": 0.01, "predation": 1, "hopping": 0.3, "steps": 40, "every": 20, "waiting": 20}
    result = sweep(**options, start="single-predator", method=method, snapshots="0:40:20", replicas=1)
    predators = result.snapshot[0] == 1
    assert predators[0].sum() == 1 and predators[-1].sum() > 5
    assert result.predator_count[0, 0].tolist() == predators.sum(axis=(1, 2)).tolist()
    assert result.prey_count[0, 0].tolist() == (result.snapshot[0] == 2).sum(axis=(1, 2)).tolist()
    assert result.overlap_count[0, 0, 0].tolist() == [-1, predators[1].sum(), (predators[1] & predators[2]).sum()]
    assert result.mean_square_distance[0, -1] == pytest.approx(
        ((np.argwhere(predators[-1]) - 16) ** 2).sum(axis=1).mean(),
    )


def test_a_lone_predator_without_appetite_survives_exponentially():
    result = sweep(size=8, start="single-predator", predation=0, steps=400, every=100, replicas=4000)
    assert deviation(result.survival[0], result.survival_sem[0], np.exp(-0.025 * result.time / 4)) < 4
    assert deviation(result.survival[0], result.survival_sem[0], np.exp(-0.029 * result.time / 4)) > 5


@pytest.mark.parametrize(("size", "warns"), [(8, True), (256, False)])
def test_a_cluster_that_wraps_is_reported(size, warns, caplog):
    sweep(size=size, start="single-predator", predation=1, steps=100)
    assert ("wrap" in caplog.text) == warns


def test_a_frozen_lattice_costs_nothing():
    assert sweep(size=50, method="exact", predation=0, steps=10**9, replicas=2).prey_density[0, -1] == 1


def test_hops_conserve_both_species():
    result = sweep(size=16, dim=3, death=0, predation=0, birth=0, hopping=2, steps=20, snapshots=[0, 20])
    assert not np.ptp(result.predator_count, axis=2).any() and not np.ptp(result.prey_count, axis=2).any()
    assert (result.snapshot[0, 0] != result.snapshot[0, 1]).mean() > 0.5


def test_the_file_opens_in_xarray_and_its_settings_repeat_the_run(tmp_path):
    options = {"predation": [0.3, 0.1], "size": [16, 10], "quench_from": 0.5, "burn_in": 10, "steps": 20, "every": 5}
    result = sweep(**options, waiting=5, correlations=20, snapshots=20, keep_state=True, output=tmp_path / "a.h5")
    with xarray.open_dataset(result.path, engine="netcdf4") as data:
        assert data.autocorrelation.dims == ("point", "waiting", "time")
        assert data.overlap_count.dims == ("point", "replica", "waiting", "time")
        assert data.snapshot.dims == ("point", "snapshot_time", "y", "x")
        assert data.time.values.tolist() == list(range(-10, 21, 5))
        assert data.predation.values.tolist() == [0.3, 0.3, 0.1, 0.1]
        assert np.isnan(data.correlation.sel(pair="prey-prey", distance=8)).values.tolist() == [False, True] * 2
        xarray.testing.assert_allclose(data.prey_count.mean("replica") / data["size"] ** 2, data.prey_density)
    with netCDF4.Dataset(result.path) as data:
        assert (data.complete, data.format_version) == (1, 2)
        (tmp_path / "again.toml").write_text(data.settings)
    assert_same_bits(result, gpu_sllvm.sweep(tmp_path / "again.toml", quiet=True))
    assert_same_bits(result, sweep(**result.settings))


@pytest.mark.parametrize("size", [32, 30])
def test_a_lattice_in_a_notebook(size):
    start = np.random.default_rng(0).integers(3, size=(size, size))
    lattice = gpu_sllvm.Lattice(start=start, seed=3)
    assert (lattice.array == start).all()
    lattice.advance(20)
    assert lattice.predator_density > 0.4
    lattice.predation, lattice.death = 0, 4
    lattice.advance(30)
    assert (lattice.time, lattice.predator_density, np.asarray(lattice).shape) == (50, 0, (size, size))
    lattice.birth = -1
    with pytest.raises(gpu_sllvm.InputError, match="birth"):
        lattice.advance(1)
