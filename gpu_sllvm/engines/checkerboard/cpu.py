"""The `cpu` back end: kernels/checkerboard/cpu/ through ctypes, which releases the interpreter's lock."""

import ctypes
from ctypes import c_bool, c_uint32, c_uint64, c_void_p
from functools import cache, cached_property

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import native
from gpu_sllvm.engines.checkerboard.compiled import CompiledTiles

LEAST_TILES_PER_THREAD = 8192  # below this, threads would mostly wait for each other


@cache
def _library(instruction_set: str) -> ctypes.CDLL:
    library = native.library(f"checkerboard_{instruction_set}")
    library.initialise.argtypes = [c_void_p, c_uint64, c_uint64, c_uint64]
    library.run.argtypes = [c_void_p, c_void_p, c_bool, c_void_p, c_uint32, c_uint32]
    library.count_pairs.argtypes = [c_void_p, c_void_p, c_uint32, c_uint32]
    library.count_profiles.argtypes = [c_void_p, c_void_p]
    for function in (library.initialise, library.run, library.count_pairs, library.count_profiles):
        function.restype = None
    return library


class CpuTiles(CompiledTiles):
    longest_counted_side = 2**14

    @cached_property
    def _library(self) -> ctypes.CDLL:
        return _library(native.instruction_set())

    @cached_property
    def _lasting_arrays(self) -> dict[str, Array]:
        return {"table": self.geometry.table, "shares": self.shares}

    def address(self, array: Array) -> int:
        return array.ctypes.data

    def scatter(self, predator_below: int, prey_below: int, third_below: int) -> None:
        self._library.initialise(self.struct().ctypes, predator_below, prey_below, third_below)

    def run(self, phases: Array) -> Array:
        counts = self.allocate_counts(phases)
        threads = max(1, min(self.device.threads, self.geometry.tiles // LEAST_TILES_PER_THREAD))
        batch = self.struct(counts=counts, **self._lasting_arrays)
        table = self.rules.table.words
        self._library.run(batch.ctypes, table.ctypes, self.rules.is_restricted, phases.ctypes, len(phases), threads)
        return self.read_counts(counts)

    def add_like_pairs(self, sums: Array, one: int, other: int) -> None:
        self._library.count_pairs(self.struct().ctypes, sums.ctypes, one, other)

    def count_profiles(self, profiles: Array) -> None:
        self._library.count_profiles(self.struct().ctypes, profiles.ctypes)
