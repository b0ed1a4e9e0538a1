"""The `numpy` back end: the method in its plainest form, to the same bits as kernels/checkerboard/.

All tiles of a colour go together. Each turn of the loop in `_phase` makes one event in every tile that still
has time: find the sites open to each event, wait an exponential time, and choose an event by its rate.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.geometry import SITES_PER_TILE
from gpu_sllvm.engines.checkerboard.numpy_classes import EventClass, open_events
from gpu_sllvm.engines.checkerboard.philox import FRACTION_BITS, chance_of, exponential, philox, spare_fraction, uniform
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.models.common.channels import Kind

BITS = np.uint64(1) << np.arange(SITES_PER_TILE, dtype=np.uint64)


class _Direction(NamedTuple):
    face: np.uint64  # the sites whose neighbour this way lies in the next tile
    inside: int  # how many bits higher the neighbour of any other site is
    across: int  # and how many bits higher, in the next tile, the neighbour of a site on the face is


def _move(words: Array, by: int) -> Array:
    return np.asarray(words << by if by > 0 else words >> -by)


def _one_position(words: Array, fraction: Array) -> Array:
    """Of a word's n set bits, the one with ⌊n · fraction / 2²⁴⌋ others below it."""
    rank = (fraction * np.bitwise_count(words)) >> FRACTION_BITS
    is_set = (words[:, None] & BITS) > 0
    return np.asarray(np.argmax(np.cumsum(is_set, axis=1) > rank[:, None], axis=1))


def _bits_of(state: int) -> Array:
    return np.array([state % 2, state // 2], dtype=np.uint64)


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

    def scatter(self, predator_below: int, prey_below: int, third_below: int) -> None:
        quads, tiles = np.arange(SITES_PER_TILE // 4), np.arange(self.geometry.tiles)[:, None]
        for lattice, replica in zip(self.lattices, self.replicas, strict=True):
            draws = philox((quads, tiles, 0, replica), self.key)
            words = np.stack(draws, axis=-1).reshape(-1, SITES_PER_TILE).astype(np.uint64)
            states = np.select([words < predator_below, words < prey_below, words < third_below], [1, 2, 3])
            lattice[:, 0] = (states % 2 > 0) @ BITS
            lattice[:, 1] = (states // 2 > 0) @ BITS

    def run(self, phases: Array) -> Array:
        counts = np.zeros((np.count_nonzero(phases["row"] >= 0), len(self.replicas)), self.columns.dtype)
        for phase in phases:
            self._phase(phase["rates"], phase["number"], phase["colour"])
            if phase["row"] >= 0:
                counts[phase["row"]] = self.count_plainly(phase)
        return counts

    def _next_to(self, around: Array) -> list[Array]:
        """For each direction, the two words with the state of each site's neighbour that way.

        `around` is [tile, itself and then its neighbours, word].
        """
        found = []
        for index, direction in enumerate(self._directions):
            inside = _move(around[:, 0], -direction.inside) & ~direction.face
            outside = _move(around[:, 1 + index], -direction.across) & direction.face
            found.append(inside | outside)
        return found

    def _phase(self, rates: Array, number: int, colour: int) -> None:
        table = self.geometry.table[colour]
        replica, place = np.divmod(np.arange(len(self.replicas) * len(table)), len(table))
        time_left = np.ones(len(place), dtype=np.float32)
        event = 0
        while len(place) and self.rules.table.rows:
            around = self.lattices[replica[:, None], table[place]]
            own, next_to = around[:, 0], self._next_to(around)
            classes = open_events(self.rules.table, rates, own, next_to)
            sites = np.array([one.sites for one in classes])
            class_rates = np.array([one.rate for one in classes])
            rate_up_to = np.cumsum(np.bitwise_count(sites) * class_rates[:, None], axis=0, dtype=np.float32)
            total_rate = rate_up_to[-1]

            first, second = chance_of(event, place, number, replica + self.replicas.start, self.key)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                time_left = time_left - exponential(first) / total_rate
            happens = time_left > 0
            dart = uniform(second) * total_rate
            chosen = (dart >= rate_up_to[:-1]).sum(axis=0)
            position = _one_position(sites[chosen, np.arange(len(place))], spare_fraction(first, second))

            for index in set(chosen[happens].tolist()):
                tiles = np.flatnonzero(happens & (chosen == index))
                if own_map := classes[index].row.map:
                    # Where the dart lies within its class is a random number that is left over for the thinning.
                    below = rate_up_to[index - 1, tiles] if index > 0 else np.float32(0)
                    place_in_class = (dart[tiles] - below) / (rate_up_to[index, tiles] - below)
                    tiles = tiles[place_in_class < self.shares[own_map - 1, colour, place[tiles], position[tiles]]]
                site = BITS[position[tiles], None]
                differences = (own ^ next_to[classes[index].direction])[tiles]
                self._make(classes[index], site, differences, replica[tiles], table[place[tiles]])

            replica, place, time_left = replica[happens], place[happens], time_left[happens]
            event += 1

    def _make(self, event: EventClass, site: Array, differences: Array, replica: Array, tiles: Array) -> None:
        """Makes events of one class. `differences` has the bits in which each site differs from its neighbour."""
        channel, direction = event.row.channel, self._directions[event.direction]
        own_flips = site * _bits_of(channel.target ^ channel.becomes)
        their_flips = site * _bits_of(channel.neighbour ^ channel.other)
        if channel.kind == Kind.SWAP:
            own_flips = their_flips = site & differences
        self.lattices[replica, tiles[:, 0]] ^= own_flips
        if channel.changes_two_sites:
            self.lattices[replica, tiles[:, 0]] ^= _move(their_flips & ~direction.face, direction.inside)
            self.lattices[replica, tiles[:, 1 + event.direction]] ^= _move(
                their_flips & direction.face,
                direction.across,
            )
