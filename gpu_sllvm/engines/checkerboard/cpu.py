"""The `cpu` back end: kernels/checkerboard/cpu/ through ctypes, which releases the interpreter's lock."""

import ctypes
from ctypes import POINTER, c_uint32, c_uint64, c_void_p
from functools import cache

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import native
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task

LEAST_TILES_PER_THREAD = 8192  # below this, threads would mostly wait for each other


class _Batch(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("lattices", "memories", "table")),
        ("key", c_uint64),
        *((name, c_uint32) for name in ("dim", "hopping", "tiles", "places")),
        *((name, c_uint32) for name in ("replicas", "first_replica", "waiting_times")),
    )


@cache
def _library(instruction_set: str) -> ctypes.CDLL:
    library = native.library(f"checkerboard_{instruction_set}")
    library.initialise.argtypes = [POINTER(_Batch), c_uint64, c_uint64]
    library.run.argtypes = [POINTER(_Batch), c_void_p, c_uint32, c_void_p, c_uint32]
    library.initialise.restype = library.run.restype = None
    return library


class CpuTiles(Tiles):
    def __init__(self, task: Task, device: Device) -> None:
        super().__init__(task, device)
        geometry = self.geometry
        self._library, self._table = _library(native.instruction_set()), geometry.table
        self._batch = _Batch(
            *(array.ctypes.data for array in (self.lattices, self.memories, self._table)),
            *(self.key, geometry.dim, geometry.hopping, geometry.tiles, geometry.places),
            *(len(self.replicas), self.replicas.start, self.waiting_times),
        )

    def scatter(self, predator_below: int, prey_below: int) -> None:
        self._library.initialise(self._batch, predator_below, prey_below)

    def run(self, phases: Array, rows: int) -> Array:
        counts = self.allocate((rows, len(self.replicas), 2 + self.waiting_times))
        threads = max(1, min(self.threads, self.geometry.tiles // LEAST_TILES_PER_THREAD))
        self._library.run(self._batch, phases.ctypes.data, len(phases), counts.ctypes.data, threads)
        return counts
