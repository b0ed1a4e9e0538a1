"""A batch of replicas under the checkerboard method, on any back end."""

from time import perf_counter

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.tiles import MOST_ROWS, Tiles, restricted
from gpu_sllvm.engines.checkerboard.window import Windows, windows
from gpu_sllvm.engines.protocol import BadStateError, Batch
from gpu_sllvm.engines.task import Block, Task

SECONDS_PER_CALL = 0.1
# A state opens with the phases done and the windows, so that it continues even if the default changes.
HEADER = np.dtype([("done", "<u8"), ("stages", "<u8"), ("windows", "<f8", (4, 2))])


class CheckerboardBatch(Batch):
    def __init__(self, task: Task, checkpoint: Block | None, tiles: Tiles) -> None:
        super().__init__(task, checkpoint)
        self._tiles = tiles
        self._done, self._stride = 0, 4
        point = restricted(task.point)
        in_force = windows(point)
        if checkpoint and checkpoint.states:
            self._done, in_force = self._restore(checkpoint.states)
        elif (start := point.start_lattice()) is not None:
            words = tiles.geometry.pack(start)
            for index in range(len(task.replicas)):
                tiles.write(tiles.lattices[index], words)
        else:
            tiles.scatter(round(point.predators * 2**32), round((point.predators + point.prey) * 2**32))
        self._schedule = Schedule(point, task.sampling, in_force)

    def _restore(self, states: list[bytes]) -> tuple[int, Windows]:
        tiles, count = self._tiles, self._tiles.geometry.tiles
        for index, state in enumerate(states):
            if len(state) != HEADER.itemsize + 8 * count * (2 + tiles.waiting_times) or not state.startswith(
                states[0][: HEADER.itemsize],
            ):
                raise BadStateError("a saved lattice does not fit these settings")
            words = np.frombuffer(state, dtype="<u8", offset=HEADER.itemsize)
            tiles.write(tiles.lattices[index], words[: 2 * count].reshape(count, 2))
            if tiles.waiting_times:
                tiles.write(tiles.memories[index], words[2 * count :].reshape(-1, count))
        done, stages, stored = np.frombuffer(states[0], dtype=HEADER, count=1)[0]
        return int(done), stored[:stages].tolist()

    def advance(self, samples: int) -> bool:
        schedule, records = self._schedule, self.records
        first = schedule.samples_after(self._done)
        if first >= samples:
            return True
        end = min(self._done + self._stride, schedule.phases_for(min(samples, first + MOST_ROWS)))
        last = schedule.samples_after(end)

        began = perf_counter()
        counts = self._tiles.run(schedule.phases(self._done, end), last - first).astype(np.int64)
        fitting = (end - self._done) * SECONDS_PER_CALL / (perf_counter() - began)
        self._done, self._stride = end, int(max(1, min(fitting, 4 * self._stride, 2**16)))

        records["predator_count"][:, first:last] = counts[:, :, 0].T
        records["prey_count"][:, first:last] = counts[:, :, 1].T
        reached = np.less_equal.outer(self.task.sampling.waiting, self.task.sampling.times[first:last])
        records["overlap_count"][:, :, first:last] = np.where(reached, counts[:, :, 2:].transpose(1, 2, 0), -1)
        return last >= samples

    def time(self) -> float:
        return self._schedule.time_after(self._done)

    def occupations(self, index: int) -> tuple[Array, Array]:
        words = self._tiles.read(self._tiles.lattices[index])
        return self._tiles.geometry.unpack(words[:, 0]), self._tiles.geometry.unpack(words[:, 1])

    def save(self) -> list[bytes]:
        tiles, in_force = self._tiles, self._schedule.windows
        header = np.array((self._done, len(in_force), np.resize(in_force, (4, 2))), dtype=HEADER).tobytes()
        both = zip(tiles.read(tiles.lattices), tiles.read(tiles.memories), strict=True)
        return [b"".join([header, lattice.tobytes(), memories.tobytes()]) for lattice, memories in both]
