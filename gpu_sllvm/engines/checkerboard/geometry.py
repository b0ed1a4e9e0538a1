"""How a lattice is cut into tiles of 64 sites, and the tiles into colours.

Axis 0 is the last axis of a NumPy lattice. Direction 2 * axis goes down that axis and 2 * axis + 1 goes up.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.rules import rules_of
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.options.maps import Map

SITES_PER_TILE = 64
TILE_SIDE = {1: 64, 2: 8, 3: 4}  # by the dimension


def holding(words: Array, state: int) -> Array:
    """The sites that are in a state. The last axis has a tile's two words, which hold the two bits of the states."""
    first, second = words[..., 0], words[..., 1]
    return np.asarray((first if state % 2 else ~first) & (second if state // 2 else ~second))


@dataclass(frozen=True)
class Geometry:
    size: int
    dim: int
    hopping: bool  # whether some event changes two sites, as a hop does

    @classmethod
    def of(cls, point: Point) -> "Geometry":
        return cls(point.size, point.dim, rules_of(point).table.hopping)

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

    def by_tile(self, lattice: Array) -> Array:
        """The values of a lattice as [tile, site]."""
        cut = lattice.reshape((self.size // self.side, self.side) * self.dim)
        return cut.transpose(self._tiles_first).reshape(self.tiles, SITES_PER_TILE)

    def pack(self, lattice: Array) -> Array:
        """From the state of each site to the two words of each tile."""
        states = self.by_tile(lattice)
        return np.hstack([np.packbits(states & bit, axis=1, bitorder="little") for bit in (1, 2)]).view("<u8")

    def unpack(self, words: Array) -> Array:
        """From one word for each tile to 0 or 1 on each site."""
        sites = np.unpackbits(np.ascontiguousarray(words, dtype="<u8").view(np.uint8), bitorder="little")
        tiles = sites.reshape((self.size // self.side,) * self.dim + (self.side,) * self.dim)
        cut = tiles.transpose(np.argsort(self._tiles_first))
        return cut.reshape((self.size,) * self.dim)


@lru_cache(maxsize=2)
def shares_of(maps: tuple[Map, ...], geometry: Geometry) -> Array:
    """[map, colour, place, site]: each factor over the largest of its map."""
    shares = np.zeros((len(maps), geometry.colours, geometry.places, SITES_PER_TILE), dtype=np.float32)
    for own_shares, own_map in zip(shares, maps, strict=True):
        if own_map.largest > 0:
            own_shares[...] = geometry.by_tile(own_map.factors / own_map.largest)[geometry.table[:, :, 0]]
    shares[shares < np.finfo(np.float32).tiny] = 0  # as a GPU would take them
    return shares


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
