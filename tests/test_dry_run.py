"""The time that a dry run announces, on a made-up machine whose every MCS has a known cost."""

from types import SimpleNamespace

import pytest
from helpers import sweep

from gpu_sllvm.ensemble import estimate

STRIDE = 10  # MCS


def slow_until(end):
    return lambda time: 1e-3 if time < end else 1e-4


@pytest.mark.parametrize(
    ("options", "seconds_per_mcs", "truth"),
    [
        ({}, slow_until(0), "10 s"),
        ({}, slow_until(100), "10 s"),
        ({"quench_from": 0.3, "burn_in": 10_000}, slow_until(0), "20 s"),
    ],
    ids=["even pace", "busy start", "quench"],
)
def test_a_busy_beginning_is_not_taken_for_the_whole_run(options, seconds_per_mcs, truth, monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0)

    def work(assignments, _device, seconds, should_halt):
        ((task, _),) = assignments
        time, deadline = -task.point.burn_in, clock.now + seconds
        while time < task.sampling.steps and clock.now < deadline:
            clock.now += len(task.replicas) * STRIDE * seconds_per_mcs(time)
            time += STRIDE
            should_halt(time)
        return [SimpleNamespace(finished=time >= task.sampling.steps)]

    monkeypatch.setattr(estimate, "work", work)
    monkeypatch.setattr(estimate, "perf_counter", lambda: clock.now)
    sweep(**options, size=64, method="exact", steps=100_000, replicas=1, dry_run=True)
    assert f"about {truth} on" in capsys.readouterr().out
