"""The records for which a batch has to pause at a sample: snapshots, pairs, profiles, the exact method's patch."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.plain_counts import in_patch, states
from gpu_sllvm.engines.protocol import Batch
from gpu_sllvm.engines.task import Block


class Observers:
    def __init__(self, batch: Batch, checkpoint: Block | None) -> None:
        task = batch.task
        self._batch, self._records, self._sampling = batch, batch.records, task.sampling
        self.snapshots: Array | None = None  # of the batch's first replica
        if checkpoint and checkpoint.snapshots is not None:
            self.snapshots = checkpoint.snapshots.copy()
        elif not checkpoint and task.sampling.snapshots and task.replicas.start == task.snapshot_replica:
            self.snapshots = np.full((len(task.sampling.snapshots), *task.point.shape), -1, dtype=np.int8)
        self._patch = None if batch.counts_its_patch else task.sampling.patch

        chosen_times = task.sampling.correlations + task.sampling.profile
        if self.snapshots is not None:
            chosen_times += task.sampling.snapshots
        self._samples = np.flatnonzero(np.isin(task.sampling.times, chosen_times) | bool(self._patch))

    def next_sample(self, seen: int) -> int | None:
        """The first one at which the batch has to pause, after that many have been seen."""
        later = self._samples[np.searchsorted(self._samples, seen) :]
        return int(later[0]) if len(later) else None

    def look(self, sample: int) -> None:
        time = self._sampling.times[sample]
        is_running = self._records["predator_count"][:, sample] >= 0  # else the population limit has stopped it
        frame = _position(self._sampling.snapshots, time)
        if self.snapshots is not None and frame is not None and is_running[0]:
            self.snapshots[frame] = states(self._batch.occupations(0))
        if _position(self._sampling.correlations, time) is not None:
            self._add_pairs(is_running)
        if _position(self._sampling.profile, time) is not None:
            self._add_profiles(is_running)
        if self._patch:
            particles = self._batch.task.point.particles
            for index in np.flatnonzero(is_running).tolist():
                for name, occupation in zip(particles, self._batch.occupations(index), strict=True):
                    self._records[f"patch_{name}_count"][index, sample] = in_patch(occupation, self._patch)

    def _add_pairs(self, is_running: Array) -> None:
        names = ("pair_count", "species_count")
        self._add_to_sums(names, self._batch.pair_counts, is_running)

    def _add_profiles(self, is_running: Array) -> None:
        names = [f"{species}_profile_count" for species in self._batch.task.point.particles]
        self._add_to_sums(names, lambda indices: self._batch.profile_counts(indices).swapaxes(0, 1), is_running)

    def _add_to_sums(
        self,
        names: Sequence[str],
        count: Callable[[list[int]], Iterable[Array]],
        is_running: Array,
    ) -> None:
        """`count` gives an array for each name. A sum is -1 before the first look, and once its replica is stopped."""
        for name in names:
            self._records[name][~is_running] = -1
        if is_running.any():
            for name, found in zip(names, count(np.flatnonzero(is_running).tolist()), strict=True):
                sums = self._records[name]
                sums[is_running] = np.maximum(sums[is_running], 0) + found


def _position(ascending: tuple[int, ...], time: int) -> int | None:
    position = bisect_left(ascending, time)
    is_there = position < len(ascending) and ascending[position] == time
    return position if is_there else None
