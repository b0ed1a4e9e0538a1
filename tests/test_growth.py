"""Cost grows no faster than the job. These tests count calls and bytes; experiments/engine/growth.py takes times."""

import gc
import re
import shutil
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
from helpers import sweep

import gpu_sllvm
from gpu_sllvm import InputError

SMALL = {"size": 4, "steps": 2, "every": 1, "replicas": 2, "workers": 1}


def calls_in(action):
    """Of functions, in Python and in C."""
    calls = 0

    def count(_frame, event, _argument):
        nonlocal calls
        calls += event in ("call", "c_call")

    sys.setprofile(count)
    try:
        action()
    finally:
        sys.setprofile(None)
    return calls


def peak_bytes_in(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_reading_one_point_costs_the_same_however_many_there_are():
    def calls_per_point(points):
        result = sweep(**SMALL, predation=range(1, points + 1))
        return calls_in(lambda: [(result.counts("prey_count", k), result.labels[k]) for k in range(points)]) / points

    assert calls_per_point(40) <= calls_per_point(4)


def test_merging_holds_little_of_each_file(tmp_path):
    original = sweep(**SMALL | {"steps": 5000, "replicas": 1})
    paths = [shutil.copy(original.path, tmp_path / f"{replica}.h5") for replica in range(24)]
    for replica, path in enumerate(paths):
        with h5py.File(path, "r+") as file:
            file["replica"][0] = replica
            file.attrs["settings"] = file.attrs["settings"].replace("first-replica = 0", f"first-replica = {replica}")

    most_open, opened = 0, h5py.File.__init__

    def counting(*arguments, **keywords):
        nonlocal most_open
        opened(*arguments, **keywords)
        most_open = max(most_open, h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(h5py.File, "__init__", counting)
        assert gpu_sllvm.merge(paths, tmp_path / "all.h5").replicas.min() == 24
    assert most_open <= 6


def test_a_loop_over_maps_and_starts_lets_go_of_those_that_it_is_done_with():
    rng, shape = np.random.default_rng(0), (256, 256)

    def kept_after(turns):
        for _ in range(turns):
            gpu_sllvm.Lattice(map={"predation": rng.random(shape)}, start=rng.integers(3, size=shape)).advance(1)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        at_first, later = kept_after(3), kept_after(20)
    finally:
        tracemalloc.stop()
    assert later - at_first < np.empty(shape).nbytes


def test_what_is_too_large_is_refused_before_any_work_on_its_samples(monkeypatch):
    def refuse(*_):
        pytest.fail("a schedule of a million samples was made for a point")

    monkeypatch.setattr("gpu_sllvm.engines.checkerboard.schedule.Schedule.__init__", refuse)
    with pytest.raises(InputError, match="memory"):
        gpu_sllvm.sweep(predation="0.0001:1:0.0001", steps=1e6, every=1, dry_run=True)


def test_a_range_of_too_many_points_is_refused_before_it_is_listed():
    def attempt():
        with pytest.raises(InputError, match="10,000"):
            sweep(predation="0:0.9:1e-6")

    sweep(**SMALL)  # imports what is needed
    assert calls_in(attempt) < 10_000


def announced_bytes(capsys, **options):
    sweep(**options, dry_run=True)
    return float(re.search(r"memory +about (\S+) MiB", capsys.readouterr().out)[1]) * 2**20


def test_the_announced_memory_is_near_what_is_allocated(capsys):
    options = SMALL | {"size": 16, "steps": 10_000, "waiting": "1:64:1"}
    allocated = peak_bytes_in(lambda: sweep(**options))
    assert announced_bytes(capsys, **options) - announced_bytes(capsys, **SMALL) == pytest.approx(allocated, rel=0.3)


@pytest.mark.parametrize(("backend", "unpacks"), [("cpu", False), ("numpy", True)])
def test_correlations_are_announced_to_take_memory_where_they_unpack_the_lattice(capsys, backend, unpacks):
    plain = SMALL | {"size": 1024, "backend": backend}
    added = announced_bytes(capsys, **plain, correlations=2) - announced_bytes(capsys, **plain)
    assert (added / 1024**2 > 8) == unpacks  # a Fourier transform takes over eight bytes a site
