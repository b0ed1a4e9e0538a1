"""What each back end of the checkerboard provides: a batch's tiles, and ways to run phases on them and count them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import plain_counts
from gpu_sllvm.engines.checkerboard.geometry import Geometry, holding, shares_of
from gpu_sllvm.engines.checkerboard.rules import Rules, rules_of
from gpu_sllvm.engines.plain_counts import PairCounts
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.options.start import PREDATOR

MOST_ROWS = 256  # samples in one call of `run`


@dataclass(frozen=True)
class Columns:
    """What is counted at each sample, in the order of kernels/checkerboard/counts.h."""

    species: int
    waiting_times: int
    patch: int  # its side, or 0 for none
    spreading: bool

    @classmethod
    def of(cls, task: Task) -> Self:
        return cls(
            len(task.point.species),
            len(task.sampling.waiting),
            task.sampling.patch or 0,
            task.point.is_spreading,
        )

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        fields: list[Any] = [("species", "i8", (self.species,)), ("overlaps", "i8", (self.waiting_times,))]
        if self.patch:
            fields += [("in_patch", "i8", (self.species,))]
        if self.spreading:
            fields += [("square_distance_sum", "i8"), ("at_edge", "i8")]
        return np.dtype(fields)

    def __len__(self) -> int:
        return self.dtype.itemsize // 8


class Tiles(ABC):
    """`lattices` is [replica, tile, word], and `memories` the predators at [replica, waiting time, tile]."""

    first_stride: ClassVar[int] = 4  # phases in the first call of `run`, before its speed is known

    # A kernel's count of pairs costs each site in proportion to the side, and a Fourier transform only to its
    # logarithm. So beyond this side, which only chains reach, a back end with such a kernel takes the plain way too.
    longest_counted_side: ClassVar[int] = 0

    def __init__(self, task: Task, device: Device, rules: Rules | None = None) -> None:
        """Other rules than the point's own are for a trial of their kernel."""
        point = task.point
        self.device, self.replicas, self.key = device, task.replicas, point.stream_key()
        self.rules = rules or rules_of(point)
        self.geometry, self.columns = Geometry(point.size, point.dim, self.rules.table.hopping), Columns.of(task)
        self.lattices = self.allocate((len(task.replicas), self.geometry.tiles, 2))
        self.memories = self.allocate((len(task.replicas), self.columns.waiting_times, self.geometry.tiles))

    @property
    def shares(self) -> Array:
        return shares_of(self.rules.maps, self.geometry)

    def allocate(self, shape: tuple[int, ...]) -> Array:
        """Words that are zero, where the back end works."""
        return np.zeros(shape, dtype=np.uint64)

    def read(self, words: Array) -> Array:
        return words

    def write(self, words: Array, values: Array) -> None:
        words[...] = values

    @abstractmethod
    def scatter(self, predator_below: int, prey_below: int, third_below: int) -> None:
        """A random start: a site's 32-bit word is held against the three bounds."""

    def start_randomly(self, point: Point) -> None:
        """At the point's densities."""
        densities = [point.start_densities.get(name, 0) for name in ("predators", "prey", "third")]
        self.scatter(*(round(below * 2**32) for below in accumulate(densities)))

    @abstractmethod
    def run(self, phases: Array) -> Array:
        """Runs the phases in order. Returns their samples as [row, replica], with the fields of `columns`."""

    @classmethod
    def run_together(cls, group: Sequence[Self], phases_of_each: Sequence[Array]) -> list[Array]:
        """As `run`, for batches of one geometry on one device."""
        return [tiles.run(phases) for tiles, phases in zip(group, phases_of_each, strict=True)]

    def _sites_of_each_species(self, words: Array) -> list[Array]:
        return [holding(words, PREDATOR + species) for species in range(self.columns.species)]

    def occupations(self, index: int) -> tuple[Array, ...]:
        return tuple(map(self.geometry.unpack, self._sites_of_each_species(self.read(self.lattices[index]))))

    def pair_counts(self) -> PairCounts:
        """Of every replica."""
        return plain_counts.pair_counts_of_each(map(self.occupations, range(len(self.replicas))))

    def profile_counts(self) -> Array:
        """[replica, species, x]."""
        replicas = map(self.occupations, range(len(self.replicas)))
        return np.array([plain_counts.profile_counts(*occupations) for occupations in replicas])

    def count_plainly(self, phase: np.void) -> Array:
        """The sample that follows a phase, for each replica, where NumPy can reach the words."""
        species = self._sites_of_each_species(self.lattices)
        predators = species[0]
        if phase["remember"]:
            self.memories[:, phase["remembered"] - 1] = predators
        counts = np.zeros(len(self.replicas), self.columns.dtype)
        counts["species"] = np.bitwise_count(species).sum(axis=2).T
        counts["overlaps"] = np.bitwise_count(self.memories & predators[:, np.newaxis]).sum(axis=2)
        if self.columns.patch or self.columns.spreading:
            for index, sample in enumerate(counts):
                self._count_sites(sample, self.occupations(index))
        return counts

    def _count_sites(self, sample: np.void, occupations: tuple[Array, ...]) -> None:
        if self.columns.patch:
            sample["in_patch"] = [plain_counts.in_patch(one, self.columns.patch) for one in occupations]
        if self.columns.spreading:
            sample["square_distance_sum"] = plain_counts.square_distance_sum(occupations[0])
            sample["at_edge"] = plain_counts.at_edge(occupations[0])
