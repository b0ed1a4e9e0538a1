"""The speed of each engine by itself, as a ratio to the literal algorithm in the same run."""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.events import EventBatch
from gpu_sllvm.engines.protocol import Device, Job
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import read_options
from gpu_sllvm.models.sweep import make_sweep

REGIMES: dict[str, dict[str, Any]] = {
    "coexistence": {"predation": 0.25, "steps": 3000, "every": 300},
    "threshold": {"predation": 0.0422, "steps": 100_000, "every": 10_000},
}
UNRESTRICTED = {"model": "unrestricted", "size": 256, "steps": 2000, "every": 10}


def measure(options: dict[str, Any], device: Device, seconds: float, rules: str = "") -> dict[str, Any]:
    """A run that is cut short has seen only its busiest part, so its speed is a lower bound."""
    sweep = make_sweep(read_options(options))
    point = sweep.points[0]
    known_answers.verify_for(point, device)
    replicas = backends.full_batch(sweep, point, device)
    clock = perf_counter if device.backend == "cuda" else thread_time  # which other load disturbs less
    job, began = Job(sweep, range(replicas), sweep.blank_records(point, replicas)), clock()
    batch = EventBatch(job, rules) if rules else backends.open_batch(job, device)
    while not batch.advance(len(sweep.times)) and clock() - began < seconds:
        pass
    elapsed, steps, unit, per_step = clock() - began, batch.time(), "site-MCS/s", float(point.sites)
    if point.model == "unrestricted":
        particles = (job.records["predator_count"] + job.records["prey_count"])[0]
        unit, per_step = "particle steps/s", float(np.mean(particles[particles >= 0]))
    speed = replicas * per_step * steps / elapsed
    return {
        "method": rules or point.method,
        "backend": device.backend,
        "device": device.name,
        "steps": steps,
        "speed": speed,
        "unit": unit,
    }


def measure_all(size: int, seconds: float) -> Iterator[dict[str, Any]]:
    cpu = backends.choose_devices("exact")[0]
    devices = []
    for backend in backends.TILES:
        with suppress(InputError):  # an absent one has no row; `doctor` says why
            devices += backends.devices_of(backend)
    make_sweep(read_options({"size": size, "method": "checkerboard"}))
    for regime, options in REGIMES.items():
        exact = {**options, "size": size, "method": "exact"}
        rows = [measure(exact, cpu, seconds / 2, "literal")]
        for device in devices:
            rows.append(
                measure({**exact, "method": "checkerboard"}, device, seconds / (3 if device.backend == "numpy" else 1)),
            )
        rows.append(measure(exact, cpu, 4 * seconds))
        if regime == "coexistence":
            rows.append(measure(UNRESTRICTED, cpu, seconds) | {"regime": "unrestricted, 256²"})
        yield from ({"regime": regime, **row, "ratio": row["speed"] / rows[0]["speed"]} for row in rows)
