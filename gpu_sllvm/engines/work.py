"""One stretch of work on one task. It touches no file, so it runs the same in a thread and on a Dask worker."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from time import monotonic

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.observers import Observers
from gpu_sllvm.engines.protocol import STREAM_VERSION, Device
from gpu_sllvm.engines.task import Block, Origin, Task


@cache
def _origin(device: Device) -> Origin:
    return Origin(version("gpu-sllvm"), STREAM_VERSION, device.backend, device.name)


def work(
    task: Task,
    checkpoint: Block | None,
    device: Device,
    seconds: float,
    should_halt: Callable[[float], bool] = lambda _time: False,
) -> Block:
    """Runs a task to its end, or else to a checkpoint after that many seconds.

    At each pause `should_halt` is told the time that the replicas have reached, and may ask for the checkpoint early.
    """
    known_answers.verify_for(task.point, device)
    batch = method_of(task.point).open_batch(task, device, checkpoint)
    observers = Observers(batch, checkpoint)
    samples = len(task.sampling.times)
    seen = checkpoint.samples_seen if checkpoint else 0
    deadline = monotonic() + seconds
    while seen < samples:
        look = observers.next_sample(seen)
        target = samples if look is None else look + 1
        if batch.advance(target):
            if look is not None:
                observers.look(look)
            seen = target
        if should_halt(batch.time()) or monotonic() > deadline:
            break

    origins = frozenset({_origin(device)})
    if checkpoint:
        origins |= checkpoint.origins
    return Block(
        replicas=task.replicas,
        times=task.sampling.times,
        time=batch.time(),
        samples_seen=seen,
        records=batch.records,
        origins=origins,
        states=batch.save() if seen < samples or task.keep_state else None,
        snapshots=observers.snapshots,
    )
