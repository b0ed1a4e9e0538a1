"""Observables in the plain way, from arrays with the occupation of each site.

The checkerboard's kernels get the same numbers from packed words, and the tests hold them against these.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.models.common.measurements import PAIRS, PAIRS_WITH_THIRD


class PairCounts(NamedTuple):
    """Of one lattice, or with a first axis for several."""

    pairs: Array  # [pair, r]: Σ n_a(x) n_b(x ± r) over the sites, the axes and both signs
    singles: Array  # [species]: Σ n(x)


def states(occupations: Sequence[Array]) -> Array:
    """0 for an empty site, and 1, 2 or 3 for its species. Where predators and prey can share a site, that is 3."""
    found = np.zeros(occupations[0].shape, dtype=np.int8)
    for state, occupation in enumerate(occupations, start=1):
        found += np.int8(state) * (occupation > 0)
    return found


def pair_counts(predators: Array, prey: Array, *third: Array) -> PairCounts:
    """By Fourier transforms along each axis."""
    empty = sum(third, predators + prey) == 0
    fields = np.array([predators, prey, empty, *third], dtype=np.float64)
    kinds = PAIRS_WITH_THIRD if third else PAIRS
    size = len(predators)
    distances = size // 2 + 1
    power = np.zeros((len(kinds), distances))
    for axis in range(1, predators.ndim + 1):
        lines = np.moveaxis(fields, axis, -1).reshape(len(fields), -1, size)
        modes = np.fft.rfft(lines)
        power += [2 * np.einsum("ij,ij->j", modes[a].conj(), modes[b]).real for a, b in kinds]
    pairs = np.fft.irfft(power, size)[:, :distances]
    singles = fields.reshape(len(fields), -1).sum(axis=1)
    return PairCounts(np.rint(pairs).astype(np.int64), singles.astype(np.int64))


def pair_counts_of_each(lattices: Iterable[Sequence[Array]]) -> PairCounts:
    each = [pair_counts(*occupations) for occupations in lattices]
    return PairCounts(np.stack([one.pairs for one in each]), np.stack([one.singles for one in each]))


def profile_counts(*occupations: Array) -> Array:
    """[species, x]: the particles on the sites whose last index is x."""
    return np.array([one.reshape(-1, len(one)).sum(axis=0, dtype=np.int64) for one in occupations])


def in_patch(occupation: Array, side: int) -> int:
    return int(occupation[(slice(side),) * occupation.ndim].sum())


def square_distance_sum(predators: Array) -> int:
    """Σ |x − centre|² over the predators."""
    centre = len(predators) // 2
    return int(((np.argwhere(predators) - centre) ** 2).sum())


def at_edge(predators: Array) -> int:
    """How many of the predators' coordinates are the first or the last."""
    last = len(predators) - 1
    return int(np.isin(np.argwhere(predators), (0, last)).sum())
