"""What the kernels run: a table of channels, with the maps of their rates. Both models come down to that."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.models.common.channels import ANY, Channel, Kind, channels_of
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.options.maps import Map
from gpu_sllvm.options.reactions import STATES, Reaction
from gpu_sllvm.options.start import EMPTY, PREY

MOST_CHANNELS = 256  # as in kernels/checkerboard/cpu/batch.cpp
ALL_STATES = frozenset(range(len(STATES)))

TiledPoint = Restricted | Reactions  # the models that the checkerboard covers

RESTRICTED_CHANNELS = channels_of(
    [
        Reaction("A", "0", "death"),
        Reaction("AB", "AA", "predation"),
        Reaction("B0", "BB", "birth"),
        Reaction("X0", "0X", "hopping"),
    ],
)
RESTRICTED_UNIT = 4  # the restricted model is these reactions at a quarter of its rates


def tiled(point: Point) -> TiledPoint:
    assert isinstance(point, TiledPoint)
    return point


class Row(NamedTuple):
    channel: Channel
    map: int  # of its rate, counted from 1; or 0 for none


@dataclass(frozen=True)
class ChannelTable:
    """It holds whole numbers only, so nothing that a user has typed can reach a compiler through it."""

    rows: tuple[Row, ...]
    reactions: int

    @cached_property
    def hopping(self) -> bool:
        """Whether some event changes two sites, as a hop does."""
        return any(row.channel.changes_two_sites for row in self.rows)

    @property
    def maps(self) -> int:
        return max((row.map for row in self.rows), default=0)

    @cached_property
    def _needs(self) -> list[tuple[int, set[int]]]:
        """For each way in which something can happen: the target's state, and those that it needs around it."""
        found: list[tuple[int, set[int]]] = []
        for channel, _ in self.rows:
            if channel.kind == Kind.SWAP:
                sides = [ALL_STATES if state == ANY else {state} for state in (channel.target, channel.neighbour)]
                found += [(target, {neighbour}) for target, neighbour in product(*sides) if target != neighbour]
            else:
                found.append((channel.target, set(channel.neighbours)))
        return found

    def is_quiet(self, states: set[int]) -> bool:
        """Whether nothing can happen among sites in these states."""
        return not any(target in states and around <= states for target, around in self._needs)

    @cached_property
    def _background(self) -> set[int]:
        """The quiet states that most likely fill whole tiles. A bad guess costs time, and changes no bit."""
        choices = [set(states) for count in range(len(STATES) + 1) for states in combinations(ALL_STATES, count)]
        has_prey = any(PREY in (row.channel.target, row.channel.becomes, *row.channel.neighbours) for row in self.rows)
        quiet = filter(self.is_quiet, choices)
        return max(quiet, key=lambda states: (has_prey and PREY in states, EMPTY in states, len(states)))

    @cached_property
    def words(self) -> Array:
        """As `ChannelTable` in kernels/checkerboard/reactions.h."""
        restless_inside = ALL_STATES - self._background
        needed_around = {state for target, around in self._needs if target in self._background for state in around}
        sets = [sum(2**state for state in states) for states in (restless_inside, needed_around & restless_inside)]
        rows = [word for channel, own_map in self.rows for word in (*channel, own_map)]
        return np.array([len(self.rows), self.reactions, self.maps, *sets, *rows], dtype=np.uint32)


@dataclass(frozen=True)
class Rules:
    """All that points must share to run in one launch."""

    table: ChannelTable
    maps: tuple[Map, ...]
    is_restricted: bool  # then a CPU has a faster step of its own, to the same bits

    @property
    def is_built_in(self) -> bool:
        """Then a GPU has one too, and the known answers cover both."""
        return self.is_restricted and not self.maps


@lru_cache(maxsize=64)  # so that the points of a scan share what follows from their table
def _table(rows: tuple[Row, ...], reactions: int) -> ChannelTable:
    return ChannelTable(rows, reactions)


def _rules(point: TiledPoint) -> Rules:
    map_of_each = [rate.map for rate in point.rates()]
    maps: list[Map] = []
    rows = []
    for channel in _channels(point):
        own = map_of_each[channel.reaction]
        if own is not None and own not in maps:
            maps.append(own)
        rows.append(Row(channel, 0 if own is None else 1 + maps.index(own)))
    table = _table(tuple(rows), reactions=len(map_of_each))
    return Rules(table, tuple(maps), is_restricted=type(point) is Restricted)


def _channels(point: TiledPoint) -> tuple[Channel, ...]:
    if isinstance(point, Reactions):
        return point.channels
    return RESTRICTED_CHANNELS if point.hopping > 0 else RESTRICTED_CHANNELS[:-1]


# A scan asks a dozen times for each point. A point may hold large arrays, so this must not keep it alive.
_rules_by_point: WeakKeyDictionary[Point, Rules] = WeakKeyDictionary()


def rules_of(point: Point) -> Rules:
    rules = _rules_by_point.get(point)
    if rules is None:
        rules = _rules_by_point[point] = _rules(tiled(point))
    return rules


def unit_of(point: TiledPoint) -> int:
    """What its rates are divided by to become those of reactions."""
    return RESTRICTED_UNIT if isinstance(point, Restricted) else 1


def divisors(point: TiledPoint) -> list[float]:
    """What each rate is divided by to become that for one site, pair or triplet."""
    shares = {channel.reaction: channel.share_of_rate(point.dim) for channel in _channels(point)}
    return [unit_of(point) / shares.get(reaction, 1) for reaction in range(len(point.rates()))]


def busiest_rate(point: TiledPoint, begin: float = -math.inf, end: float = math.inf) -> float:
    """The most events that a site can keep up in an MCS within a span, those included that a map thins out."""
    greatest = [rate.extremes(begin, end)[1] * rate.largest_in_map for rate in point.rates()]
    if rules_of(point).is_built_in:
        *cycle, hopping = greatest  # a cycle goes no faster than its slowest step
        return max(min(cycle), hopping) / RESTRICTED_UNIT
    return max(greatest) / unit_of(point)
