"""The `numpy` back end: the method in its plainest form, to the same bits as kernels/checkerboard/tile.h.

All tiles of a colour go together. Each turn of the loop in `_phase` makes one event in every tile that still
has time: find the sites open to each event, wait an exponential time, and choose an event by its rate.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.geometry import SITES_PER_TILE
from gpu_sllvm.engines.checkerboard.philox import FRACTION_BITS, chance_of, exponential, philox, spare_fraction, uniform
from gpu_sllvm.engines.checkerboard.tiles import Tiles

PREDATORS, PREY = 0, 1
BITS = np.uint64(1) << np.arange(SITES_PER_TILE, dtype=np.uint64)


class _Direction(NamedTuple):
    face: np.uint64  # the sites whose neighbour this way lies in the next tile
    inside: int  # how many bits higher the neighbour of any other site is
    across: int  # and how many bits higher, in the next tile, the neighbour of a site on the face is


class _Class(NamedTuple):
    """In each tile, a set of sites that are all open to one event at one rate."""

    sites: Array
    rate: np.float32


def _move(words: Array, by: int) -> Array:
    return np.asarray(words << by if by > 0 else words >> -by)


def _binary_digits(masks: list[Array]) -> list[Array]:
    """For each site, in how many of the masks it is: the ones, twos and fours."""
    ones = twos = fours = np.zeros_like(masks[0])
    for mask in masks:
        fours = fours | (twos & ones & mask)
        twos = twos ^ (ones & mask)
        ones = ones ^ mask
    return [ones, twos, fours]


def _reaction(targets: Array, next_to: list[Array], rate: np.float32) -> list[_Class]:
    """A target reacts at `rate` for each mask that it is in. That number is written as a sum of 1s, 2s and 4s."""
    dim = len(next_to) // 2
    if dim == 1:
        terms = [(1, next_to[0]), (1, next_to[1])]
    elif dim == 2:
        ones, twos, _ = _binary_digits(next_to[:3])
        terms = [(1, ones), (2, twos), (1, next_to[3])]
    else:
        ones, twos, fours = _binary_digits(next_to)
        terms = [(1, ones), (2, twos), (4, fours)]
    return [_Class(targets & sites, weight * rate) for weight, sites in terms]


def _keep_one_bit(words: Array, fraction: Array) -> Array:
    """Of a word's n set bits, the one with ⌊n · fraction / 2²⁴⌋ others below it."""
    rank = (fraction * np.bitwise_count(words)) >> FRACTION_BITS
    is_set = (words[:, None] & BITS) > 0
    return np.asarray(BITS[np.argmax(np.cumsum(is_set, axis=1) > rank[:, None], axis=1)])


class NumpyTiles(Tiles):
    @cached_property
    def _directions(self) -> list[_Direction]:
        side, found = self.geometry.side, []
        for axis in range(self.geometry.dim):
            stride = side**axis
            span = (side - 1) * stride
            coordinate = np.arange(SITES_PER_TILE) // stride % side
            found.append(_Direction(face=BITS[coordinate == 0].sum(), inside=-stride, across=span))
            found.append(_Direction(face=BITS[coordinate == side - 1].sum(), inside=stride, across=-span))
        return found

    def scatter(self, predator_below: int, prey_below: int) -> None:
        quads, tiles = np.arange(SITES_PER_TILE // 4), np.arange(self.geometry.tiles)[:, None]
        for lattice, replica in zip(self.lattices, self.replicas, strict=True):
            draws = philox((quads, tiles, 0, replica), self.key)
            words = np.stack(draws, axis=-1).reshape(-1, SITES_PER_TILE).astype(np.uint64)
            lattice[:, PREDATORS] = (words < predator_below) @ BITS
            lattice[:, PREY] = ((words >= predator_below) & (words < prey_below)) @ BITS

    def run(self, phases: Array) -> Array:
        counts = np.zeros((np.count_nonzero(phases["row"] >= 0), len(self.replicas)), self.columns.dtype)
        for phase in phases:
            self._phase(phase["rates"], phase["number"], self.geometry.table[phase["colour"]])
            if phase["row"] >= 0:
                counts[phase["row"]] = self.count_plainly(phase)
        return counts

    def _next_to(self, around: Array) -> list[Array]:
        """For each direction, [tile, species]: the sites that have this species as their neighbour that way.

        `around` is [tile, itself and then its neighbours, species].
        """
        found = []
        for index, direction in enumerate(self._directions):
            inside = _move(around[:, 0], -direction.inside) & ~direction.face
            outside = _move(around[:, 1 + index], -direction.across) & direction.face
            found.append(inside | outside)
        return found

    def _phase(self, rates: Array, number: int, table: Array) -> None:
        death, predation, birth, hopping = rates
        replica, place = np.divmod(np.arange(len(self.replicas) * len(table)), len(table))
        time_left = np.ones(len(place), dtype=np.float32)
        event = 0
        while len(place):
            tile = table[place, 0]
            around = self.lattices[replica[:, None], table[place]]
            next_to = self._next_to(around)
            predators, prey = around[:, 0].T
            empty = ~(predators | prey)

            classes = [_Class(predators, death)]
            classes += _reaction(prey, [mask[:, PREDATORS] for mask in next_to], predation)
            classes += _reaction(empty, [mask[:, PREY] for mask in next_to], birth)
            first_hop = len(classes)
            if self.geometry.hopping:
                classes += [_Class(empty & (mask[:, PREDATORS] | mask[:, PREY]), hopping) for mask in next_to]
            sites = np.array([one.sites for one in classes])
            class_rates = np.array([one.rate for one in classes])
            rate_up_to = np.cumsum(np.bitwise_count(sites) * class_rates[:, None], axis=0, dtype=np.float32)
            total_rate = rate_up_to[-1]

            first, second = chance_of(event, place, number, replica + self.replicas.start, self.key)
            with np.errstate(divide="ignore", invalid="ignore"):
                time_left = time_left - exponential(first) / total_rate
            happens = time_left > 0
            chosen = (uniform(second) * total_rate >= rate_up_to[:-1]).sum(axis=0)
            site = _keep_one_bit(sites[chosen, np.arange(len(place))], spare_fraction(first, second))
            site[~happens] = 0

            # A reaction moves its site one step round the cycle empty → prey → predator → empty.
            reacts = np.where(chosen < first_hop, site, 0)
            self.lattices[replica, tile] ^= np.stack([reacts & ~empty, reacts & ~predators], axis=1)
            for index in range(len(classes) - first_hop):
                direction, neighbour = self._directions[index], table[place, 1 + index]
                arrived = np.where(chosen == first_hop + index, site, 0)[:, None] & next_to[index]
                self.lattices[replica, tile] ^= arrived | _move(arrived & ~direction.face, direction.inside)
                self.lattices[replica, neighbour] ^= _move(arrived & direction.face, direction.across)

            replica, place, time_left = replica[happens], place[happens], time_left[happens]
            event += 1
