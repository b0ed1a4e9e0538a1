"""One stretch of work on one batch. It touches no file, so it runs the same in a thread and on a Dask worker."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from time import monotonic

import numpy as np

from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.observers import Observers
from gpu_sllvm.engines.protocol import STREAM_VERSION, Device, Job
from gpu_sllvm.models.sweep import Sweep
from gpu_sllvm.results.block import Block, Origin, identity


@dataclass
class Task:
    sweep: Sweep  # of one point
    replicas: range
    seconds: float  # after which it returns a checkpoint
    resume: Block | None = None
    keep_state: bool = False
    threads: int = 1
    time: float = -np.inf  # how far it has come; a task in this process keeps it current


@cache
def _origin(device: Device) -> Origin:
    return Origin(version("gpu-sllvm"), STREAM_VERSION, device.backend, device.name)


def work(task: Task, device: Device, is_halted: Callable[[], bool] = lambda: False) -> Block:
    sweep, resume, point = task.sweep, task.resume, task.sweep.points[0]
    known_answers.verify_for(point, device)
    records = resume.padded_records(sweep, point) if resume else sweep.blank_records(point, len(task.replicas))
    snapshots = None
    if resume:
        snapshots = None if resume.snapshots is None else resume.snapshots.copy()
    elif sweep.sampling.snapshots and task.replicas.start == sweep.ensemble.first_replica:
        snapshots = np.full((len(sweep.sampling.snapshots), *point.shape), -1, dtype=np.int8)

    keep_lattices = task.keep_state or sweep.sampling.needs_lattices
    job = Job(sweep, task.replicas, records, resume.states if resume else None, task.threads, keep_lattices)
    batch, observers = backends.open_batch(job, device), Observers(job, snapshots)
    seen, total = resume.samples_seen if resume else 0, len(sweep.times)
    looks = [sample for sample in reversed(observers.samples()) if sample >= seen]
    deadline = monotonic() + task.seconds
    while seen < total:
        target = looks[-1] + 1 if looks else total
        if batch.advance(target):
            if looks:
                observers.look(batch, looks.pop())
            seen = target
        task.time = batch.time()
        if monotonic() > deadline or is_halted():
            break

    origins = (resume.origins if resume else frozenset()) | {_origin(device)}
    states = batch.save() if seen < total or task.keep_state else None
    return Block(
        identity(sweep, point),
        task.replicas,
        sweep.times,
        task.time,
        seen,
        records,
        origins,
        states,
        snapshots,
    )
