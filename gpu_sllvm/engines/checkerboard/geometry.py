"""How a lattice is cut into tiles of 64 sites, and the tiles into colours.

Axis 0 is the last axis of a NumPy lattice. Direction 2 * axis goes down that axis and 2 * axis + 1 goes up.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.models.restricted import Restricted

TILE_SIDE = {1: 64, 2: 8, 3: 4}  # by the dimension


@dataclass(frozen=True)
class Geometry:
    size: int
    dim: int
    hopping: bool

    @classmethod
    def of(cls, point: Restricted) -> "Geometry":
        return cls(point.size, point.dim, point.hopping > 0)

    @property
    def side(self) -> int:
        return TILE_SIDE[self.dim]

    @property
    def tiles(self) -> int:
        return int(self.size**self.dim) // 64

    @property
    def colours(self) -> int:
        """A hop changes a site of the resting neighbour, so then diagonal tiles must rest too."""
        return 2**self.dim if self.hopping else 2

    @property
    def places(self) -> int:
        """Tiles of one colour."""
        return self.tiles // self.colours

    @property
    def table(self) -> Array:
        """[colour, place]: a tile, then its neighbour in each direction."""
        return _table(self)

    def pack(self, lattice: Array) -> Array:
        """From 0 empty, 1 predator, 2 prey on each site to a predator word and a prey word for each tile."""
        blocks = lattice.reshape((self.size // self.side, self.side) * self.dim)
        sites = blocks.transpose(*range(0, 2 * self.dim, 2), *range(1, 2 * self.dim, 2)).reshape(-1, 64)
        return np.hstack([np.packbits(sites == kind, axis=1, bitorder="little").view("<u8") for kind in (1, 2)])

    def unpack(self, words: Array) -> Array:
        """From one word for each tile to 0 or 1 on each site."""
        sites = np.unpackbits(np.ascontiguousarray(words, dtype="<u8").view(np.uint8), bitorder="little")
        blocks = sites.reshape((self.size // self.side,) * self.dim + (self.side,) * self.dim)
        order = [axis + inner * self.dim for axis in range(self.dim) for inner in (0, 1)]
        return blocks.transpose(order).reshape((self.size,) * self.dim)


@lru_cache(maxsize=4)
def _table(geometry: Geometry) -> Array:
    shape = (geometry.size // geometry.side,) * geometry.dim
    tiles = np.arange(geometry.tiles, dtype=np.uint32).reshape(shape)
    parities = [(x % 2).astype(np.uint8) for x in np.indices(shape, sparse=True)]
    colours = sum(x << k for k, x in enumerate(parities)) if geometry.hopping else sum(parities) % 2
    neighbours = [np.roll(tiles, shift, axis=-1 - axis) for axis in range(geometry.dim) for shift in (1, -1)]
    rows = np.stack([tiles, *neighbours], axis=-1)
    return np.stack([rows[colours == colour] for colour in range(geometry.colours)])
