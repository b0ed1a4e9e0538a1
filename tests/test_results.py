"""A Result is one state of one file, and the file stays ours in the hands of other tools."""

import copy
import gc
import multiprocessing
import pickle
import shutil
import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from helpers import assert_same_bits, command, deviation, stopped, sweep

import gpu_sllvm
from gpu_sllvm import InputError

SMALL = {"size": 16, "steps": 20, "every": 10, "replicas": 3}
EXACT = SMALL | {"size": 10}
FULL = SMALL | {"predation": [0.1, 0.2], "waiting": 10, "snapshots": 20, "correlations": 20}


@pytest.mark.parametrize(
    "change",
    [{"predation": [0.02, 0.25]}, {"replicas": 5}, {"seed": 1, "overwrite": True}, None],
    ids=["points", "replicas", "overwritten", "deleted"],
)
def test_a_result_never_hands_out_what_its_file_holds_later(change, tmp_path):
    options = SMALL | {"snapshots": 20, "output": tmp_path / "a.h5"}
    result = sweep(**options)
    density = result.predator_density.copy()
    sweep(**options | change) if change else result.path.unlink()
    for read in (lambda: result.predator_count, lambda: result.counts("prey_count"), lambda: result.snapshot):
        with pytest.raises(InputError, match="load it again"):
            read()
    np.testing.assert_array_equal(result.predator_density, density)


def test_an_unfinished_result_keeps_its_replicas_while_the_sweep_goes_on_and_ends(tmp_path):
    options = EXACT | {"replicas": 6, "output": tmp_path / "a.h5"}
    early = stopped(**options)
    first = early.counts("predator_count")
    assert len(first) == early.replicas[0, -1] == 1
    stopped(**options)
    np.testing.assert_array_equal(early.counts("predator_count"), first)
    sweep(**options)
    np.testing.assert_array_equal(early.counts("predator_count"), first)
    later = gpu_sllvm.load(early.path)
    sweep(**options, seed=1, overwrite=True)
    for stale in (early, later):
        with pytest.raises(InputError, match="load it again"):
            stale.counts("prey_count")


COPIES = {"pickle": lambda result: pickle.loads(pickle.dumps(result)), "deepcopy": copy.deepcopy}


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("is_temporary", [True, False])
def test_a_copy_is_whole_without_the_original(how, is_temporary, tmp_path):
    original = sweep(**FULL, output=None if is_temporary else tmp_path / "a.h5")
    twin, path = COPIES[how](original), original.path
    path.unlink()
    del original
    assert_same_bits(COPIES[how](twin), sweep(**FULL))
    assert twin.path.exists() if is_temporary else twin.path == path


def test_a_shallow_copy_and_a_pickle_of_an_unfinished_result_outlive_it():
    original = stopped(**EXACT)
    counts, shallow, pickled = original.counts("prey_count"), copy.copy(original), pickle.dumps(original)
    folder = original.path.parent
    del original
    gc.collect()
    np.testing.assert_array_equal(shallow.counts("prey_count"), counts)
    del shallow
    assert not folder.exists()
    np.testing.assert_array_equal(pickle.loads(pickled).counts("prey_count"), counts)


def job(first_replica):
    return sweep(**SMALL, first_replica=first_replica)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_results_come_back_from_a_pool_of_processes(tmp_path):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        results = pool.map_async(job, [0, 3]).get(timeout=60)
    merged = gpu_sllvm.merge([one.path for one in results], tmp_path / "a.h5")
    assert_same_bits(merged, sweep(**SMALL | {"replicas": 6}))


def test_xarray_masks_what_was_not_measured(tmp_path):
    options = SMALL | {"waiting": 10, "snapshots": 10}
    few, many = sweep(**options, predation=0.1), sweep(**options | {"replicas": 6, "size": 32}, predation=0.2)
    merged = gpu_sllvm.merge([few.path, many.path], tmp_path / "a.h5")
    with xarray.open_dataset(merged.path) as data:
        xarray.testing.assert_allclose(data.predator_count.mean("replica") / data["size"] ** 2, data.predator_density)
        assert data.present.sum("replica").values.tolist() == [3, 6]
        assert data.overlap_count.sel(time=0).isnull().all()
        assert data.snapshot.count(["y", "x"]).values.tolist() == [[16**2], [32**2]]
    with netCDF4.Dataset(merged.path) as data:
        assert data["prey_count"][0].mean(axis=0).tolist() == few.prey_count[0].mean(axis=0).tolist()
    with xarray.open_dataset(few.path) as data:
        assert data.predator_count.dtype == np.int64
    assert (merged.predator_count[0, 3:] == -1).all()


