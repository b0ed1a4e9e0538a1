"""One stretch of work on some tasks. It touches no file, so it runs the same in a thread and on a Dask worker."""

import gc
from collections.abc import Callable, Sequence
from statistics import fmean
from time import monotonic
from typing import NamedTuple

from gpu_sllvm import __version__
from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.observers import Observers
from gpu_sllvm.engines.protocol import STREAM_VERSION, Device, DeviceMemoryError
from gpu_sllvm.engines.task import Block, Origin, Task


class Assignment(NamedTuple):
    """A task, with the checkpoint that it continues from."""

    task: Task
    checkpoint: Block | None = None


class _ObservedBatch:
    """A batch on its way from one pause for its observers to the next."""

    def __init__(self, task: Task, checkpoint: Block | None, device: Device) -> None:
        known_answers.verify_for(task.point, device)
        self.batch = method_of(task.point).open_batch(task, device, checkpoint)
        self._observers = Observers(self.batch, checkpoint)
        self._samples = len(task.sampling.times)
        self._seen = checkpoint.samples_seen if checkpoint else 0
        self._origins = frozenset({Origin(__version__, STREAM_VERSION, device.backend, device.name)})
        if checkpoint:
            self._origins |= checkpoint.origins

    @property
    def is_finished(self) -> bool:
        return self._seen == self._samples

    def samples_at_next_pause(self) -> int:
        look = self._observers.next_sample(self._seen)
        return self._samples if look is None else look + 1

    def pause(self) -> None:
        look = self._observers.next_sample(self._seen)
        if look is not None:
            self._observers.look(look)
        self._seen = self.samples_at_next_pause()

    def block(self) -> Block:
        task = self.batch.task
        return Block(
            replicas=task.replicas,
            times=task.sampling.times,
            time=self.batch.time(),
            samples_seen=self._seen,
            records=self.batch.records,
            origins=self._origins,
            states=self.batch.save() if task.keep_state or not self.is_finished else None,
            snapshots=self._observers.snapshots,
        )


def work(
    assignments: Sequence[Assignment],
    device: Device,
    seconds: float,
    should_halt: Callable[[float], bool] = lambda _time: False,
) -> list[Block]:
    """Runs tasks to their end, or else to a checkpoint after that many seconds, and returns a block for each.

    Several tasks must be such that their method can run them together. Every so often `should_halt` is told the mean
    time that they have reached, and may ask for the checkpoints early.
    """
    try:
        return _work(assignments, device, seconds, should_halt)
    except DeviceMemoryError as error:
        message = str(error)
    # The first error's traceback holds on to the batches, and so to the memory that a second try needs.
    gc.collect()
    raise DeviceMemoryError(message)


def _work(
    assignments: Sequence[Assignment],
    device: Device,
    seconds: float,
    should_halt: Callable[[float], bool],
) -> list[Block]:
    observed = [_ObservedBatch(task, checkpoint, device) for task, checkpoint in assignments]
    kind_of_batch = type(observed[0].batch)
    deadline = monotonic() + seconds
    while unfinished := [one for one in observed if not one.is_finished]:
        targets = [one.samples_at_next_pause() for one in unfinished]
        arrivals = kind_of_batch.advance_together([one.batch for one in unfinished], targets)
        for one, has_arrived in zip(unfinished, arrivals, strict=True):
            if has_arrived:
                one.pause()
        if should_halt(fmean(one.batch.time() for one in observed)) or monotonic() > deadline:
            break
    return [one.block() for one in observed]
