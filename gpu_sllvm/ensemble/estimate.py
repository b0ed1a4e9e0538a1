"""How long a sweep will take, from brief trials. A run that slows or quickens with time can fool it."""

from dataclasses import replace
from statistics import mean
from time import perf_counter

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.engines.work import Assignment, work
from gpu_sllvm.ensemble.batching import largest_batch
from gpu_sllvm.ensemble.gpu_time import seconds_on_gpus
from gpu_sllvm.ensemble.pool import Slot
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.sweeps.sweep import Sweep

PROBE_SIDE = {1: 2**15, 2: 256, 3: 32, 4: 12}  # from here on the cost is in proportion to the sites
PROBE_SECONDS = 0.25
GROWTH = 4  # of the replicas, after a trial that was too short to time


def _timed(task: Task, device: Device) -> tuple[float, float]:
    """The seconds of a trial, and those that the rest would take at the pace of the trial's second half."""
    began = perf_counter()
    work_left_after = {0.0: task.work_left}

    def note(time: float) -> bool:
        work_left_after[perf_counter() - began] = task.work_left - task.work_until(time)
        return False

    (block,) = work([Assignment(task)], device, PROBE_SECONDS, should_halt=note)
    elapsed = max(work_left_after)
    if block.finished:
        return elapsed, 0.0
    halfway = max(seconds for seconds in work_left_after if seconds <= elapsed / 2)
    speed = max(1.0, work_left_after[halfway] - work_left_after[elapsed]) / (elapsed - halfway)
    return elapsed, work_left_after[elapsed] / speed


def _seconds_per_replica(task: Task, device: Device) -> float:
    known_answers.verify_for(task.point, device)
    most = 1 if task.point.is_mean_field else largest_batch(task, device)
    replicas = min(most, method_of(task.point).full_batch(task, device))
    while True:
        elapsed, to_come = _timed(replace(task, replicas=range(replicas)), device)
        if elapsed > PROBE_SECONDS / GROWTH or replicas == most:
            return (elapsed + to_come) / replicas
        replicas = min(most, GROWTH * replicas)


def _stages(point: Point, sampling: Sampling) -> list[Task]:
    """A quench can change the pace tenfold, so the time before it and the time after it each get a trial."""
    if point.value("quench_from") is None or not point.burn_in:
        return [Task(point, sampling, range(1))]
    before = Sampling(steps=0, every=sampling.every, burn_in=point.burn_in)
    return [Task(point, before, range(1)), Task(replace(point, burn_in=0), replace(sampling, burn_in=0), range(1))]


def _seconds_per_site(sweep: Sweep, point: Point, device: Device) -> float:
    """For one replica."""
    if point.start.kind == "random" and not point.is_mean_field and not sweep.maps:
        point = replace(point, size=min(point.size, PROBE_SIDE[point.dim]))
    sampling = replace(sweep.sampling, patch=None, snapshots=(), sample_at=sweep.sampling.snapshots)
    return sum(_seconds_per_replica(stage, device) for stage in _stages(point, sampling)) / point.sites


def _seconds_on_threads(sweep: Sweep, points: list[Point], threads: list[Slot]) -> float:
    first_middle_and_last = {points[0], points[len(points) // 2], points[-1]}
    per_site = mean(_seconds_per_site(sweep, point, threads[0].device) for point in first_middle_and_last)
    sites = sweep.ensemble.replicas * sum(point.sites for point in points)
    busy_threads = min(len(threads), len(points) * sweep.ensemble.replicas)
    return per_site * sites / busy_threads


def seconds(sweep: Sweep, slots: list[Slot]) -> float:
    total = 0.0
    for method in sweep.methods:
        points = [point for point in sweep.points if point.method == method]
        serving = [slot for slot in slots if method in slot.methods and not slot.is_spare]
        if serving[0].device.backend == "cuda":
            total += seconds_on_gpus(sweep, points, serving)
        else:
            total += _seconds_on_threads(sweep, points, serving)
    return total
