"""Nothing but the settings decides a run."""

import shutil

import numpy as np
import pytest
from helpers import TESTS, assert_same_bits, sweep

import gpu_sllvm
from gpu_sllvm.engines import known_answers, native
from gpu_sllvm.engines.methods import METHODS
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.ensemble import batching
from gpu_sllvm.results.parts import identity, list_parts, parts_folder, read_part
from gpu_sllvm.sweeps.checking import sweep_from

BASE = {
    "size": 32,
    "death": 0.2,
    "predation": 0.8,
    "steps": 12,
    "every": 4,
    "waiting": [0, 4],
    "snapshots": 12,
    "replicas": 3,
}
FEW_EVENTS = {"size": 256, "replicas": 1, "steps": 4, "snapshots": 4, "window": 2}
CASES = {
    "plain": {"size": 48},
    "quench": {"quench_from": 0.3, "burn_in": 5},
    "smallest": {"size": 16},
    "smallest with hopping": {"size": 16, "hopping": 0.7},
    "chain": {"dim": 1, "size": 128},
    "chain with hopping": {"dim": 1, "size": 384, "hopping": 0.7},
    "cube": {"dim": 3, "size": 8},
    "cube with hopping": {"dim": 3, "size": 8, "hopping": 0.7, "steps": 4, "snapshots": 4},
    "rates of zero": {
        "death": [0, 0.2],
        "birth": [0, 1],
        "predation": [0, 0.8],
        "size": 16,
        "steps": 4,
        "snapshots": 4,
    },
    "empty and full": {"predators": 0, "prey": [0, 1]},
    "full of predators": {"predators": 1, "prey": 0},
    "one predator": {"start": "single-predator", "method": "checkerboard"},
    # A CPU stops looking at these once their predators have died out and their prey have filled them.
    "absorbed": {"size": 16, "death": 4, "predation": 0.1, "birth": 8, "window": 1},
    # These have rows longer than a vector, and more tiles than the queue holds.
    "wide with hopping": {"size": 272, "hopping": 0.2, "replicas": 1, "steps": 4, "snapshots": 4, "window": 4},
    "wide": {"size": 288, "replicas": 1, "steps": 4, "snapshots": 4},
    "long chain": {"dim": 1, "size": 128 * 300, "replicas": 1, "steps": 4, "snapshots": 4},
    # A CPU skips a step that is sure to come too late. Each of these strains one term of its bound on the rate.
    "a death opens births": {**FEW_EVENTS, "predators": 0.03, "prey": 0.97, "death": 1, "predation": 0, "birth": 4},
    "a birth opens births": {**FEW_EVENTS, "predators": 0, "prey": 0.02, "death": 0, "predation": 0, "birth": 1},
    "a birth opens predation": {**FEW_EVENTS, "predators": 0.9, "prey": 0.05, "death": 0, "predation": 4, "birth": 1},
    "predation opens predation": {**FEW_EVENTS, "predators": 0.02, "prey": 0.98, "death": 0, "birth": 0},
    "predation opens a death": {
        **FEW_EVENTS,
        "predators": 0.02,
        "prey": 0.98,
        "death": 2,
        "birth": 0,
        "predation": 0.3,
    },
}


@pytest.mark.parametrize("case", CASES)
def test_numpy_and_every_instruction_set_agree(case, monkeypatch):
    monkeypatch.setattr(known_answers, "verify", lambda *_: None)  # slow on NumPy, and tested below
    options = BASE | CASES[case]
    plain = sweep(**options, backend="numpy", workers=1)
    for vectors in native.usable_instruction_sets():
        monkeypatch.setenv("GPU_SLLVM_VECTORS", vectors)
        result = sweep(**options)
        assert vectors in result.attrs["devices"]
        assert_same_bits(plain, result)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "exact", "hopping": 0.3},
        {"model": "unrestricted", "birth": 0.1, "waiting": None},
        {
            "model": "unrestricted",
            "birth": 0.1,
            "waiting": None,
            "correlations": None,
            "patch": None,
            "snapshots": None,
        },
    ],
)
def test_threads_batches_and_pauses_do_not_enter(options, monkeypatch):
    options = BASE | {"replicas": 21, "correlations": [4, 8], "patch": 5} | options
    whole = sweep(**options, workers=1)
    assert_same_bits(whole, sweep(**options, workers=3))
    monkeypatch.setattr("gpu_sllvm.engines.exact.ATTEMPTS_PER_CALL", 2000)
    for size in (1, 8):
        monkeypatch.setattr(batching.BatchSizes, "next", lambda *_, size=size: size)
        assert_same_bits(whole, sweep(**options, checkpoint_every=0.001))


