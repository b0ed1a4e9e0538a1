"""Records that are taken from whole lattices, the same way for every method."""

from bisect import bisect_left

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.protocol import Batch
from gpu_sllvm.engines.task import Block
from gpu_sllvm.models.common.measurements import PAIRS


def pair_counts(predators: Array, prey: Array) -> tuple[Array, Array]:
    """Σ n_a(x) n_b(x ± r) over the sites and the axes for each pair, and Σ n(x) for each species."""
    empty = (predators == 0) & (prey == 0)
    fields = np.array([predators, prey, empty], dtype=np.float64)
    size = len(predators)
    distances = size // 2 + 1
    power = np.zeros((len(PAIRS), distances))
    for axis in range(1, predators.ndim + 1):
        lines = np.moveaxis(fields, axis, -1).reshape(len(fields), -1, size)
        modes = np.fft.rfft(lines)
        power += [2 * np.einsum("ij,ij->j", modes[a].conj(), modes[b]).real for a, b in PAIRS]
    pairs = np.fft.irfft(power, size)[:, :distances]
    singles = fields.reshape(len(fields), -1).sum(axis=1)
    return np.rint(pairs).astype(np.int64), singles.astype(np.int64)


class Observers:
    def __init__(self, batch: Batch, checkpoint: Block | None) -> None:
        task = batch.task
        self._batch, self._records, self._sampling = batch, batch.records, task.sampling
        self.snapshots: Array | None = None  # of the batch's first replica
        if checkpoint and checkpoint.snapshots is not None:
            self.snapshots = checkpoint.snapshots.copy()
        elif not checkpoint and task.sampling.snapshots and task.replicas.start == task.snapshot_replica:
            self.snapshots = np.full((len(task.sampling.snapshots), *task.point.shape), -1, dtype=np.int8)
        self._follows_spreading = task.point.is_spreading and not batch.records_spreading
        self._looks_always = bool(task.sampling.patch) or self._follows_spreading

        chosen_times = task.sampling.correlations
        if self.snapshots is not None:
            chosen_times += task.sampling.snapshots
        self._samples = np.flatnonzero(np.isin(task.sampling.times, chosen_times) | self._looks_always)

    def next_sample(self, seen: int) -> int | None:
        """The first one at which lattices are needed, after that many have been seen."""
        later = self._samples[np.searchsorted(self._samples, seen) :]
        return int(later[0]) if len(later) else None

    def look(self, sample: int) -> None:
        time = self._sampling.times[sample]
        is_correlated = _position(self._sampling.correlations, time) is not None
        replicas = len(self._batch.task.replicas) if is_correlated or self._looks_always else 1
        for index in range(replicas):
            if self._records["predator_count"][index, sample] < 0:  # stopped by the population limit
                if is_correlated:
                    self._records["pair_count"][index] = -1
                    self._records["species_count"][index] = -1
                continue
            predators, prey = self._batch.occupations(index)
            if index == 0:
                self._take_snapshot(time, predators, prey)
            if is_correlated:
                self._add_pairs(index, predators, prey)
            if self._sampling.patch:
                patch = (slice(self._sampling.patch),) * predators.ndim
                self._records["patch_predator_count"][index, sample] = predators[patch].sum()
                self._records["patch_prey_count"][index, sample] = prey[patch].sum()
            if self._follows_spreading:
                self._measure_spreading(index, sample, predators)

    def _take_snapshot(self, time: int, predators: Array, prey: Array) -> None:
        frame = _position(self._sampling.snapshots, time)
        if self.snapshots is not None and frame is not None:
            self.snapshots[frame] = (predators > 0) + np.int8(2) * (prey > 0)

    def _add_pairs(self, index: int, predators: Array, prey: Array) -> None:
        pairs, singles = pair_counts(predators, prey)
        for name, counts in (("pair_count", pairs), ("species_count", singles)):
            so_far = np.maximum(self._records[name][index], 0)  # it is -1 before the first look
            self._records[name][index] = so_far + counts

    def _measure_spreading(self, index: int, sample: int, predators: Array) -> None:
        size, places = len(predators), np.argwhere(predators)
        self._records["square_distance_sum"][index, sample] = ((places - size // 2) ** 2).sum()
        if np.isin(places, (0, size - 1)).any():
            wrapped_at = self._records["wrapped_at"]
            wrapped_at[index] = np.fmin(wrapped_at[index], self._sampling.times[sample])


def _position(ascending: tuple[int, ...], time: int) -> int | None:
    position = bisect_left(ascending, time)
    is_there = position < len(ascending) and ascending[position] == time
    return position if is_there else None
