"""Rates that vary in time and in space: what is refused, what a result keeps, and the profile."""

import numpy as np
import pytest
from helpers import sweep

from gpu_sllvm import InputError
from gpu_sllvm.sweeps.checking import sweep_from

RAMP = [[40, 1], [160, 0.3]]
GROUND = np.random.default_rng(0).uniform(0.2, 1, (16, 16))
SMALL = {"death": 0.2, "predation": 0.9, "steps": 20, "every": 10, "replicas": 2, "workers": 1}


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
    different = [{}, {"vary": {"birth": RAMP}}, {"vary": {"death": RAMP}}, {"vary": {"death": RAMP}, "period": 200}]
    different += [{"map": {"birth": patches}}, {"map": {"birth": patches.T}}]
    assert len({key_of(size=16, **one) for one in different}) == len(different)
    assert key_of(vary={}, map={}) == key_of()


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
    result = sweep(**SMALL | {"replicas": 1} | options, profile=[0, 5, 20], snapshots=[0, 5, 20])
    lattices = result.snapshot[0]
    other_axes = tuple(range(lattices.ndim - 1))
    np.testing.assert_allclose(result.predator_profile[0], (lattices & 1).mean(axis=other_axes))
    np.testing.assert_allclose(result.prey_profile[0], (lattices >> 1).mean(axis=other_axes))


def test_a_profile_counts_every_particle_of_a_site_and_has_its_error():
    result = sweep(model="unrestricted", size=10, predators=2, prey=3, steps=2, every=1, profile=[1, 2])
    counts = result.prey_profile_count[0]
    np.testing.assert_array_equal(counts.sum(axis=1), result.prey_count[0, :, 1:].sum(axis=1))
    np.testing.assert_allclose(result.prey_profile_sem[0], (counts / 20).std(axis=0, ddof=1) / np.sqrt(8))