def test_a_file_without_waiting_times_makes_a_table():
    result = sweep(**SMALL)
    with xarray.open_dataset(result.path) as data:
        assert len(data.to_dataframe()) == 3 * 3
    assert (result.waiting.shape, result.autocorrelation_sem.shape) == ((0,), (1, 0, 3))
    assert (result.overlap_count.shape, result.counts("overlap_count").shape) == ((1, 3, 0, 3), (3, 0, 3))


def annotate(path):
    with h5py.File(path, "r+") as file:
        file.attrs["author"] = "Vito"
        file["comment"] = "text"
        file["notes/weights"] = [1.0, 2.0]
        file["link"] = h5py.SoftLink("/nowhere")
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/prey_density")
        file["prey_density"].attrs["units"] = "1/site"
        file["prey_count"].attrs["long_name"] = "hares"


def test_additions_and_permissions_survive_more_replicas(tmp_path):
    options = EXACT | {"output": tmp_path / "a.h5"}
    path = sweep(**options).path
    annotate(path)
    path.chmod(0o600)
    assert "complete" in command("info", path).stdout
    stopped(**options | {"replicas": 9})
    grown = sweep(**options | {"replicas": 9})
    assert (grown.attrs["author"], grown.comment, path.stat().st_mode & 0o777) == ("Vito", "text", 0o600)
    with h5py.File(path) as file:
        assert file["notes/weights"][:].tolist() == [1, 2] and file["prey_density"].attrs["units"] == "1/site"
        assert file["prey_count"].attrs["long_name"] == "hares"
        assert file.get("elsewhere", getlink=True).filename == "other.h5"
    assert_same_bits(grown, sweep(**EXACT | {"replicas": 9}), but=["comment"])


def test_additions_that_cannot_stay_are_named(tmp_path, caplog):
    path = sweep(**SMALL, output=tmp_path / "a.h5").path
    with xarray.open_dataset(path) as data:
        data.load().assign(my_total=data.predator_count + data.prey_count).to_netcdf(tmp_path / "b.h5")
    assert "my_total" in gpu_sllvm.load(tmp_path / "b.h5")
    assert "my_total" not in sweep(**SMALL | {"replicas": 4}, output=tmp_path / "b.h5")
    assert "my_total" in caplog.text

    annotate(path)
    other = sweep(**SMALL, first_replica=3)
    gpu_sllvm.merge([path, other.path], path, overwrite=True)
    assert all(name in caplog.text for name in ("author", "comment", "notes", "prey_density.units"))


def by_xarray(source, target):
    with xarray.open_dataset(source) as data:
        data.to_netcdf(target)


def by_xarray_as_real_numbers(source, target):
    with xarray.open_dataset(source) as data:
        data.drop_encoding().to_netcdf(target)


def by_h5py(source, target):
    """With the attributes as the netCDF tools leave them."""
    shutil.copy(source, target)
    with h5py.File(target, "r+") as file:
        for name, value in dict(file.attrs).items():
            file.attrs[name] = np.array([value], dtype=h5py.string_dtype() if isinstance(value, str) else None)


def by_nccopy(source, target):
    if not shutil.which("nccopy"):
        pytest.skip("no nccopy; by_h5py does to the attributes what it does")
    subprocess.run(["nccopy", source, target], check=True)


@pytest.mark.parametrize("copy_file", [by_xarray, by_xarray_as_real_numbers, by_h5py, by_nccopy])
def test_a_copy_by_another_tool_opens_and_grows(copy_file, tmp_path):
    options = FULL | {"size": [16, 10]}
    original = sweep(**options, keep_state=True)
    copy_file(original.path, tmp_path / "a.nc")
    twin = gpu_sllvm.load(tmp_path / "a.nc")
    assert_same_bits(twin, original)
    assert twin.settings == original.settings and twin.attrs["backends"] == "cpu"
    assert twin.overlap_count.dtype == np.int64
    options["replicas"] = 4
    assert_same_bits(sweep(**options, output=twin.path), sweep(**options))


