"""Real processes, interrupted in every way, end with the bits of an unbroken run."""

import random
import resource
import signal
import time
from functools import cache

import numpy as np
import pytest
from helpers import assert_same_bits, command, finish, flags, parts, start, stopped, sweep, wait_until

import gpu_sllvm
from gpu_sllvm.ensemble.progress import Progress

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
    "unrestricted": {"model": "unrestricted", "size": 64, "predation": 0.2, "steps": 1500},
    "well-mixed": {"model": "well-mixed", "size": 500, "predators": 0.1, "prey": 0.1, "steps": 1500},
    "herbivores": {"model": "herbivores", "size": 200, "steps": 5000},
}
ENDLESS = {"size": 64, "steps": 10**8, "every": 10**6, "replicas": 1, "backend": "cpu"}


@cache
def unbroken(name="checkerboard"):
    return sweep(**SAMPLING | RUNS[name])


def arguments(output, name="checkerboard"):
    return ["sweep", *flags(**SAMPLING | RUNS[name], output=output, backend="cpu", checkpoint_every=0.02)]


def running(output, name="checkerboard", **more):
    """A sweep that has just saved something new."""
    before, process = parts(output), start(*arguments(output, name), **more)
    wait_until(lambda: parts(output) - before, process)
    return process


def complete(output, name="checkerboard"):
    assert_same_bits(gpu_sllvm.sweep(**SAMPLING | RUNS[name], output=output, backend="cpu"), unbroken(name))
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.parametrize("name", RUNS)
def test_kill_at_random_moments(name, tmp_path, caplog):
    dice, output = random.Random(0), tmp_path / "a.h5"
    for _ in range(4 if name == "checkerboard" else 1):
        process = running(output, name)
        time.sleep(dice.uniform(0, 0.03))
        process.kill()
        finish(process, -signal.SIGKILL)
        assert not gpu_sllvm.load(output).complete
    complete(output, name)
    assert "continuing from" in caplog.text


def disposition(number, handler):
    return {"preexec_fn": lambda: signal.signal(number, handler)}


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGHUP"])
def test_a_signal_saves_what_is_in_flight_and_leaves(name, tmp_path):
    output, number = tmp_path / "a.h5", getattr(signal, name)
    process = start("sweep", *flags(**ENDLESS, output=output), **disposition(number, signal.SIG_DFL))
    wait_until(output.exists, process)
    process.send_signal(number)
    assert "saved" in finish(process, 130 if name == "SIGINT" else 75).stderr
    assert gpu_sllvm.load(output).attrs["progress"] > 0 and len(parts(output)) == 1


def test_a_signal_that_was_being_ignored_is_still_ignored(tmp_path):
    output = tmp_path / "a.h5"
    process = running(output, **disposition(signal.SIGHUP, signal.SIG_IGN))
    process.send_signal(signal.SIGHUP)
    before = parts(output)
    for _ in range(2):  # had it heard the signal, it would save once more at most
        wait_until(lambda before=before: parts(output) - before, process)
        before = parts(output)
    process.terminate()
    assert "stopped by SIGTERM" in finish(process, 75).stderr
    complete(output)


def test_a_program_keeps_its_own_use_of_a_signal(monkeypatch):
    heard = []
    before = signal.signal(signal.SIGUSR1, lambda *_: heard.append(True))
    monkeypatch.setattr(Progress, "show", lambda *_: signal.raise_signal(signal.SIGUSR1))
    try:
        assert sweep(size=10, steps=5).complete and heard
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_the_time_limit_saves_what_is_in_flight(tmp_path):
    result = sweep(
        size=256,
        steps=10**8,
        every=10**6,
        sample_at=[10],
        replicas=1,
        time_limit=0.3,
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
def test_a_damaged_part_is_computed_again(damage, tmp_path, caplog):
    options = {"size": 10, "steps": 1000, "every": 1, "replicas": 3}
    stopped(**options, output=tmp_path / "a.h5")
    part = min(parts(tmp_path / "a.h5"))
    part.write_bytes(damage(part.read_bytes()))
    assert_same_bits(sweep(**options, output=tmp_path / "a.h5"), sweep(**options))
    assert "damaged" in caplog.text


def test_readers_are_welcome_and_a_second_writer_is_not(tmp_path):
    output = tmp_path / "a.h5"
    process = running(output, "exact")
    wait_until(lambda: len(gpu_sllvm.load(output).counts("predator_count")) >= 1, process)
    process.send_signal(signal.SIGSTOP)
    try:
        assert "another sweep" in command(*arguments(output, "exact"), code=2).stderr
        assert "unfinished" in command("info", output).stdout
        np.testing.assert_array_equal(
            gpu_sllvm.load(output).counts("prey_count")[0],
            unbroken("exact").prey_count[0, 0],
        )
    finally:
        process.send_signal(signal.SIGCONT)
    with output.open("rb"):
        finish(process)
    assert_same_bits(gpu_sllvm.load(output), unbroken("exact"))
