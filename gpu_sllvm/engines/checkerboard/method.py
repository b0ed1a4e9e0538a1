"""What the checkerboard can run, what it needs, and its known answers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpu_sllvm.engines.checkerboard import cuda, knife_edges, schedule, trial
from gpu_sllvm.engines.checkerboard.batch import CheckerboardBatch
from gpu_sllvm.engines.checkerboard.cpu import CpuTiles
from gpu_sllvm.engines.checkerboard.geometry import TILE_SIDE, Geometry
from gpu_sllvm.engines.checkerboard.numpy_tiles import NumpyTiles
from gpu_sllvm.engines.checkerboard.rules import MOST_CHANNELS, TiledPoint, rules_of, tiled
from gpu_sllvm.engines.checkerboard.tiles import Columns, Tiles
from gpu_sllvm.engines.checkerboard.window import windows
from gpu_sllvm.engines.protocol import Batch, Device, Method, task_of
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.models.common.point import KnownAnswer, Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.options.factors import Knots
from gpu_sllvm.options.maps import map_from_array
from gpu_sllvm.options.reactions import read_reactions
from gpu_sllvm.options.tables import Table

TILES: dict[str, type[Tiles]] = {"cuda": cuda.CudaTiles, "cpu": CpuTiles, "numpy": NumpyTiles}
SITES_THAT_FILL_A_CPU = 2**18

_STILL = Restricted(death=0.3, predation=0.9, method="checkerboard", window=2.0)
_HOPPING = replace(_STILL, hopping=0.4, window=3.0)
_SAMPLING = Sampling(steps=6, every=3, waiting=(3,))

# These have a channel of each kind, a factor in time and a map.
_CHANGES_OF_ONE = "A -> 0 @ 0.3; A B -> A A @ k; B 0 C -> B B C @ 6; C 0 C -> C C C @ 2"
_CHANGES_OF_TWO = "C A -> 0 C @ 1; X Y -> Y X @ 0.5"
_RAMP: Table[Knots] = Table({"k": ((0, 1), (2, 0.5))})
_STRIPES = Table({"k": map_from_array(np.arange(16**2).reshape(16, 16) % 7 / 4, "k")})
_REACTIONS = Reactions(size=16, rate=Table({"k": 2.0}), vary=_RAMP, map=_STRIPES, third=0.2, method="checkerboard")


def _reactions(rules: str, digest: str) -> KnownAnswer:
    point = replace(_REACTIONS, reactions=read_reactions(rules), window=0.5)
    return KnownAnswer(point, Sampling(steps=2, every=1, waiting=(1,)), digest)


# The digests are those of the NumPy back end.
KNOWN_ANSWERS = {
    "checkerboard 1d": KnownAnswer(replace(_STILL, dim=1, size=512), _SAMPLING, "5f4deb39e5e1f11e"),
    "checkerboard 2d": KnownAnswer(replace(_STILL, dim=2, size=48), _SAMPLING, "bfc7070d0bfeb71c"),
    "checkerboard 3d": KnownAnswer(replace(_STILL, dim=3, size=16), _SAMPLING, "23f2153c8a3ea36d"),
    "checkerboard 1d hopping": KnownAnswer(replace(_HOPPING, dim=1, size=512), _SAMPLING, "0dd7e88d25e51fd3"),
    "checkerboard 2d hopping": KnownAnswer(replace(_HOPPING, dim=2, size=32), _SAMPLING, "04fefdbec479102e"),
    "checkerboard 3d hopping": KnownAnswer(replace(_HOPPING, dim=3, size=16), _SAMPLING, "32120651df4f43ce"),
    "checkerboard reactions": _reactions(_CHANGES_OF_ONE, "2ba7cd7ed9a9f95d"),
    "checkerboard reactions of two sites": _reactions(f"{_CHANGES_OF_ONE}; {_CHANGES_OF_TWO}", "984c02a00b1a2db6"),
}


class Checkerboard(Method):
    name = "checkerboard"
    backends = tuple(TILES)
    own_options = ("window",)

    def covers(self, model: type[Point]) -> bool:
        return issubclass(model, TiledPoint)

    def obstacle(self, point: Point) -> str:
        for variant in ("directed", "chase"):
            if isinstance(point, Restricted) and point.value(variant):
                return f"it does not cover --{variant}"
        if point.dim not in TILE_SIDE:
            return f"it covers --dim 1 to 3, not {point.dim}"
        two_tiles = 2 * TILE_SIDE[point.dim]
        if point.size % two_tiles:
            below = point.size // two_tiles * two_tiles
            nearest = f"{below} or {below + two_tiles}" if below else str(two_tiles)
            return f"it needs a --size that is a multiple of {two_tiles}, such as {nearest}, not {point.size}"
        channels = len(rules_of(point).table.rows)
        if channels > MOST_CHANNELS:
            return f"it takes {MOST_CHANNELS} reactions once their wildcards are spelt out, and these make {channels}"
        return ""

    def is_a_good_choice(self, point: Point) -> bool:
        """One cluster leaves nearly all tiles idle, while the exact method pays only for events."""
        return not point.is_spreading or tiled(point).window is not None

    def check_limits(self, point: Point, sampling: Sampling) -> None:
        schedule.check_limits(tiled(point), sampling, windows(tiled(point)))

    def open_batch(self, task: Task, device: Device, checkpoint: Block | None = None) -> Batch:
        return CheckerboardBatch(task, checkpoint, TILES[device.backend](task, device))

    def state_bytes(self, point: Point, sampling: Sampling) -> int:
        bits_per_site = 2 + len(sampling.waiting)
        return point.sites // 8 * bits_per_site

    def counts_packed(self, point: Point, backend: str) -> bool:
        return point.size <= TILES[backend].longest_counted_side

    def full_batch(self, task: Task, device: Device) -> int:
        if device.backend == "cuda":
            return cuda.full_batch(device, Geometry.of(task.point), Columns.of(task), len(rules_of(task.point).maps))
        return max(1, SITES_THAT_FILL_A_CPU // task.point.sites)

    def can_run_together(self, task: Task, other: Task, device: Device) -> bool:
        """A launch has one kernel, and one table of tiles."""
        is_alike = task.point.shape == other.point.shape and rules_of(task.point) == rules_of(other.point)
        return device.backend == "cuda" and is_alike

    def outcome(self, case: KnownAnswer, device: Device) -> Iterator[bytes]:
        if isinstance(case, knife_edges.KnifeEdges):
            return knife_edges.outcome(case, TILES[device.backend](task_of(case), device))
        return super().outcome(case, device)

    def known_answers(self) -> dict[str, KnownAnswer]:
        return {**KNOWN_ANSWERS, **knife_edges.cases()}

    def known_answers_for(self, point: Point) -> list[str]:
        hopping = Geometry.of(point).hopping
        ordinary = f"checkerboard {point.dim}d hopping" if hopping else f"checkerboard {point.dim}d"
        return [ordinary, knife_edges.name_of(point.dim, hopping)]

    def passes_trial(self, point: Point, device: Device) -> bool:
        rules = rules_of(point)
        if rules.is_built_in:
            return True
        return trial.agrees_with_numpy(rules.table, rules.is_restricted, point.dim, TILES[device.backend], device)
