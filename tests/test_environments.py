"""Rates that vary in time and in space: what is refused, what a result keeps, and the profile."""

import pickle
import signal

import numpy as np
import pytest
from helpers import assert_same_bits, command, flags, parts, start, stopped, sweep, wait_until

import gpu_sllvm
from gpu_sllvm import InputError
from gpu_sllvm.results.parts import read_part
from gpu_sllvm.sweeps.checking import sweep_from

RAMP = [[40, 1], [160, 0.3]]
GROUND = np.random.default_rng(0).uniform(0.2, 1, (16, 16))
SMALL = {"death": 0.2, "predation": 0.9, "steps": 20, "every": 10, "replicas": 2, "workers": 1, "method": "exact"}


def with_site(factor):
    ground = np.ones((16, 16))
    ground[3, 5] = factor
    return {"map": {"birth": ground}}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vary": {"predation": [[160, 1], [40, 0.3]]}}, "out of order: 40 comes after 160"),
        ({"vary": {"predation": [[0, 1], [5, -0.1]]}}, "factor at t = 5 that must be from 0"),
        ({"vary": {"predation": [[0, np.nan]]}}, "factor at t = 0 .* nan"),
        ({"vary": {"predation": [[0, np.inf]]}}, "factor at t = 0 .* inf"),
        ({"vary": {"predation": [[np.inf, 1]]}}, "a time that must be"),
        ({"vary": {"predation": "5:1,5:2,5:3"}}, "three factors at t = 5"),
        ({"vary": {"predation": [40, 1]}}, "pairs of a time and a factor"),
        ({"vary": {"predation": "0:1:0.1"}}, "pairs of a time and a factor"),
        ({"vary": {"predation": "40:0,5"}}, "pairs of a time and a factor"),
        ({"vary": {"predation": "[[0, 1], [5, 2"}}, "'5, 2' outside the brackets"),
        ({"vary": {"predation": "[0, 1], 3:4, [5, 2]"}}, "'3:4' outside the brackets"),
        ({"vary": {"predation": []}}, "at least one time"),
        ({"vary": "40:1"}, "NAME=VALUE"),
        ({"vary": {"predaton": RAMP}}, "unknown rate .* death, predation, birth, hopping"),
        ({"vary": {"size": RAMP}}, "unknown rate"),
        ({"vary": {"hopping": RAMP}, "model": "unrestricted"}, "unknown rate"),
        ({"vary": {"predation": RAMP, "lambda": RAMP}}, "given twice"),
        ({"vary": {"hopping": RAMP}}, "a rate that is 0"),
        ({"vary": {"birth": RAMP}, "model": "herbivores"}, "not an option of --model herbivores"),
        ({"vary": {"birth": "0:1e6"}, "birth": 2}, "reaches 2000000"),
        ({"period": 60}, "--vary, which is missing"),
        ({"vary": {"birth": RAMP}, "period": 0}, "--period must be"),
        ({"vary": {"birth": RAMP}, "period": 0.01, "steps": 10**6, "method": "mean-field"}, "pieces"),
        (with_site(-0.5), r"negative factor -0.5 at the site \(3, 5\)"),
        (with_site(np.nan), r"NaN at the site \(3, 5\)"),
        (with_site(np.inf), "factor inf at the site"),
        ({"map": {"birth": GROUND}, "size": 32}, r"shape \(16, 16\), but .* \(32, 32\)"),
        ({"map": {"birth": GROUND}, "dim": 3}, "has shape"),
        ({"map": {"birth": GROUND[:8]}}, "equal sides"),
        ({"map": {"birth": GROUND, "death": GROUND[0]}}, r"death=array has shape \(16,\)"),
        ({"map": {"birth": GROUND}, "start": np.zeros((8, 8))}, "has shape"),
        ({"map": {"birth": GROUND + 0j}}, "type complex"),
        ({"map": {"birth": np.ma.masked_less(GROUND, 0.5)}}, "masked"),
        ({"map": {"birth": 0.5}}, "a factor for each site"),
        ({"map": {"birth": "absent.npy"}}, "absent.npy cannot be read"),
        ({"map": {"growth": GROUND}}, "unknown rate"),
        ({"map": {"birth": GROUND}, "size": [16, 32]}, "several values"),
        ({"map": {"birth": GROUND}, "method": "mean-field"}, "no meaning with --method mean-field"),
        ({"profile": 2000}, "past the end"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        sweep(**options, output=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def test_factors_may_not_push_a_probability_above_one():
    options = {"model": "unrestricted", "vary": {"predation": "0:1,9:2"}, "map": {"predation": np.full((8, 8), 2)}}
    sweep_from(**options, predation=0.25, quench_from=0.5, burn_in=5)
    sweep_from(model="unrestricted", vary=options["vary"], method="mean-field")
    with pytest.raises(InputError, match=r"--vary and --map, predation reaches 1\.2, .* probability"):
        sweep_from(**options, predation=[0.25, 0.3])
    with pytest.raises(InputError, match=r"reaches 1\.2"):
        sweep_from(**options, predation=0.25, quench_from=0.6, burn_in=5)


def test_a_pickle_in_a_map_is_not_opened(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[{}, {}], [{}, {}]]), allow_pickle=True)
    with pytest.raises(InputError, match=r"not a \.npy array of numbers"):
        sweep(map={"birth": tmp_path / "objects.npy"})


