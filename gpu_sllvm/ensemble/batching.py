"""How many replicas go into a batch. No choice made here can change a bit of the result."""

from gpu_sllvm.engines import backends
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.ensemble.ledger import Ledger, Piece
from gpu_sllvm.ensemble.pool import Slot
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.sweep import Sweep

BATCH_SECONDS = 2.0  # long enough that saving a batch costs nothing
CPU_BATCH_BYTES, GPU_BATCH_BYTES = 2**24, 2**27  # on the host


def replica_bytes(sweep: Sweep, point: Point, keep_state: bool) -> int:
    """What each replica adds to a batch. The exact method holds only one lattice at a time, if it may."""
    is_held = point.method != "exact" or keep_state or sweep.sampling.needs_lattices
    return is_held * backends.state_bytes(sweep, point) + sweep.record_bytes(point)


def largest_batch(sweep: Sweep, point: Point, device: Device, keep_state: bool) -> int:
    """A GPU takes what fills it and no more, so that replicas finish steadily and checkpoints stay small."""
    each = replica_bytes(sweep, point, keep_state)
    if device.backend == "cuda":
        return max(1, min(backends.full_batch(sweep, point, device), GPU_BATCH_BYTES // each))
    return max(1, CPU_BATCH_BYTES // each)


class BatchSizes:
    def __init__(self, sweep: Sweep, keep_state: bool, task_seconds: float) -> None:
        self._sweep, self._keep_state, self._seconds = sweep, keep_state, min(BATCH_SECONDS, task_seconds / 2)
        self._work: dict[Slot, float] = {}  # site-MCS that take about the wanted time
        self._limits: dict[tuple[Slot, int], int] = {}

    def next(self, slot: Slot, piece: Piece, fair_share: int) -> int:
        sweep, point = self._sweep, piece.point
        each = Ledger.work(piece.split(1)[0], sweep.times[-1]) or 1
        wanted = max(backends.full_batch(sweep, point, slot.device), int(self._work.get(slot, 0) / each))
        if piece.part:  # a checkpoint stays together if it can
            wanted = len(piece.replicas)
        limit = self._limits.get((slot, point.size), wanted)
        return min(wanted, limit, fair_share, largest_batch(sweep, point, slot.device, self._keep_state))

    def learn(self, slot: Slot, work: float, seconds: float) -> None:
        self._work[slot] = work * min(8, self._seconds / seconds)

    def shrink(self, slot: Slot, piece: Piece) -> int:
        self._limits[slot, piece.point.size] = len(piece.replicas) // 2
        return len(piece.replicas) // 2
