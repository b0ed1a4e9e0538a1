"""A batch of replicas under the checkerboard method, on any back end."""

from collections.abc import Sequence
from time import perf_counter
from typing import Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.rules import tiled
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.tiles import MOST_ROWS, Tiles
from gpu_sllvm.engines.checkerboard.window import Windows, windows
from gpu_sllvm.engines.plain_counts import PairCounts
from gpu_sllvm.engines.protocol import BadStateError, Batch
from gpu_sllvm.engines.task import Block, Task

# A call of `Tiles.run` makes a stride of phases, and cannot be interrupted. Strides grow until one takes this long.
SECONDS_PER_CALL = 0.1
STRIDE_GROWTH, LONGEST_STRIDE = 8, 2**16

# A state opens with the phases done and the windows, so that it continues even if the default changes.
OPENING = np.dtype([("done", "<u8"), ("stages", "<u8")])
LEAST_ROOM = 4  # for windows


def _header(stages: int) -> np.dtype[np.void]:
    return np.dtype([("opening", OPENING), ("windows", "<f8", (max(stages, LEAST_ROOM), 2))])


class CheckerboardBatch(Batch):
    counts_its_patch = True

    def __init__(self, task: Task, checkpoint: Block | None, tiles: Tiles) -> None:
        super().__init__(task, checkpoint)
        self._tiles = tiles
        self._phases_done, self._stride = 0, tiles.first_stride
        point = tiled(task.point)
        in_force = windows(point)
        if checkpoint and checkpoint.states:
            self._phases_done, in_force = self._restore(checkpoint.states)
        elif (start := point.start_lattice()) is not None:
            tiles.write(tiles.lattices, tiles.geometry.pack(start))
        else:
            tiles.start_randomly(point)
        self._schedule = Schedule(point, task.sampling, in_force)

    def _restore(self, states: list[bytes]) -> tuple[int, Windows]:
        """A state is the header, the lattice's words, and those of its memories."""
        tiles, count = self._tiles, self._tiles.geometry.tiles
        ((done, stages),) = np.frombuffer(states[0][: OPENING.itemsize].ljust(OPENING.itemsize), OPENING).tolist()
        layout = _header(min(stages, len(states[0])))
        header = states[0][: layout.itemsize]
        length = layout.itemsize + 8 * count * (2 + tiles.columns.waiting_times)
        for index, state in enumerate(states):
            if len(state) != length or not state.startswith(header):
                raise BadStateError("a saved lattice does not fit these settings")
            words = np.frombuffer(state, dtype="<u8", offset=layout.itemsize)
            tiles.write(tiles.lattices[index], words[: 2 * count].reshape(count, 2))
            if tiles.columns.waiting_times:
                tiles.write(tiles.memories[index], words[2 * count :].reshape(-1, count))
        (stored,) = np.frombuffer(header, dtype=layout)
        return done, stored["windows"][:stages].tolist()

    def save(self) -> list[bytes]:
        tiles, in_force = self._tiles, self._schedule.windows
        layout = _header(len(in_force))
        padded = np.resize(in_force, layout["windows"].shape)
        header = np.array(((self._phases_done, len(in_force)), padded), dtype=layout).tobytes()
        both = zip(tiles.read(tiles.lattices), tiles.read(tiles.memories), strict=True)
        return [b"".join([header, lattice.tobytes(), memories.tobytes()]) for lattice, memories in both]

    @property
    def _samples_taken(self) -> int:
        return self._schedule.samples_after(self._phases_done)

    def advance(self, samples: int) -> bool:
        (has_arrived,) = self.advance_together([self], [samples])
        return has_arrived

    @classmethod
    def advance_together(cls, batches: Sequence[Self], samples: Sequence[int]) -> list[bool]:
        targets = dict(zip(batches, samples, strict=True))
        behind = [batch for batch in batches if batch._samples_taken < targets[batch]]
        if behind:
            began, stride = perf_counter(), min(batch._stride for batch in behind)
            phases = [batch._next_phases(stride, targets[batch]) for batch in behind]
            group = [batch._tiles for batch in behind]
            counts = group[0].run_together(group, phases)

            fitting = max(map(len, phases)) * SECONDS_PER_CALL / (perf_counter() - began)
            next_stride = int(max(1, min(fitting, STRIDE_GROWTH * stride, LONGEST_STRIDE / len(behind))))
            for batch, own_phases, own_counts in zip(behind, phases, counts, strict=True):
                batch._record(own_counts)
                batch._phases_done += len(own_phases)
                batch._stride = next_stride
        return [batch._samples_taken >= targets[batch] for batch in batches]

    def _next_phases(self, stride: int, samples: int) -> Array:
        latest_end = self._schedule.phases_for(min(samples, self._samples_taken + MOST_ROWS))
        return self._schedule.phases(self._phases_done, min(self._phases_done + stride, latest_end))

    def _record(self, counts: Array) -> None:
        """`counts` is [row, replica], with the next samples in its rows."""
        if not len(counts):
            return
        samples = slice(self._samples_taken, self._samples_taken + len(counts))
        sampling, columns = self.task.sampling, self._tiles.columns
        times = sampling.times[samples]
        for index, name in enumerate(self.task.point.particles):
            self.records[f"{name}_count"][:, samples] = counts["species"][:, :, index].T
            if columns.patch:
                self.records[f"patch_{name}_count"][:, samples] = counts["in_patch"][:, :, index].T

        is_reached = np.less_equal.outer(sampling.waiting, times)
        overlaps = np.moveaxis(counts["overlaps"], 0, -1)
        self.records["overlap_count"][:, :, samples] = np.where(is_reached, overlaps, -1)
        if columns.spreading:
            self.records["square_distance_sum"][:, samples] = counts["square_distance_sum"].T
            times_at_edge = np.where(counts["at_edge"].T > 0, times, np.nan)
            wrapped_at = self.records["wrapped_at"]
            wrapped_at[:] = np.fmin(wrapped_at, np.fmin.reduce(times_at_edge, axis=1))

    def time(self) -> float:
        return self._schedule.time_after(self._phases_done)

    def occupations(self, index: int) -> tuple[Array, ...]:
        return self._tiles.occupations(index)

    def pair_counts(self, indices: list[int]) -> PairCounts:
        found = self._tiles.pair_counts()
        return PairCounts(found.pairs[indices], found.singles[indices])

    def profile_counts(self, indices: list[int]) -> Array:
        return self._tiles.profile_counts()[indices]