def test_a_rate_that_was_set_to_zero_gets_a_warning(caplog):
    sweep_from(hopping=[0, 1], vary={"hopping": RAMP})
    assert not caplog.text
    sweep_from(hopping=0, vary={"hopping": RAMP})
    assert "no effect" in caplog.text


def test_times_beyond_the_period_get_a_warning(caplog):
    sweep_from(vary={"birth": RAMP}, period=160)
    assert not caplog.text
    sweep_from(vary={"birth": RAMP}, period=60)
    assert "never reached" in caplog.text


def test_a_factor_that_changes_only_after_the_end_gets_a_warning():
    def notes(vary):
        return command("sweep", *flags(**SMALL, size=16, vary=vary), "--dry-run").stderr

    assert "first changes" not in notes("birth=10:1,100:0.5")
    assert "first changes at t = 20, but the run ends" in notes("birth=20:1,100:0.5")


def test_a_map_that_makes_the_lattice_a_chain_says_so(caplog):
    caplog.set_level("INFO", logger="gpu_sllvm")
    sweep_from(map={"birth": GROUND})
    sweep_from(map={"birth": GROUND[0]}, dim=1)
    assert not caplog.text
    sweep_from(map={"birth": GROUND[0]})
    assert "the lattice has --dim 1" in caplog.text


def key_of(**options):
    return sweep_from(**options).points[0].stream_key()


def test_the_streams_follow_the_factors_and_not_their_spelling():
    spellings = [
        {"predation": RAMP},
        {"Lambda": np.array(RAMP)},
        {"λ": {40: 1, 160: 0.1 + 0.2}},
        {"predation": "[[40, 1], [160, 0.3]]"},
        "predation=40:1,160:0.3",
        ["predation = 40 : 1, 160 : 0.3"],
    ]
    assert len({key_of(vary=one) for one in spellings}) == 1
    patches = GROUND > 0.5
    arrays = [patches, patches.astype(">i2"), np.asfortranarray(patches * 1.0), patches.tolist()]
    assert len({key_of(map={"birth": one}) for one in arrays}) == 1
    assert key_of(vary={"birth": RAMP, "death": RAMP}) == key_of(vary={"mu": RAMP, "birth": RAMP})
    assert key_of(vary="birth=0:2,9:1, death=0:3") == key_of(vary={"birth": "0:2,9:1", "death": "0:3"})
    different = [{}, {"vary": {"birth": RAMP}}, {"vary": {"death": RAMP}}, {"vary": {"death": RAMP}, "period": 200}]
    different += [{"map": {"birth": patches}}, {"map": {"birth": patches.T}}]
    assert len({key_of(size=16, **one) for one in different}) == len(different)
    assert key_of(vary={}, map={}) == key_of()


