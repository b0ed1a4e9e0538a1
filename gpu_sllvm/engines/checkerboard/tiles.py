"""What each back end of the checkerboard provides: a batch's tiles, and a way to run phases on them."""

from abc import ABC, abstractmethod

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.restricted import Restricted

MOST_ROWS = 256  # samples in one call of `run`


def restricted(point: Point) -> Restricted:
    """The checkerboard covers no other model."""
    assert isinstance(point, Restricted)
    return point


class Tiles(ABC):
    """`lattices` is [replica, tile, species], and `memories` the predators at [replica, waiting time, tile]."""

    def __init__(self, task: Task, device: Device) -> None:
        self.geometry = Geometry.of(restricted(task.point))
        self.key, self.replicas, self.threads = task.point.stream_key(), task.replicas, device.threads
        self.waiting_times = len(task.sampling.waiting)
        self.lattices = self.allocate((len(task.replicas), self.geometry.tiles, 2))
        self.memories = self.allocate((len(task.replicas), self.waiting_times, self.geometry.tiles))

    def allocate(self, shape: tuple[int, ...]) -> Array:
        return np.zeros(shape, dtype=np.uint64)

    def read(self, words: Array) -> Array:
        return words

    def write(self, words: Array, values: Array) -> None:
        words[...] = values

    @abstractmethod
    def scatter(self, predator_below: int, prey_below: int) -> None:
        """A random start: a site's 32-bit word is held against the two bounds."""

    @abstractmethod
    def run(self, phases: Array, rows: int) -> Array:
        """Returns [row, replica]: the predators, the prey, and the overlap with each waiting time."""
