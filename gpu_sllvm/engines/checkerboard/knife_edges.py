"""Known answers that feel the last bit of the arithmetic.

An ordinary run seldom does: an error in the last bit of a waiting time matters only if an event falls just at the
end of its phase. So here the rates of every phase are on a knife's edge. With the neighbouring float32 in their
place, some tile would make one event more, or one fewer. The same run also takes every kind of count.

experiments/engine/renew_known_answers.py finds the edges, and writes them to knife_edges.json.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.schedule import phase_with
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.models.common.point import KnownAnswer
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.options.start import Start

FILE = Path(__file__).with_suffix(".json")
PHASES_PER_SAMPLE = 16
# Death, predation, birth and hopping, as multiples of the rate of death. No product with them is exact.
PROPORTIONS = np.array([1, 0.31, 0.47, 0.23], dtype=np.float32)
# By dimension and hopping. Three replicas have more tiles of a colour than one warp takes, and than it has lanes.
SIZES = {(1, False): 3072, (2, False): 64, (3, False): 16, (1, True): 3072, (2, True): 80, (3, True): 24}


@dataclass(frozen=True)
class KnifeEdges(KnownAnswer):
    deaths: tuple[float, ...]  # the rate of death in each phase


def name_of(dim: int, hopping: bool) -> str:
    return f"checkerboard {dim}d hopping, last bits" if hopping else f"checkerboard {dim}d, last bits"


def case_of(dim: int, hopping: bool, deaths: Sequence[float], digest: str) -> KnifeEdges:
    """Its point and its sampling only choose the kernels and the counts."""
    size = SIZES[dim, hopping]
    point = Restricted(
        dim=dim,
        size=size,
        hopping=float(hopping),
        start=Start("single-predator"),
        method="checkerboard",
    )
    return KnifeEdges(point, Sampling(waiting=(0,), patch=size // 2 + 1), digest, tuple(deaths))


def cases() -> dict[str, KnifeEdges]:
    stored = json.loads(FILE.read_text(encoding="utf-8"))
    return {name_of(*kernel): case_of(*kernel, **stored[name_of(*kernel)]) for kernel in SIZES}


def scatter_in_thirds(tiles: Tiles) -> None:
    tiles.scatter(predator_below=2**32 // 3, prey_below=2 * 2**32 // 3, third_below=2 * 2**32 // 3)


def phases_of(deaths: Sequence[float], tiles: Tiles) -> Array:
    """The colours take turns, and the first sample is at the waiting time."""
    phases = np.zeros(len(deaths), phase_with(len(PROPORTIONS)))
    number = 1 + np.arange(len(deaths))
    phases["rates"] = np.outer(np.array(deaths, dtype=np.float32), PROPORTIONS)
    phases["number"] = number
    phases["colour"] = number % tiles.geometry.colours
    phases["row"] = np.where(number % PHASES_PER_SAMPLE == 0, number // PHASES_PER_SAMPLE - 1, -1)
    phases["remembered"] = 1
    phases["remember"] = phases["row"] == 0
    return phases


def outcome(case: KnifeEdges, tiles: Tiles) -> Iterator[bytes]:
    scatter_in_thirds(tiles)
    yield tiles.run(phases_of(case.deaths, tiles)).tobytes()
    yield tiles.read(tiles.lattices).tobytes()
    for counts in tiles.pair_counts():
        yield counts.tobytes()
