"""Real processes, interrupted in every way, end with the bits of an unbroken run."""

import random
import resource
import signal
import time
from functools import cache

import numpy as np
import pytest
from helpers import assert_same_bits, command, finish, flags, parts, start, sweep, wait_until

import gpu_sllvm

SAMPLING = {"every": 100, "replicas": 3, "workers": 1}
RUNS = {
    "checkerboard": {
        "size": 256,
        "quench_from": 0.3,
        "burn_in": 2000,
        "steps": 60_000,
        "waiting": 300,
        "snapshots": [100, 9000],
    },
    "exact": {"size": 100, "steps": 20_000, "waiting": 300, "correlations": [100, 9000]},
    "unrestricted": {"model": "unrestricted", "size": 64, "predation": 0.2, "steps": 2500},
    "well-mixed": {"model": "well-mixed", "size": 500, "predators": 0.1, "prey": 0.1, "steps": 3000},
    "herbivores": {"model": "herbivores", "size": 200, "steps": 9000},
}


@cache
def unbroken(name="checkerboard"):
    return sweep(**SAMPLING | RUNS[name])


def arguments(output, name="checkerboard"):
    return ["sweep", *flags(**SAMPLING | RUNS[name], output=output, backend="cpu", checkpoint_every=0.02)]


def running(output, name="checkerboard"):
    """A sweep that has just saved something new."""
    before, process = parts(output), start(*arguments(output, name))
    wait_until(lambda: parts(output) - before, process)
    return process


def complete(output, name="checkerboard"):
    done = command(*arguments(output, name))
    assert_same_bits(gpu_sllvm.load(output), unbroken(name))
    assert list(output.parent.iterdir()) == [output]
    return done


@pytest.mark.parametrize("name", RUNS)
def test_kill_at_random_moments(name, tmp_path):
    dice, output = random.Random(0), tmp_path / "a.h5"
    for _ in range(6 if name == "checkerboard" else 2):
        process = running(output, name)
        time.sleep(dice.uniform(0, 0.03))
        process.kill()
        finish(process, -signal.SIGKILL)
        assert not gpu_sllvm.load(output).complete
    assert "continuing from" in complete(output, name).stderr


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 75), (signal.SIGINT, 130)])
def test_a_signal_saves_and_leaves(number, code, tmp_path):
    process = running(tmp_path / "a.h5")
    process.send_signal(number)
    assert "saved" in finish(process, code).stderr
    assert gpu_sllvm.load(tmp_path / "a.h5").attrs["progress"] > 0
    complete(tmp_path / "a.h5")


def test_the_time_limit_saves_what_is_in_flight(tmp_path):
    result = sweep(
        size=256,
        steps=10**8,
        every=10**6,
        sample_at=[10],
        replicas=1,
        time_limit=1.5,
        output=tmp_path / "a.h5",
    )
    assert not result.complete and len(parts(result.path)) == 1
    assert result.replicas[0, [0, -1]].tolist() == [1, 0] and np.isfinite(result.predator_density[0, 0])


@pytest.mark.parametrize("most_bytes", [2_000, 75_000])
def test_a_full_disk_loses_nothing(most_bytes, tmp_path):
    """The first limit refuses everything, and the second only the finished file."""
    output = tmp_path / "a.h5"
    options = {"size": 16, "steps": 200, "every": 1, "replicas": 250, "predation": 0.1, "workers": 8}
    failed = command(
        "sweep",
        *flags(**options, output=output),
        code=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes,) * 2),
    )
    assert "File too large" in failed.stderr
    assert bool(parts(output)) == (most_bytes > 2_000) == (output.exists() and not gpu_sllvm.load(output).complete)
    assert_same_bits(sweep(**options, output=output), sweep(**options))


@pytest.mark.parametrize(
    "damage",
    [lambda raw: raw[: len(raw) // 2], lambda raw: raw[:-3000] + bytes([raw[-3000] ^ 1]) + raw[-2999:]],
)
def test_a_damaged_part_is_computed_again(damage, tmp_path):
    process = running(tmp_path / "a.h5")
    process.terminate()
    finish(process, 75)
    part = min(parts(tmp_path / "a.h5"))
    part.write_bytes(damage(part.read_bytes()))
    assert "damaged" in complete(tmp_path / "a.h5").stderr


def test_readers_are_welcome_and_a_second_writer_is_not(tmp_path):
    output = tmp_path / "a.h5"
    process = running(output)
    wait_until(lambda: len(gpu_sllvm.load(output).counts("predator_count")) >= 1, process)
    process.send_signal(signal.SIGSTOP)
    try:
        assert "another sweep" in command(*arguments(output), code=2).stderr
        assert "unfinished" in command("info", output).stdout
        np.testing.assert_array_equal(gpu_sllvm.load(output).counts("prey_count")[0], unbroken().prey_count[0, 0])
    finally:
        process.send_signal(signal.SIGCONT)
    with output.open("rb"):
        finish(process)
    assert_same_bits(gpu_sllvm.load(output), unbroken())
