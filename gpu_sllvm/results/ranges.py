"""Book-keeping on ranges of replicas."""

from collections.abc import Iterable

import numpy as np

from gpu_sllvm.arrays import Array

MOST_SHOWN = 5


def overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def take(missing: list[range], wanted: range) -> list[range]:
    """Removes from `missing` what `wanted` covers, and returns it."""
    taken, left = [], []
    for gap in missing:
        left.append(range(gap.start, min(gap.stop, wanted.start)))
        taken.append(overlap(gap, wanted))
        left.append(range(max(gap.start, wanted.stop), gap.stop))
    missing[:] = [one for one in left if one]
    return [one for one in taken if one]


def joined(ranges: Iterable[range]) -> list[range]:
    """The same replicas in as few ranges as possible, ascending."""
    found: list[range] = []
    for one in sorted(ranges, key=lambda one: one.start):
        if found and one.start <= found[-1].stop:
            found[-1] = range(found[-1].start, max(found[-1].stop, one.stop))
        else:
            found.append(one)
    return found


def ranges_of(replicas: Array) -> list[range]:
    """From ascending indices."""
    pieces = np.split(replicas, np.flatnonzero(np.diff(replicas) > 1) + 1)
    return [range(piece[0], piece[-1] + 1) for piece in pieces if len(piece)]


def in_words(ranges: list[range]) -> str:
    words = [f"{one.start} to {one.stop - 1}" if len(one) > 1 else str(one.start) for one in ranges[:MOST_SHOWN]]
    if len(ranges) > MOST_SHOWN:
        words.append(f"and {sum(map(len, ranges[MOST_SHOWN:]))} more")
    return ", ".join(words)
