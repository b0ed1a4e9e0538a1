"""Nothing but the settings decides a run."""

import numpy as np
import pytest
from helpers import assert_same_bits, sweep

from gpu_sllvm.engines import known_answers, native
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.ensemble import batching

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
}


@pytest.mark.parametrize("case", CASES)
def test_numpy_and_every_instruction_set_agree(case, monkeypatch):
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
