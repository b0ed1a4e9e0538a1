"""A modelled GPU for cuda_cost.py. Its kernels calculate nothing, but they take their estimated time.

So a real sweep can run on it, and the host's share, with all its overlaps and waits, is measured and not assumed.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

import cuda_counts
import numpy as np
from cuda_on_host.machine import Machine
from scipy.interpolate import RegularGridInterpolator

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard import cuda_setup
from gpu_sllvm.engines.checkerboard.compiled import BATCH
from gpu_sllvm.engines.checkerboard.cuda_device import BLOCK, WARP, WARPS_IN_BLOCK
from gpu_sllvm.engines.checkerboard.schedule import phase_with
from gpu_sllvm.engines.protocol import STREAMS_PER_GPU

BETWEEN_LAUNCHES = 4e-6  # seconds in which the device idles
CUPY_CALL = 10e-6  # seconds of the host for a launch, an allocation or a copy: assumed, since they need a driver
COPY_RATE = 1e10  # bytes a second, between host and device
SCHEDULERS = 4  # of a multiprocessor. Each gets one warp of a block
REGISTERS, REGISTER_UNIT = 65_536, 8  # of a multiprocessor, and the unit in which a thread gets them
SITES_PER_TILE, TILE_BYTES, WORD_BYTES = 64, 16, 8
DRAWS_PER_TILE = 16  # of a random start

# Warps are counted at these lengths of a phase, in windows, and these shares. Between them the cost is interpolated.
LENGTHS, SHARES = (0.01, 0.125, 0.25, 0.5, 1.0), (64, 256, 1024)
THRESHOLD_BELOW = 1.0  # predation over death, as a phase has them: 0.42 at the threshold, and 2.5 in coexistence


@dataclass(frozen=True)
class Board:
    arch: str
    multiprocessors: int
    clock: float  # cycles a second
    bandwidth: float  # bytes a second


class Costs:
    """The seconds of a launch. All latency is taken as hidden, but neither caches nor other streams get any credit."""

    def __init__(self, board: Board) -> None:
        self.board = board
        cubin, resources = cuda_setup.compile_for(board.arch)
        self.registers = resources["advance_2d"]["registers"]
        self.resident_blocks = REGISTERS // (BLOCK * REGISTER_UNIT * -(-self.registers // REGISTER_UNIT))
        self.sections = cuda_counts.sections(cuda_counts.listing(cubin, "advance_2d"))
        self._cycles = np.array([cuda_counts.cycles_by_pipe(self.sections[name]) for name in cuda_counts.SECTIONS])
        self._draw_cycles = max(cuda_counts.cycles_by_pipe(cuda_counts.listing(cubin, "initialise").opcodes))
        self._warps = {regime: self._interpolated(regime) for regime in cuda_counts.AGES}
        self._random = np.random.default_rng(0)

    def _summary(self, regime: str, mcs: float, share: int) -> list[float]:
        """A warp's mean cycles, their standard deviation, and its bytes."""
        warps = cuda_counts.warps_in(regime, mcs, share)
        cycles = (warps.executions @ self._cycles).max(axis=1)
        # Testing a tile reads it and, shared with its neighbours, one resting tile. Only a live one is written.
        return [cycles.mean(), cycles.std(ddof=1), share * TILE_BYTES * (2 + warps.live_share)]

    def _interpolated(self, regime: str) -> Callable[[Any], Array]:
        lengths = [length * cuda_counts.window_of(regime) for length in LENGTHS]
        table = [[self._summary(regime, mcs, share) for share in SHARES] for mcs in lengths]
        interpolate: Callable[[Any], Array] = RegularGridInterpolator(
            (lengths, SHARES),
            table,
            bounds_error=False,
            fill_value=None,
        )
        return interpolate

    def _seconds(self, cycles_of_busiest: float, moved_bytes: float) -> float:
        return max(cycles_of_busiest / self.board.clock, moved_bytes / self.board.bandwidth)

    def _spread_evenly(self, cycles_of_all_warps: float, moved_bytes: float) -> float:
        return self._seconds(cycles_of_all_warps / (SCHEDULERS * self.board.multiprocessors), moved_bytes)

    def _warps_of(self, batch: np.void, phase: np.void, share: int) -> Array:
        """[warp]: the summary of each. The last block is filled up with warps that cost nothing."""
        death, predation, *_ = phase["rates"]
        regime = "threshold" if predation < THRESHOLD_BELOW * death else "coexistence"
        candidates = int(batch["replicas"]) * int(batch["places"])
        warps = -(-candidates // share)
        tested = WARP * np.bincount(np.arange(-(-candidates // WARP)) % warps)
        lengths = np.full(warps, death / cuda_counts.DEATH_PER_MCS)
        summaries = self._warps[regime](np.column_stack([lengths, tested]))
        return np.vstack([summaries, np.zeros((-warps % WARPS_IN_BLOCK, 3))])

    def advance(self, batches: Array, phases: Array, share: int) -> float:
        """Blocks go to the multiprocessors in turn, and the launch lasts until the busiest scheduler is done."""
        running = zip(batches, phases, strict=True)
        mean, deviation, moved = np.vstack([self._warps_of(batch, phase, share) for batch, phase in running]).T
        cycles = mean + abs(deviation) * self._random.standard_normal(len(mean))
        scheduler = np.arange(len(cycles)) % (SCHEDULERS * self.board.multiprocessors)
        return self._seconds(np.bincount(scheduler, cycles).max(), moved.sum())

    def count(self, batches: Array, phases: Array) -> float:
        """Memory binds it: the lattice is read once for the species, and once more with each memory."""
        moved = 0.0
        for batch, phase in zip(batches[phases["row"] >= 0], phases[phases["row"] >= 0], strict=True):
            tiles = int(batch["tiles"]) + int(batch["patch"]) ** 2 / SITES_PER_TILE
            memories = int(phase["remembered"] + phase["remember"])
            moved += int(batch["replicas"]) * tiles * (TILE_BYTES + (TILE_BYTES + WORD_BYTES) * memories)
        return self._seconds(0, moved)

    def initialise(self, batches: Array) -> float:
        """Taken high, as if the whole kernel were the loop over a tile's draws."""
        tiles = float((batches["replicas"] * batches["tiles"]).sum())
        return self._spread_evenly(tiles / WARP * DRAWS_PER_TILE * self._draw_cycles, tiles * TILE_BYTES)


def _spin_until(moment: float) -> None:
    while time.perf_counter() < moment:
        pass


@cache
def _likely_counts() -> Array:
    """As costly to compress as real ones."""
    return np.random.default_rng(0).normal(200_000, 2000, 2**22).astype(np.uint64)


@lru_cache(maxsize=STREAMS_PER_GPU)
def _read_tables(structs: Any, table: Any) -> tuple[Array, Array, list[bytes]]:
    """The batches, the phases at [launch, batch], and for each launch all that its cost depends on."""
    batches = structs.values.view(BATCH)
    phases = table.values.view(phase_with(batches["rates"][0])).reshape(-1, len(batches))
    sizes = batches["replicas"], batches["patch"]
    sample = phases["row"] >= 0, phases["remembered"], phases["remember"]
    facts = np.stack(np.broadcast_arrays(*sizes, *sample, phases["rates"][..., 0], phases["rates"][..., 1]), axis=-1)
    keys = [of_launch[is_running].tobytes() for of_launch, is_running in zip(facts, phases["number"] > 0, strict=True)]
    return batches, phases, keys


class ModelledGpu(Machine):  # type: ignore[misc]
    """The launches of all streams run one after another, in the order in which they were queued."""

    def __init__(self, costs: Costs) -> None:
        super().__init__(runner=None, multiprocessors=costs.board.multiprocessors)
        self.resident_blocks["advance_2d"] = costs.resident_blocks
        self._costs = costs
        self._known_seconds: dict[tuple[Any, ...], float] = {}
        self._free_at = 0.0
        self._done_at: dict[Any, float] = {}  # by stream
        self.is_waited_for = True
        self.busy_seconds = 0.0

    def RawModule(self, **_: Any) -> Any:
        def get_function(name: str) -> Any:
            def kernel(grid: tuple[int, int], _block: Any, arguments: tuple[Any, ...]) -> None:
                self._queue(name, grid, *arguments)

            kernel.kernel = SimpleNamespace(ptr=name)  # type: ignore[attr-defined]
            return kernel

        return SimpleNamespace(get_function=get_function)

    def _seconds(self, name: str, structs: Any, *arguments: Any) -> float:
        if name == "initialise":
            return self._costs.initialise(structs.values.view(BATCH))
        table, launch, *share = arguments
        batches, phases, keys = _read_tables(structs, table)
        key = (name, *share, keys[launch])
        if key not in self._known_seconds:
            is_running = phases[launch]["number"] > 0
            running = batches[is_running], phases[launch][is_running]
            if name == "count":
                self._known_seconds[key] = self._costs.count(*running)
            else:
                self._known_seconds[key] = self._costs.advance(*running, int(*share))
        return self._known_seconds[key]

    def _queue(self, name: str, _grid: tuple[int, int], *arguments: Any) -> None:
        """Looking up the cost is part of the time that CuPy is taken to need, or adds to it."""
        queued_at = time.perf_counter() + CUPY_CALL
        seconds = BETWEEN_LAUNCHES + self._seconds(name, *arguments)
        self.busy_seconds += seconds
        self._free_at = max(self._free_at, queued_at) + seconds
        self._done_at[self.current.stream] = self._free_at
        _spin_until(queued_at)

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> Any:
        _spin_until(time.perf_counter() + CUPY_CALL)
        return self._hold(np.empty(shape, dtype))  # nothing reads it

    def asarray(self, values: Array) -> Any:
        _spin_until(time.perf_counter() + CUPY_CALL + values.nbytes / COPY_RATE)
        return super().asarray(values)

    def copy_to_host(self, values: Array) -> Array:
        _spin_until(time.perf_counter() + CUPY_CALL + values.nbytes / COPY_RATE)
        return _likely_counts()[: values.size].reshape(values.shape)

    def wait_for(self, stream: Any) -> None:
        remaining = self._done_at.get(stream, 0) - time.perf_counter()
        if not self.is_waited_for:
            self._free_at = 0.0
        elif remaining > 0:
            time.sleep(remaining)
