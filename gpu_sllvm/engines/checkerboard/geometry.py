"""How a lattice is cut into tiles of 64 sites, and the tiles into colours.

Axis 0 is the last axis of a NumPy lattice. Direction 2 * axis goes down that axis and 2 * axis + 1 goes up.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.models.restricted import Restricted

SITES_PER_TILE = 64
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
        return int(self.size**self.dim) // SITES_PER_TILE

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

    @property
    def _tiles_first(self) -> list[int]:
        """Cut each axis of a lattice in two: the tile, and the site in it. This order puts the tiles' axes first."""
        return [*range(0, 2 * self.dim, 2), *range(1, 2 * self.dim, 2)]

    def pack(self, lattice: Array) -> Array:
        """From 0 empty, 1 predator, 2 prey on each site to a predator word and a prey word for each tile."""
        cut = lattice.reshape((self.size // self.side, self.side) * self.dim)
        sites = cut.transpose(self._tiles_first).reshape(self.tiles, SITES_PER_TILE)
        predators = np.packbits(sites == 1, axis=1, bitorder="little")
        prey = np.packbits(sites == 2, axis=1, bitorder="little")
        return np.hstack([predators, prey]).view("<u8")

    def unpack(self, words: Array) -> Array:
        """From one word for each tile to 0 or 1 on each site."""
        sites = np.unpackbits(np.ascontiguousarray(words, dtype="<u8").view(np.uint8), bitorder="little")
        tiles = sites.reshape((self.size // self.side,) * self.dim + (self.side,) * self.dim)
        cut = tiles.transpose(np.argsort(self._tiles_first))
        return cut.reshape((self.size,) * self.dim)


@lru_cache(maxsize=4)
def _table(geometry: Geometry) -> Array:
    shape = (geometry.size // geometry.side,) * geometry.dim
    tiles = np.arange(geometry.tiles, dtype=np.uint32).reshape(shape)

    columns = [tiles]
    for axis in range(geometry.dim):
        columns.append(np.roll(tiles, 1, axis=-1 - axis))
        columns.append(np.roll(tiles, -1, axis=-1 - axis))
    rows = np.stack(columns, axis=-1)

    # With hops a colour has one bit for the parity of each coordinate. Without, it is the parity of their sum.
    colours = np.zeros(shape, dtype=np.uint8)
    for bit, coordinate in enumerate(np.indices(shape, sparse=True)):
        parity = (coordinate % 2).astype(np.uint8)
        colours ^= parity << bit if geometry.hopping else parity
    return np.stack([rows[colours == colour] for colour in range(geometry.colours)])
