"""The checkerboard's table of channels: a user's reactions, and rates with maps, give the same bits everywhere."""

import shutil
import sys
import tomllib
from dataclasses import replace
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest
from cuda_on_host.machine import Machine, plugged_in
from cuda_on_host.runners import Ptx, Shim
from helpers import TESTS, assert_same_bits, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from reaction_sets import reaction_sets

import gpu_sllvm
from gpu_sllvm.engines import backends, known_answers, native
from gpu_sllvm.engines.checkerboard import cuda_setup, tiles, trial
from gpu_sllvm.engines.checkerboard.cpu import CpuTiles
from gpu_sllvm.engines.checkerboard.cuda_device import kernel_for
from gpu_sllvm.engines.checkerboard.rules import rules_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.models.common.channels import Kind
from gpu_sllvm.sweeps.checking import sweep_from

needs_the_shim = pytest.mark.skipif(sys.platform != "linux" or not shutil.which("g++"), reason="no Linux, or no g++")
needs_nvrtc = pytest.mark.skipif(not find_spec("cuda"), reason="no NVRTC")

SMALLEST_SIDE = {1: 128, 2: 16, 3: 8}
OBSERVED = {"steps": 2, "every": 1, "waiting": 1, "snapshots": 2, "correlations": 2, "patch": 5, "profile": [1, 2]}
SHORT = OBSERVED | {"replicas": 2, "window": 1, "workers": 1}
EXAMPLES = ["next_nearest", "contact_process", "sir", "cyclic_dominance"]


def rough_map(dim, size):
    """With barren sites, and factors on both sides of 1."""
    return np.random.default_rng(1).choice([0, 0.3, 1, 1.7], size=(size,) * dim)


@st.composite
def runs(draw):
    """Random reactions. The rates of the first two have names, so that they can vary in time and in space."""
    dim, rules = draw(st.sampled_from([1, 2, 3])), draw(reaction_sets(min_size=2))
    size = SMALLEST_SIDE[dim]
    for index, name in enumerate("pq"):
        rules[index] = f"{rules[index].partition('@')[0]}@ {name}"
    maps = {"p": rough_map(dim, size), "q": rough_map(dim, size)[::-1]}
    options = {
        "reactions": rules,
        "rate": {"p": 0.7, "q": 0.4},
        "map": {name: maps[name] for name in draw(st.sampled_from(["", "p", "pq"]))} or None,
        "vary": draw(st.sampled_from([None, {"q": [[0.5, 2], [1.5, 0]]}])),
    }
    # In the second start most tiles hold one state alone, so that a wrong test for a quiet tile shows.
    densities = draw(st.sampled_from([(0.25, 0.25, 0.25), (0.01, 0.98, 0), (0.01, 0, 0.01), (0.98, 0.01, 0.01)]))
    return (
        SHORT | options | {"dim": dim, "size": size} | dict(zip(("predators", "prey", "third"), densities, strict=True))
    )


