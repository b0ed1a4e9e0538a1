import os
from decimal import Decimal

import h5py
import numpy as np
import pytest
from helpers import command, sweep
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sllvm
from gpu_sllvm import InputError
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.window import windows
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.options import OPTIONS, read_options

CLEAN = """# Täuber
death = 0.1
predation = [0.1, 0.2, 0.3]
steps = 100000
per-decade = 5
method = "exact"
directed = true
"""


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.upper().encode(),
        CLEAN.replace("per-", "Per_").replace("death", "mu").replace("predation", "lambda").encode(),
        CLEAN.replace("100000", "1e5").replace("[0.1, 0.2, 0.3]", '"0.1:0.3:0.1"').encode(),
    ],
)
def test_toml_as_people_save_it(saved, tmp_path):
    (tmp_path / "clean.toml").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(saved)
    assert read_options({}, tmp_path / "saved.toml") == read_options({}, tmp_path / "clean.toml")


def test_flags_override_the_file_and_its_paths_are_relative_to_it(tmp_path):
    start = np.random.default_rng(0).integers(3, size=(16, 16))
    np.save(tmp_path / "start.npy", np.asfortranarray(start))
    (tmp_path / "a.toml").write_text('start = "start.npy"\noutput = "a.h5"\nsteps = 5\nmu = 0.5\nsnapshots = 0')
    command("sweep", tmp_path / "a.toml", "--sigma", "1,2", "--death", "0.1,0.2")
    (tmp_path / "start.npy").unlink()
    result = gpu_sllvm.load(tmp_path / "a.h5")
    assert sorted(result.death) == [0.1, 0.1, 0.2, 0.2] and (result.snapshot[0, 0] == start).all()


def test_points_follow_the_order_of_the_flags(tmp_path):
    command("sweep", "--birth", "2,1", "--size", "32,16", "--steps", "0", "-o", tmp_path / "a.h5")
    result = gpu_sllvm.load(tmp_path / "a.h5")
    assert (result.birth.tolist(), result.size.tolist()) == ([2, 2, 1, 1], [32, 16, 32, 16])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        *(({"death": value}, "--death") for value in (-1, "nan", "inf", "fast", "", True, {"a": 1}, "1e-400", "0,025")),
        *(({"predation": value}, "--predation") for value in ("0.3:0.1:0.1", "0:1:0", "0:inf:1", "0:1:1e-12", "0:1")),
        ({"predators": 0.6, "prey": 0.6}, "sum above 1"),
        ({"waiting": 2000}, "--waiting"),
        ({"steps": 1.5}, "--steps"),
        ({"predaton": 1}, "'predation'"),
        ({"mu": 1, "death": 1}, "twice"),
        ({"regrowth": 5}, "--regrowth.*herbivores"),
        ({"model": "herbivores", "death": 0.1}, "--death"),
        ({"model": "herbivores", "birth": 1.1}, "--birth"),
        ({"model": "herbivores", "method": "mean-field", "encounter": 1.1}, "--encounter"),
        ({"model": "unrestricted", "predation": 1.1}, "--predation"),
        ({"model": "unrestricted", "capacity": 2}, "mean-field"),
        ({"model": "well-mixed", "death": -0.1}, "--death"),
        ({"model": "well-mixed", "method": "checkerboard"}, "exact"),
        ({"method": "mean-field", "waiting": 5}, "--waiting"),
        ({"method": "checkerboard", "size": 100}, "96 or 112"),
        ({"method": "checkerboard", "dim": 4, "size": 16}, "--method exact"),
        ({"size": 100, "backend": "numpy"}, "--backend cpu"),
        ({"size": 100, "window": 2}, "--window"),
        ({"chase": True}, "--hopping"),
        ({"quench_from": 0.1}, "--burn-in"),
        ({"size": 10**6}, "--size"),
        ({"steps": 10**9, "every": 1}, "--every"),
        ({"steps": 10**9, "window": 1e-3}, "--window"),
        ({"death": "0:1:0.001", "birth": "0:1:0.001"}, "points"),
        ({"size": 32768, "snapshots": "0:1000:1", "replicas": 1}, "memory"),
        ({"size": 16, "steps": 10**6, "every": 1, "replicas": 10**7}, "disk"),
        ({"time_limit": "soon"}, "--time-limit"),
        ({"start": "nowhere.npy"}, "--start"),
    ],
)
def test_bad_settings_are_refused_by_name_and_nothing_is_written(options, named, tmp_path):
    with pytest.raises(InputError, match=named):
        sweep(**options, output=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("lattice", "cause"),
    [
        (np.zeros((16, 8), int), "shape"),
        (np.zeros((8, 8), int), "shape"),
        (np.full((16, 16), 0.5), "0.5"),
        (np.full((16, 16), np.nan), "values"),
        (np.zeros((16, 16), complex), "type"),
        (np.full((16, 16), 3), "values"),
        (np.full((16, 16), None), "whole numbers"),
    ],
)
def test_a_bad_start_file_is_refused(lattice, cause, tmp_path):
    np.save(tmp_path / "start.npy", lattice)
    with pytest.raises(InputError, match=cause):
        sweep(size=16, start=tmp_path / "start.npy")


