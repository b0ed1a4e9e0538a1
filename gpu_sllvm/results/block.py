"""The unit in which results travel: from a worker to a part, and from parts or files to a result."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple

from gpu_sllvm.arrays import Array
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.sweep import Sweep, stream_key


class Origin(NamedTuple):
    version: str
    stream_version: int
    backend: str
    device: str


@dataclass(frozen=True)
class Block:
    """Consecutive replicas of one point, finished or at a checkpoint."""

    identity: str
    replicas: range
    times: Array  # the samples that it was run for
    time: float  # how far it has come
    samples_seen: int  # all their records are taken
    records: dict[str, Array]
    origins: frozenset[Origin]
    states: list[bytes] | None = None
    snapshots: Array | None = None  # of its first replica

    @property
    def finished(self) -> bool:
        return self.samples_seen == len(self.times)

    def padded_records(self, sweep: Sweep, point: Point) -> dict[str, Array]:
        """A copy, with room for the samples that a longer run has added."""
        records = sweep.blank_records(point, len(self.replicas))
        for name, earlier in self.records.items():
            records[name][tuple(map(slice, earlier.shape))] = earlier
        return records

    def only(self, replicas: range) -> Block:
        rows = slice(replicas.start - self.replicas.start, replicas.stop - self.replicas.start)
        return replace(
            self,
            replicas=replicas,
            records={name: values[rows] for name, values in self.records.items()},
            states=self.states and self.states[rows],
            snapshots=self.snapshots if rows.start == 0 else None,
        )


def identity(sweep: Sweep, point: Point) -> str:
    """Equal for blocks that belong together, whatever their replicas and however far they were run."""
    sampling = sweep.sampling
    recorded = (sampling.waiting, sampling.snapshots, sampling.correlations, sampling.patch)
    text = repr((stream_key(point), point.method, point.window, point.population_limit, recorded))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def take(missing: list[range], wanted: range) -> list[range]:
    """Removes from `missing` what `wanted` covers, and returns it."""
    taken = [range(max(gap.start, wanted.start), min(gap.stop, wanted.stop)) for gap in missing]
    sides = [
        side
        for gap in missing
        for side in (range(gap.start, min(gap.stop, wanted.start)), range(max(gap.start, wanted.stop), gap.stop))
    ]
    missing[:] = filter(None, sides)
    return list(filter(None, taken))
