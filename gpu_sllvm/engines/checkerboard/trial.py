"""A known answer for the kernel of any reactions: what NumPy makes of them on a small lattice.

The trial has its own start, rates and maps, so that every channel is at work whatever the user's are.
"""

from functools import cache

import numpy as np

from gpu_sllvm.engines.checkerboard.knife_edges import SIZES
from gpu_sllvm.engines.checkerboard.numpy_tiles import NumpyTiles
from gpu_sllvm.engines.checkerboard.rules import ChannelTable, Rules
from gpu_sllvm.engines.checkerboard.schedule import phase_with
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.models.common.channels import Kind
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.options.maps import map_from_array

EVENTS_IN_A_PHASE = 2  # roughly, for each tile
# About this many of a tile's sites fit a channel in a given direction, when all four states are equally common.
FITTING = {Kind.ALONE: 16, Kind.BESIDE: 4, Kind.BETWEEN: 1, Kind.BOTH: 4, Kind.SWAP: 16}
GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples spread evenly, and give each site and each rate another number


def outcome(table: ChannelTable, is_restricted: bool, dim: int, kind_of_tiles: type[Tiles], device: Device) -> bytes:
    """The counts and the lattices after a phase of each colour."""
    point = Reactions(dim=dim, size=SIZES[dim, table.hopping])
    fractions = np.arange(table.maps * point.sites) * GOLDEN_RATIO % 1
    maps = tuple(map_from_array(factors, "trial") for factors in fractions.reshape(table.maps, *point.shape))
    task = Task(point, Sampling(waiting=(0,), patch=point.size // 2 + 1), replicas=range(5, 8))
    tiles = kind_of_tiles(task, device, Rules(table, maps, is_restricted))

    phases = np.zeros(tiles.geometry.colours, phase_with(table.reactions))
    phases["number"] = 1 + np.arange(len(phases))
    phases["colour"] = phases["row"] = np.arange(len(phases))
    phases["remembered"] = phases["remember"][0] = 1
    for channel, _ in table.rows:
        rate = EVENTS_IN_A_PHASE * channel.share_of_rate(dim) / FITTING[channel.kind] / len(table.rows)
        phases["rates"][:, channel.reaction] = rate * (1 + channel.reaction * GOLDEN_RATIO % 1)

    predator_below, prey_below = 2**30, 2 * 2**30
    tiles.scatter(predator_below, prey_below, third_below=prey_below if is_restricted else 3 * 2**30)
    counts = tiles.run(phases)
    return counts.tobytes() + tiles.read(tiles.lattices).tobytes()


@cache
def agrees_with_numpy(
    table: ChannelTable,
    is_restricted: bool,
    dim: int,
    kind_of_tiles: type[Tiles],
    device: Device,
) -> bool:
    if kind_of_tiles is NumpyTiles:
        return True
    expected = outcome(table, is_restricted, dim, NumpyTiles, Device("numpy"))
    return outcome(table, is_restricted, dim, kind_of_tiles, device) == expected
