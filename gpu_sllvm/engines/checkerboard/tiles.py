"""What each back end of the checkerboard provides: a batch's tiles, and ways to run phases on them and count them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import plain_counts
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.plain_counts import PairCounts
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.restricted import Restricted

MOST_ROWS = 256  # samples in one call of `run`
PREDATORS, PREY = 0, 1  # the two words of a tile


def restricted(point: Point) -> Restricted:
    """The checkerboard covers no other model."""
    assert isinstance(point, Restricted)
    return point


@dataclass(frozen=True)
class Columns:
    """What is counted at each sample, in the order of kernels/checkerboard/counts.h."""

    waiting_times: int
    patch: int  # its side, or 0 for none
    spreading: bool

    @classmethod
    def of(cls, task: Task) -> Self:
        return cls(len(task.sampling.waiting), task.sampling.patch or 0, task.point.is_spreading)

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        fields: list[Any] = [("predators", "i8"), ("prey", "i8"), ("overlaps", "i8", (self.waiting_times,))]
        if self.patch:
            fields += [("patch_predators", "i8"), ("patch_prey", "i8")]
        if self.spreading:
            fields += [("square_distance_sum", "i8"), ("at_edge", "i8")]
        return np.dtype(fields)

    def __len__(self) -> int:
        return self.dtype.itemsize // 8


class Tiles(ABC):
    """`lattices` is [replica, tile, species], and `memories` the predators at [replica, waiting time, tile]."""

    first_stride: ClassVar[int] = 4  # phases in the first call of `run`, before its speed is known

    # A kernel's count of pairs costs each site in proportion to the side, and a Fourier transform only to its
    # logarithm. So beyond this side, which only chains reach, a back end with such a kernel takes the plain way too.
    longest_counted_side: ClassVar[int] = 0

    def __init__(self, task: Task, device: Device) -> None:
        self.device, self.replicas, self.key = device, task.replicas, task.point.stream_key()
        self.geometry, self.columns = Geometry.of(restricted(task.point)), Columns.of(task)
        self.lattices = self.allocate((len(task.replicas), self.geometry.tiles, 2))
        self.memories = self.allocate((len(task.replicas), self.columns.waiting_times, self.geometry.tiles))

    def allocate(self, shape: tuple[int, ...]) -> Array:
        """Words that are zero, where the back end works."""
        return np.zeros(shape, dtype=np.uint64)

    def read(self, words: Array) -> Array:
        return words

    def write(self, words: Array, values: Array) -> None:
        words[...] = values

    @abstractmethod
    def scatter(self, predator_below: int, prey_below: int) -> None:
        """A random start: a site's 32-bit word is held against the two bounds."""

    def start_randomly(self, point: Restricted) -> None:
        """At the point's densities."""
        self.scatter(round(point.predators * 2**32), round((point.predators + point.prey) * 2**32))

    @abstractmethod
    def run(self, phases: Array) -> Array:
        """Runs the phases in order. Returns their samples as [row, replica], with the fields of `columns`."""

    @classmethod
    def run_together(cls, group: Sequence[Self], phases_of_each: Sequence[Array]) -> list[Array]:
        """As `run`, for batches of one geometry on one device."""
        return [tiles.run(phases) for tiles, phases in zip(group, phases_of_each, strict=True)]

    def occupations(self, index: int) -> tuple[Array, Array]:
        words = self.read(self.lattices[index])
        return self.geometry.unpack(words[:, PREDATORS]), self.geometry.unpack(words[:, PREY])

    def pair_counts(self) -> PairCounts:
        """Of every replica."""
        return plain_counts.pair_counts_of_each(map(self.occupations, range(len(self.replicas))))

    def count_plainly(self, phase: np.void) -> Array:
        """The sample that follows a phase, for each replica, where NumPy can reach the words."""
        predators, prey = self.lattices[:, :, PREDATORS], self.lattices[:, :, PREY]
        if phase["remember"]:
            self.memories[:, phase["remembered"] - 1] = predators
        counts = np.zeros(len(self.replicas), self.columns.dtype)
        counts["predators"] = np.bitwise_count(predators).sum(axis=1)
        counts["prey"] = np.bitwise_count(prey).sum(axis=1)
        counts["overlaps"] = np.bitwise_count(self.memories & predators[:, np.newaxis]).sum(axis=2)
        if self.columns.patch or self.columns.spreading:
            for index, sample in enumerate(counts):
                self._count_sites(sample, *self.occupations(index))
        return counts

    def _count_sites(self, sample: np.void, predators: Array, prey: Array) -> None:
        if self.columns.patch:
            sample["patch_predators"] = plain_counts.in_patch(predators, self.columns.patch)
            sample["patch_prey"] = plain_counts.in_patch(prey, self.columns.patch)
        if self.columns.spreading:
            sample["square_distance_sum"] = plain_counts.square_distance_sum(predators)
            sample["at_edge"] = plain_counts.at_edge(predators)