@pytest.mark.parametrize(
    "cut",
    [{"time": slice(2)}, {"replica": [0, 2]}, {"replica": [1, 2]}, {"waiting": []}, {"point": 1}],
)
def test_a_cut_that_no_longer_fits_its_settings_is_refused(cut, tmp_path):
    whole = sweep(**FULL)
    with xarray.open_dataset(whole.path) as data:
        data.isel(cut).drop_encoding().to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="not a whole result"):
        gpu_sllvm.load(tmp_path / "a.nc")


def test_a_copy_with_its_axes_swapped_is_refused(tmp_path):
    whole = sweep(**SMALL, predation=[0.1, 0.2, 0.3])
    xarray.load_dataset(whole.path).transpose("replica", "point", ...).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="not a whole result"):
        gpu_sllvm.load(tmp_path / "a.nc")


def test_a_copy_of_some_points_or_without_states_says_only_what_is_true(tmp_path):
    whole = sweep(**FULL, keep_state=True)
    with xarray.open_dataset(whole.path) as data:
        data.isel(point=[1]).to_netcdf(tmp_path / "a.nc")
        data.drop_vars("prey_count").to_netcdf(tmp_path / "b.nc")
    one = gpu_sllvm.load(tmp_path / "a.nc")
    assert one.settings["predation"] == 0.2
    np.testing.assert_array_equal(one.counts("prey_count"), whole.prey_count[1])
    with pytest.raises(InputError, match="--keep-state"):
        sweep(**one.settings | {"steps": 40}, output=one.path)
    with pytest.raises(InputError, match="lost its variable prey_count"):
        sweep(**FULL | {"replicas": 4}, output=tmp_path / "b.nc")


def test_each_swept_option_is_a_dimension_in_xarray(tmp_path):
    result = sweep(**SMALL, birth=[2, 1], predation=np.linspace(0.1, 0.5, 5), waiting=10)
    data = result.to_xarray()
    assert data.autocorrelation.dims == ("birth", "predation", "waiting", "time")
    assert data.prey_count.sel(birth=1, predation=0.3).values.tolist() == result.prey_count[7].tolist()
    assert data.death == 0.025 and data.overlap_count.sel(time=0).isnull().all()
    assert "replica" not in result.to_xarray(averages_only=True).dims
    assert sweep(**SMALL).to_xarray().prey_density.dims == ("time",)
    assert sweep(**SMALL, death=[0.2, 0.1]).to_xarray().death.values.tolist() == [0.1, 0.2]

    corners = [sweep(**SMALL, birth=rate, death=rate) for rate in (0.1, 0.2)]
    merged = gpu_sllvm.merge([one.path for one in corners], tmp_path / "a.h5").to_xarray()
    assert merged.prey_density.sel(time=0).isnull().values.tolist() == [[False, True], [True, False]]


def test_averages_over_survivors():
    options = {"size": 6, "predation": 0.037, "steps": 1500, "every": 500}
    result = sweep(**options, replicas=400)
    assert 0.2 < result.survival[0, -1] < 0.8
    alive = result.predator_count[0, :, -1][result.predator_count[0, :, -1] > 0] / 36
    assert result.surviving_predator_density[0, -1] == pytest.approx(alive.mean())
    assert result.surviving_predator_density_sem[0, -1] == pytest.approx(alive.std(ddof=1) / len(alive) ** 0.5)
    assert result.moment_ratio[0, -1] == pytest.approx(np.mean(alive**2) / alive.mean() ** 2)

    left_out = [np.mean(rest**2) / rest.mean() ** 2 for rest in (np.delete(alive, k) for k in range(len(alive)))]
    jackknife = np.std(left_out) * (len(alive) - 1) ** 0.5
    assert result.moment_ratio_sem[0, -1] == pytest.approx(jackknife, rel=0.1)
    assert deviation(result.predator_density[0, -1], result.predator_density_sem[0, -1], alive.mean()) > 5

    last_ones = sweep(**options | {"predation": 0, "every": 10}, replicas=3)
    survivors = np.rint(3 * last_ones.survival[0])
    assert {0, 1, 2} <= set(survivors)
    np.testing.assert_array_equal(np.isnan(last_ones.moment_ratio[0]), survivors == 0)
    np.testing.assert_array_equal(np.isnan(last_ones.surviving_predator_density_sem[0]), survivors < 2)
