"""The `numpy` back end: the method in its plainest form, to the same bits as kernels/checkerboard/tile.h.

All tiles of a colour go together. Each turn of the loop in `_phase` makes one event in every tile that still
has time: find the sites open to each event, wait an exponential time, and choose an event by its rate.
"""

from functools import cached_property

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.philox import exponential, philox, uniform
from gpu_sllvm.engines.checkerboard.tiles import Tiles

PREDATORS, PREY = 0, 1
BITS = np.uint64(1) << np.arange(64, dtype=np.uint64)
REACTIONS = 7  # classes before the hops: death, then predation and birth by 1, 2 and 4 neighbours


def _move(words: Array, by: int) -> Array:
    return np.asarray(words << by if by > 0 else words >> -by)


def _binary_digits(masks: list[Array]) -> list[Array]:
    """For each site, in how many of the masks it is: the ones, twos and fours."""
    ones = twos = fours = np.zeros_like(masks[0])
    for mask in masks:
        ones, twos, fours = ones ^ mask, twos ^ (ones & mask), fours | (twos & ones & mask)
    return [ones, twos, fours]


def _pick(sites: Array, random: Array) -> Array:
    """One set bit of each word, uniformly."""
    rank = (random >> 8) * np.bitwise_count(sites) >> 24
    return np.asarray(BITS[np.argmax(np.cumsum(sites[:, None] & BITS > 0, axis=1) > rank[:, None], axis=1)])


class NumpyTiles(Tiles):
    @cached_property
    def _directions(self) -> list[tuple[np.uint64, int, int]]:
        """The face that looks each way, and how many bits away a neighbour lies inside the tile and across it."""
        side, found = self.geometry.side, []
        for axis in range(self.geometry.dim):
            coordinate = np.arange(64) // side**axis % side
            for sign, edge in ((-1, 0), (1, side - 1)):
                found.append((BITS[coordinate == edge].sum(), sign * side**axis, -sign * (side - 1) * side**axis))
        return found

    def scatter(self, predator_below: int, prey_below: int) -> None:
        for lattice, replica in zip(self.lattices, self.replicas, strict=True):
            draws = philox((np.arange(16), np.arange(self.geometry.tiles)[:, None], 0, replica), self.key)
            words = np.stack(draws, axis=-1).reshape(-1, 64).astype(np.uint64)
            lattice[:, PREDATORS] = (words < predator_below) @ BITS
            lattice[:, PREY] = ((words >= predator_below) & (words < prey_below)) @ BITS

    def run(self, phases: Array, rows: int) -> Array:
        counts = self.allocate((rows, len(self.replicas), 2 + self.waiting_times))
        for rates, number, colour, row, remembered, remember in phases:
            self._phase(rates, number, self.geometry.table[colour])
            if row >= 0:
                predators = self.lattices[:, None, :, PREDATORS]
                if remember:
                    self.memories[:, remembered - 1 : remembered] = predators
                counts[row, :, :2] = np.bitwise_count(self.lattices).sum(axis=1)
                counts[row, :, 2:] = np.bitwise_count(self.memories & predators).sum(axis=2)
        return counts

    def _phase(self, rates: Array, number: int, table: Array) -> None:
        death, predation, birth, hopping = rates
        hops = len(self._directions) if self.geometry.hopping else 0
        class_rates = np.array(
            [death, *(k * rate for rate in (predation, birth) for k in (1, 2, 4)), *[hopping] * hops],
        )
        replica, place = np.divmod(np.arange(len(self.replicas) * len(table)), len(table))
        time_left = np.ones(len(place), dtype=np.float32)
        event = 0
        while len(place):
            around = self.lattices[replica[:, None], table[place]]  # [tile, itself then its neighbours, species]
            own = around[:, 0]
            # For each direction, the sites that have each species as their neighbour that way.
            next_to = [
                _move(own, -inside) & ~face | _move(around[:, 1 + direction], -across) & face
                for direction, (face, inside, across) in enumerate(self._directions)
            ]
            predators, prey = own.T
            empty = ~(predators | prey)
            digits = _binary_digits(next_to)
            classes = np.array(
                [
                    predators,
                    *(prey & digit[:, PREDATORS] for digit in digits),
                    *(empty & digit[:, PREY] for digit in digits),
                    *(empty & (mask[:, PREDATORS] | mask[:, PREY]) for mask in next_to[:hops]),
                ],
            )
            rate_up_to = np.cumsum(np.bitwise_count(classes) * class_rates[:, None], axis=0, dtype=np.float32)

            draw = philox((event, place, number, replica + self.replicas.start), self.key)
            with np.errstate(divide="ignore", invalid="ignore"):
                time_left = time_left - exponential(draw[0]) / rate_up_to[-1]
            happens = time_left > 0
            chosen = (uniform(draw[1]) * rate_up_to[-1] >= rate_up_to[:-1]).sum(axis=0)
            site = _pick(classes[chosen, np.arange(len(place))], draw[2]) * happens

            # A reaction moves its site one step round the cycle empty → prey → predator → empty.
            reacts = site * (chosen < REACTIONS)
            self.lattices[replica, table[place, 0]] ^= np.stack([reacts & ~empty, reacts & ~predators], axis=1)
            for direction, (face, inside, across) in enumerate(self._directions[:hops]):
                arrived = (site * (chosen == REACTIONS + direction))[:, None] & next_to[direction]
                self.lattices[replica, table[place, 0]] ^= arrived | _move(arrived & ~face, inside)
                self.lattices[replica, table[place, 1 + direction]] ^= _move(arrived & face, across)

            replica, place, time_left = replica[happens], place[happens], time_left[happens]
            event += 1