@pytest.mark.parametrize("kind", ["text", "hdf5"])
def test_a_file_that_is_not_ours_is_left_alone(kind, tmp_path):
    path = tmp_path / "a.h5"
    path.write_text("my thesis") if kind == "text" else h5py.File(path, "w").close()
    before = path.read_bytes()
    assert "--overwrite" in command("sweep", "--size=16", "-o", path, code=2).stderr
    assert "not a gpu-sllvm result" in command("info", path, code=2).stderr
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
    assert sweep(size=16, steps=1, output=path, overwrite=True).complete


def test_an_unusable_output_is_refused(tmp_path, monkeypatch):
    for output in (tmp_path, tmp_path / "missing/a.h5", tmp_path / ("a" * 300)):
        with pytest.raises(InputError, match="--output"):
            sweep(size=16, output=output)
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not bind root
    with pytest.raises(InputError, match="not writable"):
        sweep(size=16, output=tmp_path / "a.h5")


def test_a_dry_run_estimates_and_writes_nothing(tmp_path):
    printed = command("sweep", "--predation=0.1,0.2", "--dry-run", "-o", tmp_path / "a.h5").stdout
    assert all(word in printed for word in ("points    2", "memory", "disk", "time"))
    assert not list(tmp_path.iterdir())


scalars = st.one_of(
    st.text("0123456789.,:-+einfah ", max_size=8),
    st.text(max_size=5),
    st.floats(),
    st.integers(-5, 70),
    st.booleans(),
)


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(sorted(OPTIONS)), scalars | st.lists(scalars, max_size=3), max_size=3))
def test_any_options_give_a_sweep_that_repeats_itself_or_a_refusal(options):
    try:
        plan = make_sweep(read_options(options))
    except InputError as refusal:
        assert "--" in str(refusal)
    else:
        assert make_sweep(read_options(plan.settings)) == plan


@given(st.integers(0, 999), st.integers(1, 99), st.integers(0, 50), st.integers(1, 6))
def test_a_range_lands_on_its_decimal_values(start, step, count, places):
    decimals = [Decimal(start + k * step).scaleb(-places) for k in range(count + 1)]
    text = f"{decimals[0]}:{decimals[-1]}:{Decimal(step).scaleb(-places)}"
    assert read_options({"death": text})["death"] == tuple(map(float, decimals))


plans = {
    "steps": st.integers(1, 3000),
    "burn_in": st.integers(0, 500),
    "every": st.integers(1, 700),
    "per_decade": st.none() | st.integers(1, 30),
}


@given(**plans)
def test_a_longer_plan_keeps_the_samples_of_a_shorter(steps, burn_in, every, per_decade):
    short, long = (
        Sampling(end, every, per_decade, waiting=(steps // 3,), burn_in=burn_in).times for end in (steps, 4 * steps)
    )
    assert (np.diff(short) > 0).all() and short[0] >= -burn_in and {0, steps // 3, steps} <= set(short)
    assert set(long[long <= steps]) | {steps} == set(short)


@given(**plans, hopping=st.sampled_from([0, 0.2]))
def test_each_colour_has_run_for_the_whole_time_at_each_sample(steps, burn_in, every, per_decade, hopping):
    plan = make_sweep(
        read_options(
            {"steps": steps, "burn_in": burn_in, "every": every, "per_decade": per_decade, "hopping": hopping},
        ),
    )
    schedule = Schedule(plan.points[0], plan.sampling, windows(plan.points[0]))
    phases = schedule.phases(0, schedule.phases_for(len(plan.sampling.times)))
    assert phases["row"][phases["row"] >= 0].tolist() == list(range(len(plan.sampling.times)))
    for colour in range(4 if hopping else 2):
        elapsed = np.cumsum(np.where(phases["colour"] == colour, phases["rates"][:, 0].astype(float) * 4 / 0.025, 0))
        assert elapsed[phases["row"] >= 0] == pytest.approx(plan.sampling.times + burn_in, rel=1e-6)
