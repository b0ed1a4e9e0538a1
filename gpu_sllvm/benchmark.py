"""The speed of each engine by itself, as a ratio to the literal algorithm in the same run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.exact import ExactBatch
from gpu_sllvm.engines.methods import METHODS, method_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.errors import InputError
from gpu_sllvm.sweeps.checking import sweep_from

REGIMES: dict[str, dict[str, Any]] = {
    "coexistence": {"predation": 0.25, "steps": 3000, "every": 300},
    "threshold": {"predation": 0.0422, "steps": 100_000, "every": 10_000},
}
UNRESTRICTED = {"model": "unrestricted", "size": 256, "steps": 2000, "every": 10}


def measure(options: dict[str, Any], device: Device, seconds: float, kernel: str = "") -> dict[str, Any]:
    """A run that is cut short has seen only its busiest part, so its speed is a lower bound."""
    sweep = sweep_from(**options)
    point, method = sweep.points[0], method_of(sweep.points[0])
    known_answers.verify_for(point, device)
    task = Task(point, sweep.sampling, range(1))
    task = replace(task, replicas=range(method.full_batch(task, device)))

    clock = perf_counter if device.backend == "cuda" else thread_time  # which other load disturbs less
    began = clock()
    batch = ExactBatch(task, kernel=kernel) if kernel else method.open_batch(task, device)
    while not batch.advance(len(sweep.sampling.times)) and clock() - began < seconds:
        pass
    elapsed = clock() - began

    unit, per_step = "site-MCS/s", float(point.sites)
    if point.model == "unrestricted":
        particles = batch.records["predator_count"][0] + batch.records["prey_count"][0]
        unit, per_step = "particle steps/s", float(np.mean(particles[particles >= 0]))
    return {
        "method": kernel or point.method,
        "backend": device.backend,
        "device": device.name,
        "steps": batch.time(),
        "speed": len(task.replicas) * per_step * batch.time() / elapsed,
        "unit": unit,
    }


def measure_all(size: int, seconds: float) -> Iterator[dict[str, Any]]:
    cpu = backends.choose_devices(METHODS["exact"])[0]
    devices = []
    for backend in backends.BACKENDS:
        with suppress(InputError):  # an absent one has no row; `doctor` says why
            devices += backends.devices_of(backend)
    sweep_from(size=size, method="checkerboard")  # refuses a bad size before anything is measured
    for regime, options in REGIMES.items():
        exact = {**options, "size": size, "method": "exact"}
        checkerboard = {**exact, "method": "checkerboard"}
        literal = measure(exact, cpu, seconds / 2, "literal")
        rows = [literal]
        for device in devices:
            rows.append(measure(checkerboard, device, seconds / 3 if device.backend == "numpy" else seconds))
        rows.append(measure(exact, cpu, 4 * seconds))
        if regime == "coexistence":
            rows.append(measure(UNRESTRICTED, cpu, seconds) | {"regime": "unrestricted, 256²"})
        for row in rows:
            yield {"regime": regime, **row, "ratio": row["speed"] / literal["speed"]}
