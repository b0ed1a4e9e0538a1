"""The `cuda` back end: kernels/checkerboard/gpu.cu through CuPy.

Launches are queued without waiting, and counts gather on the device, so a call of `run` waits only at its end.
Batches of different points share their launches: launch k makes the k-th phase of each.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.compiled import KINDS, CompiledTiles
from gpu_sllvm.engines.checkerboard.cuda_device import (
    BLOCK,
    WARPS_IN_BLOCK,
    Kernel,
    advance_kernel,
    kernel_for,
    loaded,
    on,
    resident_warps,
)
from gpu_sllvm.engines.checkerboard.geometry import SITES_PER_TILE, Geometry
from gpu_sllvm.engines.checkerboard.tiles import MOST_ROWS, Columns
from gpu_sllvm.engines.protocol import STREAMS_PER_GPU, Device, Gpu

COUNTED_BY_WARP = 1024  # tiles, as in the kernel
USABLE_MEMORY = 0.8  # of what is free


def _divide_up(total: Any, each: Any) -> Any:
    """For whole numbers, or arrays of them."""
    return (total + each - 1) // each


def full_batch(device: Device, geometry: Geometry, columns: Columns, maps: int = 0) -> int:
    """The fewest replicas that keep the device full, or as many as fit in its free memory.

    The device may be on another machine, so the built-in kernel stands in for a user's, which has no more warps.
    """
    warps = device.gpu.resident_warps[advance_kernel(geometry.dim, geometry.hopping)]
    wanted = _divide_up(warps * device.gpu.full_share, geometry.places)
    shared_bytes = 4 * (1 + 2 * geometry.dim + maps * SITES_PER_TILE) * geometry.tiles  # the table, and the maps
    room = USABLE_MEMORY * device.gpu.free_bytes / STREAMS_PER_GPU - shared_bytes
    state_words = (2 + columns.waiting_times) * geometry.tiles
    count_words = max(MOST_ROWS * len(columns), KINDS * geometry.size)  # the last for pairs or profiles
    fitting = room // (8 * (state_words + count_words))
    return int(max(1, min(wanted, fitting)))


def _side_by_side(phases_of_each: Sequence[Array]) -> Array:
    """[launch, batch]. Where a batch has run out of phases, there is one with the number 0 and no sample."""
    table = np.zeros((max(map(len, phases_of_each)), len(phases_of_each)), phases_of_each[0].dtype)
    table["row"] = -1
    for column, phases in enumerate(phases_of_each):
        table[: len(phases), column] = phases
    return table


def _shares(gpu: Gpu, resident: int, candidates: Array) -> Array:
    """The tiles that a warp tests in each launch, for the tiles of the colour at [launch, batch].

    All warps should be resident at once, so that no straggler runs on an empty device.
    """
    lost_to_whole_blocks = WARPS_IN_BLOCK * np.count_nonzero(candidates, axis=1)
    warps = np.maximum(resident - lost_to_whole_blocks, resident // 2)
    return np.asarray(np.maximum(_divide_up(candidates.sum(axis=1), warps), gpu.least_share))


def _upload(cupy: Any, structs: Array) -> Any:
    """CuPy has no arrays of structs, so they go as bytes."""
    return cupy.asarray(structs.reshape(-1).view(np.uint8))


class CudaTiles(CompiledTiles):
    first_stride = 256
    longest_counted_side = 2**20

    def allocate(self, shape: tuple[int, ...]) -> Any:
        with on(self.device) as cupy:
            return cupy.zeros(shape, dtype=np.uint64)

    def read(self, words: Any) -> Array:
        with on(self.device):
            return np.asarray(words.get())

    def write(self, words: Any, values: Array) -> None:
        with on(self.device):
            words.set(np.ascontiguousarray(np.broadcast_to(values, words.shape), dtype=np.uint64))

    def address(self, array: Any) -> int:
        return int(array.data.ptr)

    @cached_property
    def _lasting_arrays(self) -> dict[str, Any]:
        with on(self.device) as cupy:
            arrays = {"table": cupy.asarray(self.geometry.table)}
            if self.rules.maps:
                arrays["shares"] = cupy.asarray(self.shares)
        return arrays

    @cached_property
    def _kernel(self) -> Kernel:
        return kernel_for(self.rules, self.geometry.dim)

    def _launch_alone(self, name: str, threads: int, *arguments: Any) -> None:
        with on(self.device) as cupy:
            blocks = _divide_up(threads, BLOCK)
            loaded(self.device.index, Kernel(name))((blocks, 1), (BLOCK,), (_upload(cupy, self.struct()), *arguments))

    def scatter(self, predator_below: int, prey_below: int, third_below: int) -> None:
        threads = len(self.replicas) * self.geometry.tiles
        self._launch_alone("initialise", threads, *map(np.uint64, (predator_below, prey_below, third_below)))

    def add_like_pairs(self, sums: Any, one: int, other: int) -> None:
        geometry = self.geometry
        lines = geometry.tiles // (geometry.size // geometry.side)
        replicas, _kinds, distances = sums.shape
        self._launch_alone("count_pairs", replicas * lines * distances, sums, np.uint32(one), np.uint32(other))

    def count_profiles(self, profiles: Any) -> None:
        self._launch_alone("count_profiles", len(self.replicas) * self.geometry.size, profiles)

    def run(self, phases: Array) -> Array:
        (counts,) = self.run_together([self], [phases])
        return counts

    @classmethod
    def run_together(cls, group: Sequence[Self], phases_of_each: Sequence[Array]) -> list[Array]:
        first = group[0]
        device, geometry = first.device, first.geometry
        phases = _side_by_side(phases_of_each)
        replicas = np.array([len(tiles.replicas) for tiles in group])
        candidates = np.where(phases["number"] > 0, replicas * geometry.places, 0)
        shares = _shares(device.gpu, resident_warps(device, first._kernel), candidates)
        advancing_blocks = _divide_up(_divide_up(candidates.max(axis=1), shares), WARPS_IN_BLOCK).tolist()
        counting_warps = int(replicas.max()) * _divide_up(geometry.tiles, COUNTED_BY_WARP)
        counting_grid = (_divide_up(counting_warps, WARPS_IN_BLOCK), len(group))
        is_sampled = phases["row"].max(axis=1) >= 0

        counts = [tiles.allocate_counts(own) for tiles, own in zip(group, phases_of_each, strict=True)]
        structs = [tiles.struct(counts=own, **first._lasting_arrays) for tiles, own in zip(group, counts, strict=True)]
        with on(device) as cupy:
            advance = loaded(device.index, first._kernel)
            count = loaded(device.index, Kernel("count"))
            tables = (_upload(cupy, np.concatenate(structs, dtype=structs[0].dtype)), _upload(cupy, phases))
            for launch, share in enumerate(shares.astype(np.uint32)):
                advance((advancing_blocks[launch], len(group)), (BLOCK,), (*tables, np.uint32(launch), share))
                if is_sampled[launch]:
                    count(counting_grid, (BLOCK,), (*tables, np.uint32(launch)))
            cupy.cuda.get_current_stream().synchronize()
        return [tiles.read_counts(own) for tiles, own in zip(group, counts, strict=True)]