@pytest.mark.parametrize("hopping", [0, 1])
def test_threads_that_share_one_lattice_do_not_enter(hopping):
    options = BASE | {"size": 1296, "replicas": 1, "hopping": hopping}
    assert_same_bits(sweep(**options, workers=1), sweep(**options, workers=3))


def test_a_point_is_the_same_alone_and_in_a_sweep():
    together = sweep(**BASE | {"predation": [0.5, 0.8], "size": [20, 32]})
    assert together.size.tolist() == [20, 20, 32, 32] and together.attrs["method"] == "checkerboard, exact"
    np.testing.assert_array_equal(together.overlap_count[3], sweep(**BASE).overlap_count[0])


def test_seeds_points_and_replicas_have_their_own_streams():
    starts = [
        sweep(**BASE | {"predation": [0.5, 0.8], "size": 256, "seed": seed}).predator_count[:, :, 0] for seed in (0, 1)
    ]
    assert len(np.unique(starts)) > 10


@pytest.mark.parametrize("case", known_answers.cases())
def test_the_known_answers_are_those_of_the_plainest_back_end(case):
    device = Device("numpy" if case.startswith("checkerboard") else "cpu")
    assert known_answers.digest(known_answers.cases()[case], device) == known_answers.cases()[case].digest


FIRST_RELEASE = TESTS / "data/format_1"


def test_a_lattice_saved_by_the_first_release_keeps_its_meaning():
    old = gpu_sllvm.load(FIRST_RELEASE / "unfinished_restricted.h5")
    plan = sweep_from(**old.settings)
    point = next(point for point in plan.points if point.method == "checkerboard")
    [part] = list_parts(parts_folder(old.path))[identity(point, plan.sampling)]
    saved = read_part(part)
    batch = METHODS["checkerboard"].open_batch(Task(point, plan.sampling, saved.replicas), Device("cpu"), saved)

    assert batch.time() == saved.time == 20
    for index in saved.replicas:
        predators, prey = batch.occupations(index)
        assert predators.sum() == saved.records["predator_count"][index, -1]
        assert prey.sum() == saved.records["prey_count"][index, -1]
    # The state remembers the predators of the waiting time, when the release also took a snapshot.
    remembered = batch._tiles.geometry.unpack(batch._tiles.memories[0, 0])
    np.testing.assert_array_equal(remembered, saved.snapshots[0] == 1)
    assert batch.save() == saved.states


def test_a_run_of_the_first_release_goes_on_from_its_lattices_and_says_that_its_streams_changed(tmp_path, caplog):
    old = gpu_sllvm.load(shutil.copytree(FIRST_RELEASE, tmp_path / "copy") / "unfinished_restricted.h5")
    continued = sweep(**old.settings, output=old.path)
    assert continued.complete and continued.attrs["stream_versions"] == "1, 2"
    assert "version 1 of the random streams" in caplog.text

    # A predator of the waiting time, t = 10, outlives the 30 MCS to the end with the chance exp(−30 μ / 4).
    # Had the lattices been scrambled, only about half of those sites would hold a predator.
    at_waiting_time, at_the_end = continued.overlap_count[0, :, 0][:, np.isin(continued.time, [10, 40])].sum(axis=0)
    survival = np.exp(-30 * 0.025 / 4)
    error = np.sqrt(survival * (1 - survival) / at_waiting_time)
    assert at_the_end / at_waiting_time > survival - 4 * error
    assert continued.predator_density[0, -1] < survival - 4 * error
