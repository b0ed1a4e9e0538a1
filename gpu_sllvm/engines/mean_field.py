"""A model's mean field as a batch of one replica. It is cheap, so it has no state: a longer run starts anew."""

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.protocol import Batch, Device, Method
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.mean_fields.integration import require_few_pieces
from gpu_sllvm.options.option import MEAN_FIELD


class MeanFieldBatch(Batch):
    def advance(self, samples: int) -> bool:
        times = self.task.sampling.times
        densities = self.task.point.mean_field().solve(times)
        for species, density in zip(self.task.point.particles, densities, strict=True):
            self.records[f"{species}_solution"][:] = density
        unsolved = times[np.isnan(densities[0])]
        self.records["stopped_at"][:] = unsolved[0] if len(unsolved) else np.nan
        return True

    def time(self) -> float:
        return float(self.task.sampling.steps)

    def occupations(self, index: int) -> tuple[Array, Array]:
        raise TypeError("a mean field has no lattice")

    def save(self) -> list[bytes]:
        return [b""]


class MeanFieldMethod(Method):
    name = MEAN_FIELD
    backends = ("numpy", "cpu")

    def is_a_good_choice(self, point: Point) -> bool:
        """It is no simulation, so it must be asked for."""
        return False

    def check_limits(self, point: Point, sampling: Sampling) -> None:
        point.mean_field()
        if isinstance(point, PointInEnvironment):
            require_few_pieces(point.rates(), -point.burn_in, sampling.steps)

    def open_batch(self, task: Task, device: Device, checkpoint: Block | None = None) -> Batch:
        return MeanFieldBatch(task, checkpoint)

    def state_bytes(self, point: Point, sampling: Sampling) -> int:
        return 0