@pytest.fixture(scope="module", autouse=True)
def unchecked():
    """The stored answers take longer than these runs, and have their own tests. The trial of each kernel stays."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(known_answers, "verify", cache(lambda *_: None))
        yield


@settings(max_examples=12)
@given(runs())
def test_numpy_and_every_instruction_set_agree_on_random_reactions(options):
    plain = sweep(**options, backend="numpy")
    for vectors in native.usable_instruction_sets():
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("GPU_SLLVM_VECTORS", vectors)
            assert_same_bits(plain, sweep(**options))


@needs_nvrtc
@settings(max_examples=3)
@given(runs())
def test_what_nvrtc_makes_of_random_reactions_agrees_with_the_cpu(options):
    options |= {"replicas": 1, "steps": 1, "snapshots": 1, "correlations": None, "profile": 1, "window": 2}
    with plugged_in(Machine(Ptx)):
        assert_same_bits(sweep(**options, backend="cuda"), sweep(**options))


@pytest.mark.parametrize("hopping", [0, 0.7])
@pytest.mark.parametrize("dim", SMALLEST_SIDE)
def test_the_table_gives_the_restricted_model_the_bits_of_its_own_step(dim, hopping, monkeypatch):
    options = {"dim": dim, "size": 2 * SMALLEST_SIDE[dim], "death": 0.3, "predation": 0.9, "hopping": hopping}
    options |= {"steps": 20, "snapshots": 20, "replicas": 2}
    built_in = sweep(**options)
    monkeypatch.setattr(tiles, "rules_of", lambda point: replace(rules_of(point), is_restricted=False))
    assert_same_bits(built_in, sweep(**options))


@pytest.mark.parametrize(
    ("dim", "hopping", "mapped", "start"),
    [
        (1, 0, ["birth"], {}),
        (1, 0.7, ["hopping", "death"], {}),
        (2, 0, ["death", "predation", "birth"], {}),
        (2, 0, ["predation"], {"predators": 0.02, "prey": 0.98}),  # full tiles, whose last steps a CPU skips
        (2, 0.7, ["death", "predation", "birth", "hopping"], {}),
        (3, 0, ["death", "predation"], {}),
        (3, 0.7, ["birth"], {}),
    ],
)
def test_the_table_gives_the_restricted_model_with_maps_those_bits_too(dim, hopping, mapped, start, monkeypatch):
    size = 4 * SMALLEST_SIDE[dim]
    options = {"dim": dim, "size": size, "death": 0.3, "predation": 0.9, "hopping": hopping, "workers": 1} | start
    options |= {"map": {rate: np.roll(rough_map(dim, size), shift) for shift, rate in enumerate(mapped)}}
    options |= {"steps": 20, "snapshots": 20, "replicas": 2}
    with monkeypatch.context() as patch:
        patch.setattr(tiles, "rules_of", lambda point: replace(rules_of(point), is_restricted=False))
        by_the_table = sweep(**options)
    for vectors in native.usable_instruction_sets():
        monkeypatch.setenv("GPU_SLLVM_VECTORS", vectors)
        assert_same_bits(by_the_table, sweep(**options))


def test_threads_that_share_one_lattice_do_not_enter():
    rules = "A B -> C 0 @ k; X Y -> Y X @ 0.3; C 0 B -> C A B @ 1"
    options = OBSERVED | {"reactions": rules, "rate": {"k": 1}, "map": {"k": rough_map(2, 1296)}, "size": 1296}
    options |= {"replicas": 1, "window": 1, "correlations": None}
    assert_same_bits(sweep(**options, workers=1), sweep(**options, workers=3))


def example(name):
    """A short run of its reactions."""
    path = TESTS.parent / "experiments" / "reactions" / f"{name}.toml"
    rules = tomllib.loads(path.read_text(encoding="utf-8"))["reactions"]
    names = {rule.partition("@")[2].strip() for rule in rules}
    rates = {name: 0.5 for name in names if name.isidentifier()}
    return SHORT | {"reactions": rules, "rate": rates, "size": 16, "third": 0.2 if "C" in "".join(rules) else None}


def definitions_of(options):
    (point,) = sweep_from(**options).points
    return kernel_for(rules_of(point), point.dim).definitions


@pytest.mark.parametrize("runner", [pytest.param(Shim, marks=needs_the_shim), pytest.param(Ptx, marks=needs_nvrtc)])
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_kernel_of_an_example_gives_the_bits_of_the_cpu(name, runner):
    with plugged_in(Machine(runner)) as machine:
        assert_same_bits(sweep(**example(name), backend="cuda"), sweep(**example(name)))
    assert "advance_reactions" in {launch.name for launch in machine.launches}


@needs_nvrtc
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_kernel_of_an_example_keeps_everything_in_registers(name):
    definitions = definitions_of(example(name))
    _, kernels = cuda_setup.compile_for("sm_80", definitions)
    assert kernels["advance_reactions"]["spill_bytes"] == 0
    kernel = Ptx(definitions + cuda_setup.source(), cuda_setup.OPTIONS).kernels["advance_reactions"]
    assert kernel.bytes_in["local"] == 0


@needs_the_shim
@needs_nvrtc
def test_a_table_that_is_too_long_to_unroll_compiles_and_gives_the_same_bits():
    rules = [f"X Y -> {first} {second} @ 0.05" for first in "0ABC" for second in "0ABC"]
    options = SHORT | {"reactions": rules, "size": 16, "third": 0.2}
    assert "advance_reactions" in cuda_setup.compile_for("sm_80", definitions_of(options))[1]
    with plugged_in(Machine(Shim)):
        assert_same_bits(sweep(**options, backend="cuda"), sweep(**options))


def test_only_whole_numbers_reach_the_compiler():
    options = SHORT | {"size": 16, "reactions": "A B -> A A @ asm; A -> 0 @ 0.25", "rate": {"asm": 0.5}}
    for line in definitions_of(options).splitlines():
        directive, name, numbers = line.split(" ", 2)
        assert directive == "#define" and name.startswith("TABLE_") and all(map(str.isdigit, numbers.split(", ")))


@needs_nvrtc
def test_a_device_that_gets_only_the_users_kernel_wrong_yields_no_data(tmp_path):
    def with_a_slip(code, options):
        slipped = code.replace("? 2 * rate : rate;", "? rate : rate;")
        assert slipped != code
        return Ptx(slipped if "#define TABLE_WORDS" in code else code, options)

    with plugged_in(Machine(with_a_slip)), pytest.raises(gpu_sllvm.RunError, match="kernel for these reactions"):
        sweep(**SHORT, size=16, reactions="B 0 B -> B B B @ 1", backend="cuda", output=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_trial_puts_every_channel_to_work(name):
    """So the outcome changes if any one of them loses its effect."""
    (point,) = sweep_from(**example(name)).points
    table, cpu = rules_of(point).table, Device("cpu")
    right = trial.outcome(table, False, point.dim, CpuTiles, cpu)
    for index, row in enumerate(table.rows):
        if row.channel.kind != Kind.SWAP:
            idle = row._replace(channel=row.channel._replace(becomes=row.channel.target))
            wrong = replace(table, rows=(*table.rows[:index], idle, *table.rows[index + 1 :]))
            assert trial.outcome(wrong, False, point.dim, CpuTiles, cpu) != right


@pytest.mark.skipif(not backends.has_gpu(), reason="no GPU")
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_gpu_gives_an_example_the_bits_of_the_cpu(name):
    options = example(name) | {"size": 256, "replicas": 8, "window": None}
    assert_same_bits(sweep(**options, backend="cuda"), sweep(**options))
