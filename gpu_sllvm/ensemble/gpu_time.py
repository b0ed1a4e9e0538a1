"""How long GPUs will take for a sweep. That depends on how full they are, so it is timed on the very batches."""

import math
from time import perf_counter

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.engines.work import Assignment, work
from gpu_sllvm.ensemble.batching import has_room_for, largest_batch
from gpu_sllvm.ensemble.pool import Slot
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.sweeps.sweep import Sweep

TRIAL_SECONDS = 0.25


def _first_batch(sweep: Sweep, points: list[Point], device: Device, fair_share: int) -> list[Task]:
    """The tasks that a GPU takes together, starting with the first of these points."""
    first, *later = (Task(point, sweep.sampling, sweep.ensemble.indices) for point in points)
    task, rest = first.split(min(fair_share, largest_batch(first, device)))
    tasks = [task]
    for following in later[: fair_share // sweep.ensemble.replicas - 1]:
        if rest.replicas or not has_room_for(following, tasks, device):
            break
        tasks.append(following)
    return tasks


def _speed(tasks: list[Task], device: Device) -> float:
    """In site-MCS a second."""
    known_answers.verify_for(tasks[0].point, device)
    began = perf_counter()
    blocks = work([Assignment(task) for task in tasks], device, TRIAL_SECONDS)
    elapsed = perf_counter() - began
    return max(1.0, sum(task.work_until(block.time) for task, block in zip(tasks, blocks, strict=True))) / elapsed


def seconds_on_gpus(sweep: Sweep, points: list[Point], gpus: list[Slot]) -> float:
    """The first GPU times the first batch of each size of lattice, and the others are taken to be as fast."""
    replicas = len(points) * sweep.ensemble.replicas
    fair_share = math.ceil(replicas / len(gpus))
    seconds = 0.0
    for size in {point.size for point in points}:
        alike = [point for point in points if point.size == size]
        site_mcs = sum(Task(point, sweep.sampling, sweep.ensemble.indices).work_left for point in alike)
        seconds += site_mcs / _speed(_first_batch(sweep, alike, gpus[0].device, fair_share), gpus[0].device)
    return seconds / min(len(gpus), replicas)
