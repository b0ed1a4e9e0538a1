"""The real `cuda` back end: on a GPU where there is one, and on the host through tests/cuda_on_host."""

import json
import math
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from cuda_on_host.machine import Machine, plugged_in
from cuda_on_host.runners import Shim
from helpers import assert_same_bits, python, stand_in, sweep
from test_packed_observables import OBSERVED
from test_same_bits import BASE, CASES

import gpu_sllvm
from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.checkerboard import batch, cuda_setup, cuda_tuning
from gpu_sllvm.engines.checkerboard.cuda import CudaTiles
from gpu_sllvm.engines.protocol import Gpu
from gpu_sllvm.ensemble import ledger, orchestrator

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("g++"),
    reason="the shim needs Linux and g++",
)
needs_a_gpu = pytest.mark.skipif(not backends.has_gpu(), reason="no GPU")

# The points have different windows, so they run out of phases at different launches.
SCAN = {"predation": [0.3, 0.8, 3.0], "replicas": 2, "correlations": [4, 8], "patch": 5}
# Enough tiles that lanes take further ones, several warps count a replica, and the rows of counts run out.
LARGE = {
    "lanes refill": {"size": 272, "replicas": 3, "steps": 4, "snapshots": 4, "window": 4, "patch": 267},
    "many samples": {"size": 16, "replicas": 1, "steps": 270, "every": 1},
    "a scan": SCAN,
    "a scan of several kernels": SCAN | {"predation": [0.3, 0.8], "size": [16, 32], "hopping": [0, 0.3]},
}
ALL_CASES = {name: BASE | case for name, case in (CASES | OBSERVED | LARGE).items()}
RUN_ALL = """
import json, sys, gpu_sllvm
for name, options in json.loads(sys.argv[1]).items():
    gpu_sllvm.sweep(**options, backend="cuda", output=name + ".h5", quiet=True)
"""


@pytest.fixture
def machine():
    with plugged_in(Machine(Shim)) as plugged:
        yield plugged


