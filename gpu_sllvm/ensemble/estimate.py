"""How long a sweep will take, from brief trials."""

from collections import Counter
from dataclasses import replace
from time import perf_counter

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.task import Task
from gpu_sllvm.engines.work import Assignment, work
from gpu_sllvm.ensemble.batching import largest_batch
from gpu_sllvm.ensemble.gpu_time import seconds_on_gpus
from gpu_sllvm.ensemble.pool import Slot
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.sweeps.sweep import Sweep

PROBE_SIDE = {1: 2**15, 2: 256, 3: 32, 4: 12}
PROBE_SECONDS = 0.25


def _seconds_per_replica(sweep: Sweep, point: Point, slot: Slot) -> float:
    """From a brief run, on a smaller lattice where the cost is in proportion to the sites."""
    probe = point
    if point.start.kind == "random":
        probe = replace(point, size=min(point.size, PROBE_SIDE[point.dim]))
    sampling = replace(sweep.sampling, patch=None, snapshots=(), sample_at=sweep.sampling.snapshots)
    task = Task(probe, sampling, range(1))
    known_answers.verify_for(probe, slot.device)
    count = method_of(probe).full_batch(task, slot.device)
    most = 1 if sweep.is_mean_field else largest_batch(task, slot.device)
    while True:
        count, began = min(count, most), perf_counter()
        (block,) = work([Assignment(replace(task, replicas=range(count)))], slot.device, PROBE_SECONDS)
        elapsed = perf_counter() - began
        if elapsed > PROBE_SECONDS / 4 or count == most:
            share = (
                1 if block.finished else max(block.time + point.burn_in, 1e-9) / (sampling.steps + point.burn_in or 1)
            )
            return float(elapsed / share / count * (1 if sweep.is_mean_field else point.sites / probe.sites))
        count *= 4


def seconds(sweep: Sweep, slots: list[Slot]) -> float:
    """Rough: it probes three points of each method, and a run that slows or quickens with time can fool it."""
    total = 0.0
    for method, count in Counter(point.method for point in sweep.points).items():
        points = [point for point in sweep.points if point.method == method]
        serving = [slot for slot in slots if method in slot.methods and not slot.is_spare]
        if serving[0].device.backend == "cuda":
            total += seconds_on_gpus(sweep, points, serving)
            continue
        probed = {points[0], points[len(points) // 2], points[-1]}
        per_site = sum(_seconds_per_replica(sweep, point, serving[0]) / point.sites for point in probed) / len(probed)
        replicas = sweep.ensemble.replicas
        total += per_site * sum(point.sites for point in points) * replicas / min(len(serving), count * replicas)
    return total
