"""How many replicas go into a batch. No choice made here can change a bit of the result."""

import sys
from collections.abc import Sequence

from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.ensemble.pool import Slot

BATCH_SECONDS = 2.0  # long enough that saving a batch costs nothing
LARGEST_GROWTH = 8  # from one batch to the next, since a very short one is timed badly
CPU_BATCH_BYTES, GPU_BATCH_BYTES = 2**24, 2**27  # on the host
MOST_TASKS_TOGETHER = 256  # beyond this the host, which sees to each by itself, could not keep up anyway


def replica_bytes(task: Task) -> int:
    """What each replica adds to a batch."""
    method = method_of(task.point)
    records = task.observables.bytes_per_replica
    if method.holds_every_state(task):
        return records + method.state_bytes(task.point, task.sampling)
    return records


def largest_batch(task: Task, device: Device) -> int:
    """A GPU takes what fills it and no more, so that replicas finish steadily and checkpoints stay small."""
    if device.backend == "cuda":
        filling = method_of(task.point).full_batch(task, device)
        return max(1, min(filling, GPU_BATCH_BYTES // replica_bytes(task)))
    return max(1, CPU_BATCH_BYTES // replica_bytes(task))


def replicas_in(tasks: Sequence[Task]) -> int:
    return sum(len(task.replicas) for task in tasks)


def has_room_for(task: Task, others: Sequence[Task], device: Device) -> bool:
    """Whether a whole task can join others, which leave the device partly empty."""
    if len(others) == MOST_TASKS_TOGETHER or not method_of(task.point).can_run_together(task, others[0], device):
        return False
    return replicas_in([task, *others]) <= largest_batch(task, device)


class BatchSizes:
    def __init__(self, task_seconds: float) -> None:
        self._seconds = min(BATCH_SECONDS, task_seconds / 2)
        self._work: dict[Slot, float] = {}  # the site-MCS that take about that long
        self._limits: dict[tuple[Slot, int], int] = {}  # by the size of the lattice, once memory has run out

    def next(self, slot: Slot, task: Task, fair_share: int) -> int:
        if task.part:  # a checkpoint stays together if it can
            wanted = len(task.replicas)
        else:
            work_per_replica = max(1.0, task.work_left / len(task.replicas))
            in_time = int(self._work.get(slot, 0) / work_per_replica)
            wanted = max(in_time, method_of(task.point).full_batch(task, slot.device))
        return min(wanted, self._limit(slot, task), fair_share, largest_batch(task, slot.device))

    def may_join(self, slot: Slot, task: Task, others: Sequence[Task], fair_share: int) -> bool:
        is_allowed = replicas_in([task, *others]) <= min(self._limit(slot, task), fair_share)
        return is_allowed and has_room_for(task, others, slot.device)

    def _limit(self, slot: Slot, task: Task) -> int:
        return self._limits.get((slot, task.point.size), sys.maxsize)

    def learn(self, slot: Slot, work: float, seconds: float) -> None:
        self._work[slot] = work * min(LARGEST_GROWTH, self._seconds / seconds)

    def shrink(self, slot: Slot, tasks: Sequence[Task]) -> int:
        half = replicas_in(tasks) // 2
        self._limits[slot, tasks[0].point.size] = half
        return half