def sanitized():
    runtimes = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    options = "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=4"  # the last two spare Python's own memory
    return stand_in(sanitize=1) | {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": options}


def launches_of(machine, options):
    """Those of a sweep's phases, without those of the known answers."""
    sweep(**options | {"steps": 4, "snapshots": None, "correlations": None}, backend="cuda")
    machine.launches.clear()
    machine.copied_to_host = 0
    assert_same_bits(sweep(**options, backend="cuda"), sweep(**options))
    return [launch for launch in machine.launches if launch.name.startswith("advance")]


@needs_a_gpu
@pytest.mark.parametrize("case", ALL_CASES)
def test_a_real_gpu_gives_the_bits_of_the_cpu(case):
    assert_same_bits(sweep(**ALL_CASES[case], backend="cuda"), sweep(**ALL_CASES[case]))


@needs_a_gpu
def test_a_real_gpu_gives_every_known_answer():
    for device in backends.devices_of("cuda"):
        for name in known_answers.names_for("cuda"):
            known_answers.verify(name, device)


@needs_a_gpu
@pytest.mark.parametrize("hopping", [0, 0.7])
def test_a_real_gpu_that_is_full_on_both_streams_gives_the_bits_of_the_cpu(hopping):
    """Only here do warps truly run at once, as they take hopping particles from each other's tiles."""
    gpu = backends.devices_of("cuda")[0].gpu
    tiles_of_a_colour = 256**2 // 64 // 4
    replicas = 3 * gpu.resident_warps["advance_2d"] * gpu.full_share // tiles_of_a_colour // 2
    options = {"size": 256, "hopping": hopping, "steps": 2, "replicas": replicas}
    assert_same_bits(sweep(**options, backend="cuda"), sweep(**options))


def test_the_sanitized_shim_gives_the_bits_of_the_cpu(tmp_path):
    done = python(RUN_ALL, json.dumps(ALL_CASES), env=sanitized(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for name, options in ALL_CASES.items():
        result = gpu_sllvm.load(tmp_path / f"{name}.h5")
        assert result.attrs["backends"] == "cuda"
        assert_same_bits(result, sweep(**options))


def test_the_sanitized_shim_catches_an_array_that_is_too_short():
    code = """
import gpu_sllvm
from gpu_sllvm.engines.checkerboard.cuda import CudaTiles
allocate = CudaTiles.allocate
CudaTiles.allocate = lambda self, shape: allocate(self, (*shape[:-1], 1))
gpu_sllvm.sweep(size=32)
"""
    assert "AddressSanitizer" in python(code, env=sanitized()).stderr


def test_the_stand_in_catches_an_argument_of_the_wrong_type(machine):
    machine.cuda.Device(0).use()
    initialise = machine.RawModule(code=cuda_setup.source(), options=cuda_setup.OPTIONS).get_function("initialise")
    with machine.cuda.Stream(non_blocking=True), pytest.raises(TypeError, match="initialise takes"):
        initialise((1, 1), (128,), (machine.zeros(11, "u8"), 1, 2, 3))


def test_the_points_of_a_scan_share_their_launches(machine):
    busiest_alone = launches_of(machine, BASE | SCAN | {"predation": max(SCAN["predation"])})
    together = launches_of(machine, BASE | SCAN)
    assert len(together) < 1.2 * len(busiest_alone)  # a pause for the pairs holds one point back a little
    assert together[0].grid[1] == len(SCAN["predation"])


def test_a_gpu_has_two_batches_in_flight_but_few_replicas_stay_together(machine):
    assert len({launch.stream for launch in launches_of(machine, BASE | {"replicas": 8})}) == 1
    large = BASE | {"size": 256, "replicas": 20, "steps": 4, "snapshots": 4, "predators": 0, "prey": 1}
    assert len({launch.stream for launch in launches_of(machine, large)}) == 2


def test_only_counts_leave_the_device(machine):
    options = {"size": 256, "steps": 4, "every": 2, "replicas": 1, "patch": 32, "correlations": 4, "waiting": 2}
    launches_of(machine, options | {"start": "single-predator", "method": "checkerboard"})
    samples, columns, kinds, distances = 3, 7, 3, 129
    assert machine.copied_to_host == 8 * (samples * columns + kinds * distances)


def test_a_scan_continues_from_checkpoints_and_on_the_cpu(machine, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "LONGEST_STRIDE", 20)
    monkeypatch.setattr(CudaTiles, "first_stride", 7)
    options = BASE | SCAN | {"size": 16, "predation": [0.3, 0.8], "steps": 32, "output": tmp_path / "a.h5"}
    whole = sweep(**options | {"output": None})
    assert_same_bits(sweep(**options | {"output": None}, backend="cuda", checkpoint_every=0.001), whole)

    assert not sweep(**options, backend="cuda", time_limit=0.001, checkpoint_every=0.001).complete
    assert not sweep(**options, backend="numpy", time_limit=0.001, checkpoint_every=0.001).complete
    result = sweep(**options, backend="cuda")
    assert result.attrs["backends"] == "cuda, numpy"
    assert_same_bits(result, whole)


def test_a_quick_scan_needs_no_parts_unless_its_output_fails(machine, tmp_path, monkeypatch):
    def full_disk(*_):
        raise gpu_sllvm.RunError("no space left")

    monkeypatch.setattr(orchestrator, "BATCH_SECONDS", math.inf)
    options = BASE | SCAN | {"size": 16, "backend": "cuda"}
    with monkeypatch.context() as patch:
        patch.setattr(ledger, "write_part", full_disk)
        whole = sweep(**options)
    with monkeypatch.context() as patch, pytest.raises(gpu_sllvm.RunError, match="no space left"):
        patch.setattr(ledger, "write_finished", full_disk)
        sweep(**options, output=tmp_path / "a.h5")
    machine.launches.clear()
    assert_same_bits(sweep(**options, output=tmp_path / "a.h5"), whole)
    assert not machine.launches


def test_two_gpus_share_the_work():
    options = BASE | {"replicas": 7}
    with plugged_in(Machine(Shim, gpus=2)):
        result = sweep(**options, backend="auto")
    assert result.attrs["devices"] == "stand-in 0, stand-in 1"
    assert_same_bits(result, sweep(**options))


def sweep_with_memory_for(replicas, options):
    """On a GPU that has room for about that many replicas of 256², though it reports plenty."""
    table_bytes, replica_bytes = 20 * 1024, 16 * 1024
    options = options | {"size": 256, "steps": 1, "predators": 0.01, "prey": 0.99}
    with plugged_in(Machine(Shim, memory=table_bytes + (replicas + 0.4) * replica_bytes)):
        assert_same_bits(sweep(**options, backend="cuda"), sweep(**options))


@pytest.mark.parametrize("many", [{"replicas": 8}, {"replicas": 1, "death": "0.1:0.8:0.1"}])
def test_the_batch_shrinks_when_memory_runs_out(many, caplog):
    sweep_with_memory_for(5, many)
    assert "batch shrinks to 4" in caplog.text


def test_a_gpu_with_room_for_one_replica_takes_one_at_a_time(caplog):
    sweep_with_memory_for(1, {"replicas": 6})
    assert "one replica at a time" in caplog.text
    with pytest.raises(gpu_sllvm.RunError, match="one replica does not fit"):
        sweep_with_memory_for(0, {"replicas": 2})


def test_a_gpu_chooses_the_shares_that_it_runs_fastest(machine, monkeypatch):
    def seconds(device, replicas, streams):
        if streams == 1:
            return abs(device.gpu.least_share - 128)
        return abs(replicas - 8)  # of 512 tiles each, which is 512 for each of the 8 resident warps

    monkeypatch.setattr(cuda_tuning, "_seconds_per_replica", seconds)
    monkeypatch.setattr("gpu_sllvm.ensemble.pool.WORK_WORTH_TUNING", 0)
    launches = launches_of(machine, {"size": 256, "steps": 1, "replicas": 9})
    assert {int(launch.arguments[-1]) for launch in launches} == {1024, 128}  # 8 replicas on 4 warps, and the ninth


def test_a_trial_of_the_shares_runs_and_changes_no_bit(machine, monkeypatch):
    monkeypatch.setattr(cuda_tuning, "TRIAL_PHASES", 1)
    monkeypatch.setattr(cuda_tuning, "FULL_SHARES", (32, 64))
    (device,) = backends.devices_of("cuda")
    tuned = cuda_tuning.tuned(device)
    assert tuned.gpu.full_share in (32, 64) and tuned.gpu.full_share != Gpu().full_share
    for least_share in cuda_tuning.LEAST_SHARES:
        case = known_answers.cases()["checkerboard 2d, last bits"]
        assert (
            known_answers.digest(case, replace(tuned, gpu=replace(tuned.gpu, least_share=least_share))) == case.digest
        )
