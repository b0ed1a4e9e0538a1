"""The kernels count patches, pairs and spreading from packed words. NumPy unpacks them, and is the reference."""

import numpy as np
import pytest
from helpers import assert_same_bits, sweep
from test_same_bits import BASE

from gpu_sllvm.engines import known_answers, native
from gpu_sllvm.engines.checkerboard.cpu import CpuTiles
from gpu_sllvm.engines.checkerboard.geometry import Geometry

SHORT = {"steps": 4, "every": 2, "snapshots": 4, "correlations": [0, 4], "replicas": 2}
# In so long a run some clusters reach the edge, at different times, and some die first.
SPREADING = {"start": "single-predator", "method": "checkerboard", "predation": 6, "death": 1, "window": 1}
# Patches end inside a tile, at its end, and at the lattice's. Lines have two, four and six tiles.
OBSERVED = {
    "observed chain": SHORT | {"dim": 1, "size": [128, 384], "patch": 67},
    "observed square": SHORT | {"size": [16, 32, 48], "patch": 11},
    "observed cube": SHORT | {"dim": 3, "size": [8, 24], "patch": 7},
    "patch of one site": SHORT | {"size": 16, "patch": 1},
    "patch of whole tiles": SHORT | {"size": [16, 32], "patch": 16},
    "spreading chain": SPREADING | {"dim": 1, "size": 128, "death": 0.1, "steps": 100, "every": 20, "window": 5},
    "spreading square": SPREADING | {"size": 32, "steps": 30, "every": 2, "replicas": 6, "patch": 19},
    "spreading cube": SPREADING | {"dim": 3, "size": 16, "steps": 16, "every": 2},
}


@pytest.mark.parametrize("case", OBSERVED)
def test_every_instruction_set_counts_what_numpy_does(case, monkeypatch):
    monkeypatch.setattr(known_answers, "verify", lambda *_: None)  # slow on NumPy, and test_same_bits.py has them
    options = BASE | OBSERVED[case]
    plain = sweep(**options, backend="numpy", workers=1)
    if "start" in options:
        assert np.isfinite(plain.wrapped_at).any()
    for vectors in native.usable_instruction_sets():
        monkeypatch.setenv("GPU_SLLVM_VECTORS", vectors)
        assert_same_bits(sweep(**options), plain)


def test_no_lattice_is_unpacked_for_them(monkeypatch):
    options = SPREADING | {"size": 32, "steps": 4, "replicas": 2, "patch": 19, "correlations": [2, 4]}
    expected = sweep(**options)  # the known answers, which unpack, come first
    monkeypatch.setattr(Geometry, "unpack", None)
    assert_same_bits(sweep(**options), expected)


def test_threads_that_share_a_lattice_share_its_patch_and_its_cluster():
    options = SPREADING | {"size": 1296, "replicas": 1, "steps": 8, "every": 4, "patch": 1291}
    shared = sweep(**options, workers=3)
    assert_same_bits(shared, sweep(**options, workers=1))
    np.testing.assert_array_equal(shared.patch_predator_count, shared.predator_count)


def test_a_chain_too_long_for_counting_gets_the_same_pairs_from_fourier_transforms(monkeypatch):
    options = BASE | SHORT | {"dim": 1, "size": 1024}
    counted = sweep(**options)
    monkeypatch.setattr(CpuTiles, "longest_counted_side", 512)
    monkeypatch.setattr(CpuTiles, "add_like_pairs", None)
    assert_same_bits(sweep(**options), counted)