def test_a_file_of_settings_and_the_flags_name_the_same_run(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    np.save(tmp_path / "study/ground.npy", np.asfortranarray(GROUND))
    (tmp_path / "study/run.toml").write_text(f'period = 200\nvary.death = {RAMP}\n[map]\nlambda = "ground.npy"\n')
    monkeypatch.chdir(tmp_path)
    from_file = gpu_sllvm.sweep("study/run.toml", **SMALL, quiet=True)
    typed = ["--vary", "death=40:1,160:0.3", "--period", "200", "--map", "predation=study/ground.npy"]
    command("sweep", *typed, *flags(**SMALL), "-o", "a.h5")
    assert_same_bits(gpu_sllvm.load("a.h5"), from_file)
    assert "ground.npy" in command("info", "a.h5").stdout
    np.testing.assert_array_equal(from_file.predation_map, GROUND)


@pytest.fixture
def mapped(tmp_path):
    """The options of a run whose map is in a file."""
    np.save(tmp_path / "ground.npy", GROUND)
    return SMALL | {"map": {"predation": tmp_path / "ground.npy"}, "vary": {"birth": "0:1,30:0.5"}, "profile": [10, 20]}


@pytest.mark.parametrize("method", ["checkerboard", "exact"])
def test_a_run_continues_and_grows_after_the_file_of_its_map_is_gone(method, mapped, tmp_path):
    options = mapped | {"method": method, "predation": [0.9, 0.8], "keep_state": True}
    grown = options | {"predation": [0.9, 0.8, 0.7], "steps": 40, "replicas": 3}
    expected = sweep(**grown)
    stopped(**options, output=tmp_path / "a.h5")
    (tmp_path / "ground.npy").unlink()
    assert sweep(**options, output=tmp_path / "a.h5").complete
    assert_same_bits(sweep(**grown, output=tmp_path / "a.h5"), expected)
    with pytest.raises(InputError, match=r"grund\.npy cannot be read"):
        sweep(**grown | {"map": {"predation": tmp_path / "grund.npy"}}, output=tmp_path / "a.h5")


def test_a_result_merges_and_repeats_after_the_file_of_its_map_is_gone(mapped, tmp_path):
    whole = sweep(**mapped | {"replicas": 4})
    sweep(**mapped, output=tmp_path / "a.h5")
    sweep(**mapped, first_replica=2, output=tmp_path / "b.h5")
    (tmp_path / "ground.npy").unlink()
    merged = gpu_sllvm.merge([tmp_path / "b.h5", tmp_path / "a.h5"], tmp_path / "both.h5")
    assert_same_bits(merged, whole)
    assert merged.settings == whole.settings

    merged = gpu_sllvm.load((tmp_path / "both.h5").rename(tmp_path / "moved.h5"))
    (tmp_path / "again.toml").write_text(merged.attrs["settings"])
    assert_same_bits(gpu_sllvm.sweep(tmp_path / "again.toml", quiet=True), whole)
    settings = pickle.loads(pickle.dumps(merged)).settings
    for file in tmp_path.glob("*.h5"):
        file.unlink()
    assert_same_bits(sweep(**settings), whole)


def test_a_map_from_another_result_outlives_that_result(mapped, tmp_path):
    sweep(**mapped, output=tmp_path / "a.h5")
    options = mapped | {"map": {"predation": tmp_path / "a.h5"}, "output": tmp_path / "b.h5"}
    sweep(**options)
    (tmp_path / "a.h5").unlink()
    assert_same_bits(sweep(**options | {"replicas": 3}), sweep(**mapped | {"replicas": 3}))


def test_other_factors_neither_continue_nor_merge(mapped, tmp_path):
    sweep(**mapped, output=tmp_path / "a.h5")
    with pytest.raises(InputError, match=r"--vary birth=0:1,30:0\.5, not birth=0:1,30:0\.6"):
        sweep(**mapped | {"vary": {"birth": "0:1,30:0.6"}}, output=tmp_path / "a.h5")
    with pytest.raises(InputError, match=r"--map predation=.*ground\.npy, not none"):
        sweep(**mapped | {"map": None}, output=tmp_path / "a.h5")
    with pytest.raises(InputError, match="holds no map of birth"):
        sweep(map={"birth": tmp_path / "a.h5"})
    np.save(tmp_path / "ground.npy", GROUND.T)
    with pytest.raises(InputError, match=r"--map .* with other content"):
        sweep(**mapped, output=tmp_path / "a.h5")
    sweep(**mapped, first_replica=2, output=tmp_path / "b.h5")
    with pytest.raises(InputError, match=r"--map .* with other content"):
        gpu_sllvm.merge([tmp_path / "a.h5", tmp_path / "b.h5"], tmp_path / "both.h5")


def test_a_result_gives_its_maps_and_the_rates_in_force(mapped):
    result = sweep(**mapped | {"birth": [1, 2]}, quench_from=0.5, burn_in=10, snapshots=20)
    np.testing.assert_allclose(result.rate_in_force("sigma"), np.outer([1, 2], [1, 1, 5 / 6, 2 / 3]))
    assert result.rate_in_force("predation").tolist() == 2 * [[0.5, 0.9, 0.9, 0.9]]
    with pytest.raises(InputError, match="death, predation, birth, hopping"):
        result.rate_in_force("size")
    dataset = result.to_xarray()
    assert (dataset.predation_map.dims, dataset.predator_profile_sem.dims) == (("y", "x"), ("birth", "x"))
    np.testing.assert_array_equal(dataset.predation_map, GROUND)


@pytest.mark.parametrize("method", ["checkerboard", "exact"])
def test_a_run_that_is_killed_within_a_ramp_continues_to_the_same_bits(method, tmp_path):
    steps = {"checkerboard": 15_000, "exact": 4500}[method]
    options = SMALL | {"size": 128, "steps": steps, "every": steps // 3, "replicas": 1, "method": method}
    options["vary"] = f"predation=0:1,{steps}:0.6"
    output = tmp_path / "a.h5"
    process = start("sweep", *flags(**options, output=output, checkpoint_every=0.01, backend="cpu"))
    wait_until(lambda: parts(output), process)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    assert all(0 < read_part(part).time < steps for part in parts(output))
    assert_same_bits(sweep(**options, output=output), sweep(**options))


@pytest.mark.parametrize(
    "options",
    [
        {"size": 32},
        {"size": 32, "backend": "numpy"},
        {"size": 128, "dim": 1},
        {"size": 8, "dim": 3},
        {"size": [6, 5], "dim": 4},
        {"size": 12, "model": "herbivores", "death": None, "predation": None},
    ],
)
def test_a_profile_is_the_mean_of_the_lattices_along_all_other_axes(options):
    result = sweep(**SMALL | {"replicas": 1, "method": "auto"} | options, profile=[0, 5, 20], snapshots=[0, 5, 20])
    lattices = result.snapshot[0]
    other_axes = tuple(range(lattices.ndim - 1))
    np.testing.assert_allclose(result.predator_profile[0], (lattices & 1).mean(axis=other_axes))
    np.testing.assert_allclose(result.prey_profile[0], (lattices >> 1).mean(axis=other_axes))


def test_a_profile_counts_every_particle_of_a_site_and_has_its_error():
    result = sweep(model="unrestricted", size=10, predators=2, prey=3, steps=2, every=1, profile=[1, 2])
    counts = result.prey_profile_count[0]
    np.testing.assert_array_equal(counts.sum(axis=1), result.prey_count[0, :, 1:].sum(axis=1))
    np.testing.assert_allclose(result.prey_profile_sem[0], (counts / 20).std(axis=0, ddof=1) / np.sqrt(8))


@pytest.mark.parametrize("method", ["checkerboard", "exact"])
def test_a_lattice_keeps_its_clock_and_its_map_from_call_to_call(method, tmp_path, caplog):
    """Predators alone. In the left half they die at the rate 1/4 in the second half of each period, and else never."""
    left = np.indices((64, 64))[1] < 32
    np.save(tmp_path / "left.npy", left)
    factors = {"vary": {"death": "4:0,4:1"}, "period": 8, "map": {"death": tmp_path / "left.npy"}}
    lattice = gpu_sllvm.Lattice(predators=1, prey=0, death=1, method=method, backend="cpu", **factors)
    (tmp_path / "left.npy").unlink()
    for steps, winter_so_far in ((3, 0), (3, 2), (5, 4), (3, 6)):
        lattice.advance(steps)
        expected = np.exp(-winter_so_far / 4)
        error = np.sqrt(expected * (1 - expected) / left.sum())
        assert abs(lattice.array[left].mean() - expected) <= 4 * error
    assert abs(lattice.array[left].mean() - np.exp(-5 / 4)) > 4 * error
    assert lattice.array[~left].all()
    assert not caplog.text
