"""What goes to an engine, a task, and what comes back, a block."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from gpu_sllvm.arrays import Array, corner
from gpu_sllvm.models.common.observables import Observables
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling


@dataclass(frozen=True)
class Task:
    """Consecutive replicas of one point that are still to be run."""

    point: Point
    sampling: Sampling
    replicas: range
    keep_state: bool = False  # the states are wanted at the end too, not only at a checkpoint
    snapshot_replica: int = -1
    elapsed: float = 0.0  # the MCS that they have run so far, the burn-in included
    part: str = ""  # the name of the file with their checkpoint, if they have begun

    @property
    def observables(self) -> Observables:
        return self.point.observables(self.sampling)

    @property
    def keeps_lattices(self) -> bool:
        """Otherwise an engine may discard each replica that it has finished."""
        return self.keep_state or self.sampling.needs_lattices

    def work_until(self, time: float) -> float:
        """The site-MCS that take these replicas to a time."""
        steps = max(0.0, time + self.point.burn_in - self.elapsed)
        return float(len(self.replicas) * self.point.sites * steps)

    @property
    def work_left(self) -> float:
        return self.work_until(self.sampling.steps)

    def split(self, count: int) -> tuple[Self, Self]:
        """The first `count` replicas, and the rest."""
        return replace(self, replicas=self.replicas[:count]), replace(self, replicas=self.replicas[count:])


class Origin(NamedTuple):
    """What has made some data."""

    version: str
    stream_version: int
    backend: str
    device: str


@dataclass(frozen=True)
class Block:
    """The data of consecutive replicas of one point, finished or at a checkpoint."""

    replicas: range
    times: Array  # the samples that they were run for
    time: float  # how far they have come
    samples_seen: int  # all records of these samples are taken
    records: dict[str, Array]
    origins: frozenset[Origin]
    states: list[bytes] | None = None
    snapshots: Array | None = None  # of the first replica

    @property
    def finished(self) -> bool:
        return self.samples_seen == len(self.times)

    def padded_records(self, observables: Observables) -> dict[str, Array]:
        """A copy, with room for the samples that a longer run has added."""
        records = observables.blank_records(len(self.replicas))
        for name, earlier in self.records.items():
            records[name][corner(earlier.shape)] = earlier
        return records

    def only(self, replicas: range) -> Self:
        rows = slice(replicas.start - self.replicas.start, replicas.stop - self.replicas.start)
        return replace(
            self,
            replicas=replicas,
            records={name: values[rows] for name, values in self.records.items()},
            states=None if self.states is None else self.states[rows],
            snapshots=self.snapshots if rows.start == 0 else None,
        )
