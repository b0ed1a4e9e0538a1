"""The `cpu` back end: kernels/checkerboard/cpu/ through ctypes, which releases the interpreter's lock."""

import ctypes
from ctypes import c_uint32, c_uint64, c_void_p
from functools import cache

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import native
from gpu_sllvm.engines.checkerboard.compiled import CompiledTiles
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task

LEAST_TILES_PER_THREAD = 8192  # below this, threads would mostly wait for each other


@cache
def _library(instruction_set: str) -> ctypes.CDLL:
    library = native.library(f"checkerboard_{instruction_set}")
    library.initialise.argtypes = [c_void_p, c_uint64, c_uint64]
    library.run.argtypes = [c_void_p, c_void_p, c_uint32, c_uint32]
    library.count_pairs.argtypes = [c_void_p, c_void_p]
    library.initialise.restype = library.run.restype = library.count_pairs.restype = None
    return library


class CpuTiles(CompiledTiles):
    longest_counted_side = 2**14

    def __init__(self, task: Task, device: Device) -> None:
        super().__init__(task, device)
        self._library, self._table = _library(native.instruction_set()), self.geometry.table

    def address(self, array: Array) -> int:
        return array.ctypes.data

    def scatter(self, predator_below: int, prey_below: int) -> None:
        self._library.initialise(self.struct().ctypes, predator_below, prey_below)

    def run(self, phases: Array) -> Array:
        counts = self.allocate_counts(phases)
        threads = max(1, min(self.device.threads, self.geometry.tiles // LEAST_TILES_PER_THREAD))
        self._library.run(self.struct(counts=counts, table=self._table).ctypes, phases.ctypes, len(phases), threads)
        return self.read_counts(counts)

    def add_like_pairs(self, sums: Array) -> None:
        self._library.count_pairs(self.struct().ctypes, sums.ctypes)
