"""The events that are open in tiles, sorted into classes as kernels/checkerboard/reactions.h sorts them."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.geometry import holding
from gpu_sllvm.engines.checkerboard.rules import ChannelTable, Row
from gpu_sllvm.models.common.channels import ANY, Channel, Kind


class EventClass(NamedTuple):
    """In each tile, a set of sites that are all open to one event at one rate."""

    sites: Array
    rate: np.float32
    row: Row
    direction: int = 0  # of the neighbour, if that changes too


class _Term(NamedTuple):
    """The number of ways in which a site can react is a sum of such terms."""

    weight: int
    sites: Array


def _binary_digits(masks: Iterable[Array], length: int) -> list[_Term]:
    """For each site, in how many of the masks it is."""
    digits = [np.zeros(1, np.uint64)] * length
    for carry in masks:
        for k in range(length):
            digits[k], carry = digits[k] ^ carry, digits[k] & carry
    return [_Term(2**k, sites) for k, sites in enumerate(digits)]


def _neighbours(fitting: list[Array]) -> list[_Term]:
    """How many neighbours fit, in the terms that cost the kernels least."""
    dim = len(fitting) // 2
    if dim == 1:
        return [_Term(1, sites) for sites in fitting]
    if dim == 2:
        return [*_binary_digits(fitting[:3], 2), _Term(1, fitting[3])]
    return _binary_digits(fitting, 3)


def _pairs_of_neighbours(channel: Channel, next_to: list[Array]) -> list[_Term]:
    """How many ordered pairs of distinct neighbours fit the two ends of a triplet."""
    dim = len(next_to) // 2
    ends = [(holding(words, channel.neighbour), holding(words, channel.other)) for words in next_to]
    fitting = [
        (first & other_last) | (last & other_first)
        for (first, last), (other_first, other_last) in combinations(ends, 2)
    ]
    orders = 2 if channel.neighbour == channel.other else 1
    return [_Term(orders * weight, sites) for weight, sites in _binary_digits(fitting, 1 if dim == 1 else dim + 1)]


def _partners(channel: Channel, own: Array, theirs: Array) -> Array:
    """The targets of a channel that changes two sites, for one direction."""
    sites = np.full(len(own), ~np.uint64(0))
    if channel.kind == Kind.SWAP:
        sites = np.bitwise_or.reduce(own ^ theirs, axis=1)
    for words, state in ((own, channel.target), (theirs, channel.neighbour)):
        if state != ANY:
            sites &= holding(words, state)
    return sites


def open_events(table: ChannelTable, rates: Array, own: Array, next_to: list[Array]) -> list[EventClass]:
    """`own` has the two words of each tile, and `next_to` those of its sites' neighbours in each direction."""
    classes = []
    for row in table.rows:
        channel, rate = row.channel, rates[row.channel.reaction]
        if channel.changes_two_sites:
            for direction, theirs in enumerate(next_to):
                classes.append(EventClass(_partners(channel, own, theirs), rate, row, direction))
            continue
        targets = holding(own, channel.target)
        if channel.kind == Kind.ALONE:
            terms = [_Term(1, targets)]
        elif channel.kind == Kind.BESIDE:
            terms = _neighbours([holding(words, channel.neighbour) for words in next_to])
        else:
            terms = _pairs_of_neighbours(channel, next_to)
        classes += [EventClass(targets & sites, weight * rate, row) for weight, sites in terms]
    return classes
