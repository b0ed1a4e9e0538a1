"""What a sweep will need, worked out before it starts."""

import math
import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter

import psutil

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.task import Task
from gpu_sllvm.engines.work import Assignment, work
from gpu_sllvm.ensemble.batching import largest_batch, replica_bytes
from gpu_sllvm.ensemble.gpu_time import seconds_on_gpus
from gpu_sllvm.ensemble.pool import Slot
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.parts import part_paths, parts_folder
from gpu_sllvm.sweeps.sweep import Sweep

INTERPRETER_BYTES = 100 * 2**20
PROBE_SIDE = {1: 2**15, 2: 256, 3: 32, 4: 12}
PROBE_SECONDS = 0.25


def in_bytes(size: float) -> str:
    power = min(5, int(math.log(max(size, 1), 1024)))
    return f"{size / 1024**power:.1f} {('B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB')[power]}"


@dataclass(frozen=True)
class Needs:
    memory: float
    disk: float


def needs(sweep: Sweep, slots: list[Slot], keep_state: bool) -> Needs:
    point = sweep.largest_point
    task = Task(point, sweep.sampling, sweep.ensemble.indices, keep_state)
    points, replicas = len(sweep.points), sweep.ensemble.replicas
    batches = sorted(min(replicas, largest_batch(task, slot.device)) for slot in slots)[: points * replicas]
    state, snapshots = method_of(point).state_bytes(point, sweep.sampling), len(sweep.sampling.snapshots) * point.sites
    averages = (
        8 * points * sum(math.prod(sweep.observables.shape(one.axes)) for one in sweep.observables.quantities.values())
    )
    sampling = sweep.sampling
    looking = point.sites * (100 if sampling.correlations else 8 if sampling.patch or sampling.snapshots else 0)
    # A checkpoint holds about three more copies of a batch, and the running averages a dozen sums for each value.
    memory = (
        3 * sum(batches) * replica_bytes(task) + len(batches) * (4 * state + looking + 2 * snapshots) + 12 * averages
    )
    # Counts are halved in the parts and compressed in the output, and both exist together at the end.
    each = sweep.observables.bytes_per_replica + 2 * keep_state * state
    disk = (
        points * (replicas * each + 2 * snapshots)
        + 2 * (sum(batches) * replica_bytes(task) + len(batches) * state)
        + 4 * averages
        + 16 * replicas
    )
    return Needs(INTERPRETER_BYTES + memory + 24 * replicas, disk)


def _free_memory() -> int:
    free = int(psutil.virtual_memory().available + psutil.Process().memory_info().rss)
    with suppress(OSError, ValueError):  # a container's limit
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free


def check_room(needed: Needs, output: Path | None) -> None:
    if needed.memory > (free := _free_memory()):
        raise InputError(
            f"this sweep needs about {in_bytes(needed.memory)} of memory, and {in_bytes(free)} are free. "
            "Take a smaller --size, fewer --workers, or fewer samples (--every), --snapshots or points",
        )
    used = sum(path.stat().st_size for path in part_paths(parts_folder(output))) if output else 0
    if needed.disk - used > (free := shutil.disk_usage(output.parent if output else Path()).free):
        raise InputError(
            f"this sweep needs about {in_bytes(needed.disk)} of disk, and {in_bytes(free)} are free. "
            "Take fewer --replicas, fewer samples (--every), or an --output elsewhere",
        )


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
