"""How many replicas go into a batch. No choice made here can change a bit of the result."""

from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.ensemble.pool import Slot

BATCH_SECONDS = 2.0  # long enough that saving a batch costs nothing
LARGEST_GROWTH = 8  # from one batch to the next, since a very short one is timed badly
CPU_BATCH_BYTES, GPU_BATCH_BYTES = 2**24, 2**27  # on the host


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
        limit = self._limits.get((slot, task.point.size), wanted)
        return min(wanted, limit, fair_share, largest_batch(task, slot.device))

    def learn(self, slot: Slot, work: float, seconds: float) -> None:
        self._work[slot] = work * min(LARGEST_GROWTH, self._seconds / seconds)

    def shrink(self, slot: Slot, task: Task) -> int:
        half = len(task.replicas) // 2
        self._limits[slot, task.point.size] = half
        return half
