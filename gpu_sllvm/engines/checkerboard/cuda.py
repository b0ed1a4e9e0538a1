"""The `cuda` back end: kernels/checkerboard/gpu.cu through CuPy.

Launches are queued without waiting, and counts gather on the device, so a call of `run` copies once.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard import cuda_setup
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.checkerboard.tiles import MOST_ROWS, Tiles
from gpu_sllvm.engines.protocol import Device, DeviceMemoryError
from gpu_sllvm.engines.task import Task
from gpu_sllvm.errors import RunError

WARP, BLOCK, LARGEST_SHARE = 32, 128, 1024  # as in the kernel
RESIDENT_WARPS = 24  # on a multiprocessor, as the registers allow
FULL_SHARE = 256  # tiles for each warp at which its lanes are seldom idle

# CuPy checks neither the number nor the types of arguments, so every launch goes through this table.
WORDS, TABLE = np.dtype(np.uint64), np.dtype(np.uint32)
u32, u64, f32 = np.uint32, np.uint64, np.float32
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "initialise": (WORDS, u32, u32, u32, u64, u64, u64),
    "advance": (WORDS, TABLE, u32, u32, u32, u32, u64, u32, u32, f32, f32, f32, f32),
    "count": (WORDS, WORDS, WORDS, u32, u32, u32, u32, u32, u32),
}

_cupy = cache(cuda_setup.import_cupy)


@contextmanager
def _on(device: Device) -> Iterator[Any]:
    cupy = _cupy()
    try:
        with cupy.cuda.Device(device.index):
            yield cupy
    except MemoryError as error:
        raise DeviceMemoryError(f"GPU {device.index} is out of memory: {error}") from None
    except Exception as error:
        if not type(error).__module__.startswith("cupy"):
            raise
        raise RunError(f"GPU {device.index} ({device.name}) failed: {error}") from None


@cache
def _kernel(gpu: int, name: str) -> Any:
    return _module(gpu).get_function(name)


@cache
def _module(gpu: int) -> Any:
    return _cupy().RawModule(code=cuda_setup.source(), options=cuda_setup.OPTIONS)


def _launcher(device: Device, name: str, threads: int, *fixed: Any) -> Callable[..., None]:
    """Types the leading arguments once, which keeps Python ahead of the device. The call takes the rest."""
    kinds, typed = SIGNATURES[name.split("_")[0]], []
    for kind, argument in zip(kinds, fixed, strict=False):
        if not isinstance(kind, np.dtype):
            argument = kind(argument)
        elif argument.dtype != kind or not argument.flags.c_contiguous:
            raise TypeError(f"{name} needs a contiguous array of {kind}")
        typed.append(argument)
    kernel, grid, remaining = _kernel(device.index, name), (-(-threads // BLOCK),), kinds[len(fixed) :]

    def launch(*numbers: float) -> None:
        kernel(grid, (BLOCK,), (*typed, *[kind(number) for kind, number in zip(remaining, numbers, strict=True)]))

    return launch


def with_free_memory(device: Device) -> Device:
    """Asked only of the GPUs in use, since it takes a context on each."""
    with _on(device) as cupy:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
    return replace(device, free_bytes=free)


def bytes_per_replica(geometry: Geometry, waiting_times: int) -> int:
    return 8 * (2 + waiting_times) * (geometry.tiles + MOST_ROWS)


def full_batch(device: Device, geometry: Geometry, waiting_times: int) -> int:
    """The fewest replicas that keep the device full, or as many as fit in its free memory."""
    wanted = math.ceil(device.multiprocessors * RESIDENT_WARPS * FULL_SHARE / geometry.places)
    fitting = (0.8 * device.free_bytes - 4 * (1 + 2 * geometry.dim) * geometry.tiles) // bytes_per_replica(
        geometry,
        waiting_times,
    )
    return int(max(1, min(wanted, fitting)))


class CudaTiles(Tiles):
    def __init__(self, task: Task, device: Device) -> None:
        self._device = device
        super().__init__(task, device)
        geometry = self.geometry
        self._counts = self.allocate((MOST_ROWS, len(self.replicas), 2 + self.waiting_times))
        with _on(device) as cupy:
            self._tables = [cupy.asarray(colour) for colour in geometry.table]
        self._advance = f"advance_{geometry.dim}d{'_hopping' * geometry.hopping}"
        items = len(self.replicas) * geometry.places
        rounds = math.ceil(items / max(1, device.multiprocessors * RESIDENT_WARPS * WARP))
        self._share = min(WARP * rounds, LARGEST_SHARE)
        self._advancing_threads = WARP * math.ceil(items / self._share)

    def allocate(self, shape: tuple[int, ...]) -> Any:
        with _on(self._device) as cupy:
            return cupy.zeros(shape, dtype=np.uint64)

    def read(self, words: Any) -> Array:
        with _on(self._device):
            return np.asarray(words.get())

    def write(self, words: Any, values: Array) -> None:
        with _on(self._device):
            words.set(np.ascontiguousarray(values, dtype=np.uint64))

    def scatter(self, predator_below: int, prey_below: int) -> None:
        tiles, count = self.geometry.tiles, len(self.replicas)
        arguments = (self.lattices, tiles, count, self.replicas.start, self.key, predator_below, prey_below)
        with _on(self._device):
            _launcher(self._device, "initialise", tiles * count, *arguments)()

    def run(self, phases: Array, rows: int) -> Array:
        device, tiles, count = self._device, self.geometry.tiles, len(self.replicas)
        fixed = (tiles, self.geometry.places, count, self.replicas.start, self.key, self._share)
        counted = (self.lattices, self.memories, self._counts, tiles, count, self.waiting_times)
        counting_threads = WARP * count * math.ceil(tiles / LARGEST_SHARE)
        with _on(device):
            counts: Any = self._counts[: max(rows, 1)]  # never empty: the copy is also what waits for the device
            counts.fill(0)
            threads = self._advancing_threads
            advance = [
                _launcher(device, self._advance, threads, self.lattices, table, *fixed) for table in self._tables
            ]
            take_sample = _launcher(device, "count", counting_threads, *counted)
            columns = (phases[name].tolist() for name in ("colour", "number", "rates", "row", "remembered", "remember"))
            for colour, number, rates, row, remembered, remember in zip(*columns, strict=True):
                advance[colour](number, *rates)
                if row >= 0:
                    take_sample(row, remembered, remember)
            return np.asarray(counts.get()[:rows])
