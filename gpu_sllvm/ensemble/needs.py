"""The memory and the disk that a sweep will need, worked out before it starts.

The factors count the copies that the code holds at its peak. experiments/engine/growth.py measures that peak.
"""

import math
import shutil
from dataclasses import dataclass
from pathlib import Path

from gpu_sllvm import machine
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.task import Task
from gpu_sllvm.ensemble.batching import largest_batch, replica_bytes
from gpu_sllvm.ensemble.pool import Slot
from gpu_sllvm.errors import InputError
from gpu_sllvm.machine import MIB
from gpu_sllvm.results import averages
from gpu_sllvm.results.layout import group_size
from gpu_sllvm.results.parts import list_parts, parts_folder
from gpu_sllvm.sweeps.sweep import Sweep

INTERPRETER_BYTES = 60 * MIB  # Python with NumPy and h5py
BYTES_PER_POINT = 4000  # its settings, tasks and names of parts
BYTES_PER_SAMPLE = 100  # in the schedule of each batch
BYTES_PER_REPLICA = 16  # the replica axis, in the file and in the result
RESERVED_BY_A_THREAD = 80 * MIB  # its stack and its own heap, of which little is ever used
BATCH_COPIES = 2  # on the device, and as a block
AVERAGING_COPIES = 3  # of the records that are being averaged: as they are, as real numbers, and scaled
SUMS_COPIES = 1.15  # with the arrays in between; a point that is partly at a checkpoint briefly takes more
MAP_COPIES = 3  # as it was given, as the output gives it back, and in the form that an engine takes
UNPACKED_SITE_BYTES, TRANSFORMED_SITE_BYTES = 8, 100


def in_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} PiB"


@dataclass(frozen=True)
class Needs:
    """In bytes."""

    memory: float
    address_space: float  # beyond what the process has now
    disk: float

    @property
    def fits_in_memory(self) -> bool:
        return self.memory <= machine.usable_memory() and self.address_space <= machine.free_address_space()


def _bytes_per_site_in_view(sweep: Sweep, slot: Slot) -> int:
    """While an observer has a lattice unpacked."""
    point, sampling = sweep.largest_point, sweep.sampling
    counts_packed = method_of(point).counts_packed(point, slot.device.backend)
    if sampling.correlations and not counts_packed:
        return TRANSFORMED_SITE_BYTES
    unpacks_to_count = (sampling.patch or sampling.profile) and not counts_packed
    return UNPACKED_SITE_BYTES if sampling.snapshots or unpacks_to_count else 0


def needs(sweep: Sweep, slots: list[Slot], keep_state: bool) -> Needs:
    """As if every point were the largest."""
    point, sampling, observables = sweep.largest_point, sweep.sampling, sweep.observables
    points, replicas = len(sweep.points), sweep.ensemble.replicas
    task = Task(point, sampling, sweep.ensemble.indices, keep_state)
    busy_slots = slots[: points * replicas]
    replicas_at_work = 0
    for slot in busy_slots:
        available = points * replicas if slot.device.backend == "cuda" else replicas  # a GPU takes points together
        replicas_at_work += min(available, largest_batch(task, slot.device))
    replicas_at_work = min(replicas_at_work, points * replicas)

    state = method_of(point).state_bytes(point, sampling)
    snapshots = len(sampling.snapshots) * point.sites
    in_view = point.sites * sum(_bytes_per_site_in_view(sweep, slot) for slot in busy_slots)
    batches = replicas_at_work * replica_bytes(task)
    per_slot = 2 * state + BYTES_PER_SAMPLE * len(sampling.times)  # a checkpoint copies a state
    at_work = BATCH_COPIES * (batches + snapshots) + len(busy_slots) * per_slot + in_view

    values = sum(math.prod(observables.shape(quantity.axes)) for quantity in observables.quantities.values())
    means_and_errors = 2 * 8 * values * points
    sums = SUMS_COPIES * averages.bytes_held(observables) * min(points, max(1, len(busy_slots)))
    averaging = AVERAGING_COPIES * min(replicas, group_size(sweep, point)) * observables.bytes_per_replica
    books = BYTES_PER_POINT * points + BYTES_PER_REPLICA * replicas
    maps = sum(one.factors.nbytes for one in sweep.maps.values())
    data = at_work + sums + averaging + means_and_errors + books + MAP_COPIES * maps

    # Counts are halved in the parts and compressed in the output, and both exist together at the end.
    # A checkpoint and the output are each there twice for a moment.
    stored_per_replica = observables.bytes_per_replica + (2 * state if keep_state else 0)
    finished = points * (replicas * stored_per_replica + 2 * snapshots)
    disk = finished + 2 * (batches + len(busy_slots) * state + means_and_errors + maps) + BYTES_PER_REPLICA * replicas
    return Needs(INTERPRETER_BYTES + data, data + RESERVED_BY_A_THREAD * len(slots), disk)


def check_room(needed: Needs, output: Path | None) -> None:
    less = "Take a smaller --size, fewer --workers, or fewer samples (--every), --snapshots or points"
    if needed.memory > (usable := machine.usable_memory()):
        raise InputError(
            f"this sweep needs about {in_bytes(needed.memory)} of memory, and this job has {in_bytes(usable)}. {less}",
        )
    if needed.address_space > (allowed := machine.free_address_space()):
        raise InputError(
            f"this sweep needs about {in_bytes(needed.address_space)} more of virtual memory, and the job's limit "
            f"(ulimit -v or -d) leaves {in_bytes(max(0, allowed))}. {less}",
        )
    written = 0
    if output:
        written = sum(path.stat().st_size for paths in list_parts(parts_folder(output)).values() for path in paths)
    free = shutil.disk_usage(output.resolve().parent if output else Path()).free
    if needed.disk - written > free:
        raise InputError(
            f"this sweep needs about {in_bytes(needed.disk)} of disk, and {in_bytes(free)} are free. "
            "Take fewer --replicas, fewer samples (--every), or an --output elsewhere",
        )
