"""Records that are taken from whole lattices, the same way for every engine."""

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.protocol import Batch, Job
from gpu_sllvm.models.observables import PAIRS


def pair_counts(predators: Array, prey: Array) -> tuple[Array, Array]:
    """Σ n_a(x) n_b(x ± r) over the sites and the axes for each pair, and Σ n(x) for each species."""
    fields = np.array([predators, prey, (predators == 0) & (prey == 0)], dtype=np.float64)
    size, dim = len(predators), predators.ndim
    power = np.zeros((len(PAIRS), size // 2 + 1))
    for axis in range(1, dim + 1):
        modes = np.fft.rfft(np.moveaxis(fields, axis, -1).reshape(3, -1, size))
        power += [2 * np.einsum("ij,ij->j", modes[a].conj(), modes[b]).real for a, b in PAIRS]
    pairs = np.fft.irfft(power, size)[:, : size // 2 + 1]
    return np.rint(pairs).astype(np.int64), fields.reshape(3, -1).sum(axis=1).astype(np.int64)


class Observers:
    def __init__(self, job: Job, snapshots: Array | None) -> None:
        """`snapshots` is filled from the job's first replica."""
        self._job, self._snapshots = job, snapshots
        self._sampling, self._times = job.sweep.sampling, job.sweep.times
        # The exact method keeps this record by itself, and far more cheaply.
        self._spread = "square_distance_sum" in job.records and job.point.method == "checkerboard"

    def samples(self) -> list[int]:
        """Those at which lattices are needed."""
        sampling = self._sampling
        chosen = sampling.correlations + (sampling.snapshots if self._snapshots is not None else ())
        return np.flatnonzero(np.isin(self._times, chosen) | bool(sampling.patch or self._spread)).tolist()

    def look(self, batch: Batch, sample: int) -> None:
        records, sampling, time = self._job.records, self._sampling, self._times[sample]
        is_correlated = time in sampling.correlations
        for index in range(len(self._job.replicas) if is_correlated or sampling.patch or self._spread else 1):
            if records["predator_count"][index, sample] < 0:  # stopped by the population limit
                if is_correlated:
                    records["pair_count"][index] = records["species_count"][index] = -1
                continue
            predators, prey = batch.occupations(index)
            if index == 0 and self._snapshots is not None and time in sampling.snapshots:
                self._snapshots[sampling.snapshots.index(time)] = (predators > 0) + np.int8(2) * (prey > 0)
            if is_correlated:
                for name, counts in zip(("pair_count", "species_count"), pair_counts(predators, prey), strict=True):
                    records[name][index] = np.maximum(records[name][index], 0) + counts
            if sampling.patch:
                corner = (slice(sampling.patch),) * predators.ndim
                records["patch_predator_count"][index, sample] = predators[corner].sum()
                records["patch_prey_count"][index, sample] = prey[corner].sum()
            if self._spread:
                size, places = len(predators), np.argwhere(predators)
                records["square_distance_sum"][index, sample] = ((places - size // 2) ** 2).sum()
                if np.isin(places, (0, size - 1)).any():
                    records["wrapped_at"][index] = np.fmin(records["wrapped_at"][index], time)
