"""A model's mean field as a batch of one replica. It is cheap, so it has no state: a longer run starts anew."""

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.protocol import Job


class MeanFieldBatch:
    def __init__(self, job: Job) -> None:
        self._job = job

    def advance(self, samples: int) -> bool:
        sweep, records = self._job.sweep, self._job.records
        predators, prey = sweep.model.mean_field(self._job.point).solve(sweep.times)
        records["predator_solution"][:], records["prey_solution"][:] = predators, prey
        records["stopped_at"][:] = next(iter(sweep.times[np.isnan(prey)]), np.nan)
        return True

    def time(self) -> float:
        return float(self._job.sweep.times[-1])

    def occupations(self, index: int) -> tuple[Array, Array]:
        raise TypeError("a mean field has no lattice")

    def save(self) -> list[bytes]:
        return [b""]
