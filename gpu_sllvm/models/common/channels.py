"""A user's reactions in the form that the kernels take: without wildcards, and seen from the site that changes.

That site is the target. If two sites change, it is the second, which for a hop is the one entered. With z = 2d
neighbours, a channel has the rate of its reaction for a lone site, 1 / z of it for each neighbour that fits, and
1 / z (z − 1) of it for each ordered pair of distinct neighbours that fits.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from gpu_sllvm.options.reactions import STATES, WILDCARDS, Reaction

ANY = len(STATES)  # in the place of a state: whatever the site holds


class Kind(IntEnum):
    """As in kernels/channel.h."""

    ALONE = 0  # the target changes by itself
    BESIDE = 1  # it changes beside `neighbour`
    BETWEEN = 2  # it changes between `neighbour` and `other`
    BOTH = 3  # it changes beside `neighbour`, which becomes `other`
    SWAP = 4  # it changes places with `neighbour`, if the two differ; only here may a state be ANY


class Channel(NamedTuple):
    reaction: int  # whose rate it has
    kind: Kind
    target: int  # the state that it must have
    becomes: int = 0
    neighbour: int = 0
    other: int = 0

    @property
    def changes_two_sites(self) -> bool:
        return self.kind in (Kind.BOTH, Kind.SWAP)

    @property
    def neighbours(self) -> tuple[int, ...]:
        """The states that it needs around the target."""
        if self.kind == Kind.ALONE:
            return ()
        return (self.neighbour, self.other) if self.kind == Kind.BETWEEN else (self.neighbour,)

    def share_of_rate(self, dim: int) -> float:
        """For each neighbour, or ordered pair of neighbours, that fits."""
        neighbours = 2 * dim
        if self.kind == Kind.ALONE:
            return 1.0
        if self.kind == Kind.BETWEEN:
            return 1 / (neighbours * (neighbours - 1))
        return 1 / neighbours


def _state(letter: str) -> int:
    return ANY if letter in WILDCARDS else STATES.index(letter)


def _spelt_out(left: str, right: str) -> Iterator[tuple[str, str]]:
    """The reaction for each value of its wildcards. One that only looks on stays, since it fits any neighbour."""
    taking_part = {letter for pair in zip(left, right, strict=True) if pair[0] != pair[1] for letter in pair}
    wildcards = [letter for letter in WILDCARDS if letter in taking_part]
    for states in product(STATES, repeat=len(wildcards)):
        values = str.maketrans(dict(zip(wildcards, states, strict=True)))
        yield left.translate(values), right.translate(values)


def _channels_of_one(index: int, reaction: Reaction) -> Iterator[Channel]:
    if len(reaction.left) == 2 and reaction.right == reaction.left[::-1] != reaction.left:
        first, second = map(_state, reaction.left)
        yield Channel(index, Kind.SWAP, target=second, neighbour=first)
        return
    for left, right in _spelt_out(reaction.left, reaction.right):
        changed = [site for site in range(len(left)) if left[site] != right[site]]
        if not changed:
            continue
        site = changed[-1]
        target, becomes = _state(left[site]), _state(right[site])
        if len(changed) == 2:
            yield Channel(index, Kind.BOTH, target, becomes, neighbour=_state(left[0]), other=_state(right[0]))
        else:
            needed = [_state(letter) for letter in left[:site] + left[site + 1 :] if letter not in WILDCARDS]
            kind = (Kind.ALONE, Kind.BESIDE, Kind.BETWEEN)[len(needed)]
            yield Channel(index, kind, target, becomes, *needed)


def channels_of(reactions: Sequence[Reaction]) -> tuple[Channel, ...]:
    """Those of all the reactions, in their order."""
    return tuple(channel for index, one in enumerate(reactions) for channel in _channels_of_one(index, one))
