"""The positive solutions of homogeneous polynomial equations, whose coefficients may differ by many powers of ten.

Each equation is written as a balance, ln(gain / loss) = 0, in the logarithms of the unknowns, where no scale is
special. A fast term that stands in two equations would hide the slow ones, so terms are first eliminated in whole
numbers, in every possible way. Newton's method then solves all these balances at once, from many starts.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from gpu_sllvm.arrays import Array, Floats

Monomial = tuple[int, ...]  # the unknowns that it multiplies, in ascending order
Terms = Mapping[Monomial, Sequence[Fraction]]  # each monomial's coefficient in each equation

STARTS = {2: 24, 3: 96, 4: 512}  # by the number of unknowns
MOST_STEPS = 60
LONGEST_STEP = 6.0  # in the logarithms
LEAST_LOGARITHM = -200.0  # a product of three such unknowns is still a float
ROUNDING = 2e-15  # of a balance
SINGULAR = 1e-6  # a smaller slope of the balances counts as none
# Roots whose logarithms are closer than this are one. A multiple root is found far less precisely than a simple one.
SAME_SIMPLE_ROOT, SAME_MULTIPLE_ROOT = 1e-7, 1e-3


@dataclass(frozen=True)
class Root:
    values: Floats  # they sum to 1
    flat_directions: int  # 0 for a simple root, and more for a multiple one or within a continuum

    def is_same_as(self, other: "Root") -> bool:
        distance = abs(np.log(self.values / other.values)).max()
        return bool(distance < (SAME_MULTIPLE_ROOT if other.flat_directions else SAME_SIMPLE_ROOT))


def _eliminations(rows: list[list[int]], first_column: int = 0) -> Iterator[list[int]]:
    """The equations, and their combinations that lack one term, two terms and so on."""
    rows = [row for row in rows if any(row)]
    yield from rows[:1]
    if len(rows) < 2:
        return
    for column in range(first_column, len(rows[0])):
        pivot = next((row for row in rows if row[column]), None)
        if pivot is not None:
            reduced = [[a * pivot[column] - b * row[column] for a, b in zip(row, pivot, strict=True)] for row in rows]
            yield from _eliminations(reduced, column + 1)


class Balances:
    def __init__(self, terms: Terms, unknowns: Sequence[int]) -> None:
        self._powers = np.array([[one.count(unknown) for unknown in unknowns] for one in terms], dtype=float)
        self._unknowns = len(unknowns)
        denominator = math.lcm(*(one.denominator for column in terms.values() for one in column))
        rows = [[int(one * denominator) for one in row] for row in zip(*terms.values(), strict=True)]
        by_their_terms = {tuple(map(bool, row)): row for row in _eliminations(rows)}
        scaled = np.array([[one / max(map(abs, row)) for one in row] for row in by_their_terms.values()])
        self._gains, self._losses = np.maximum(scaled, 0).T, np.maximum(-scaled, 0).T

    def roots(self) -> list[Root]:
        """All isolated ones, and many from each continuum."""
        if not (self._gains.any(axis=0) & self._losses.any(axis=0)).all():
            return []
        count = STARTS[self._unknowns]
        coefficients = self._gains + self._losses
        widest = 3 - math.log(coefficients[coefficients > 0].min())
        widths = np.geomspace(0.5, widest, count)[:, np.newaxis]
        found = self.roots_from(widths * np.random.default_rng(0).normal(size=(count, self._unknowns)))
        # Few starts lead to a root that lies between two close ones.
        simple = [np.log(root.values) for root in found if not root.flat_directions]
        if between := [(one + other) / 2 for one, other in combinations(simple, 2)]:
            found = _distinct(found + self.roots_from(np.array(between)))
        return found

    def roots_from(self, starts: Floats) -> list[Root]:
        """The starts are logarithms, at [start, unknown]."""
        logarithms = _rescaled(starts)
        is_moving = np.ones(len(starts), dtype=bool)
        for _ in range(MOST_STEPS):
            now = logarithms[is_moving]
            imbalance, slopes = self._at(now)
            step = -(np.linalg.pinv(slopes, rtol=1e-11) @ imbalance[..., np.newaxis])[..., 0]
            step[_is_balanced(imbalance, now, ROUNDING)] = 0
            length = abs(step).max(axis=1, keepdims=True)
            logarithms[is_moving] = _rescaled(now + step * LONGEST_STEP / np.maximum(length, LONGEST_STEP))
            is_moving[is_moving] = length[:, 0] > ROUNDING
            if not is_moving.any():
                break
        imbalance, slopes = self._at(logarithms)
        is_root = _is_balanced(imbalance, logarithms, 10 * ROUNDING)
        ranks = (np.linalg.svd(slopes[is_root], compute_uv=False) > SINGULAR).sum(axis=1)
        pairs = zip(np.exp(logarithms[is_root]), ranks, strict=True)
        return _distinct([Root(values / values.sum(), self._unknowns - 1 - int(rank)) for values, rank in pairs])

    def _at(self, logarithms: Floats) -> tuple[Floats, Floats]:
        """ln(gain / loss) at [start, balance], and its slopes at [start, balance, unknown]."""
        monomials = np.exp(logarithms @ self._powers.T)
        derivatives = monomials[:, np.newaxis, :] * self._powers.T
        gain, loss = monomials @ self._gains, monomials @ self._losses
        slopes = derivatives @ self._gains / gain[:, np.newaxis] - derivatives @ self._losses / loss[:, np.newaxis]
        return np.log(gain) - np.log(loss), slopes.swapaxes(1, 2)


def _rescaled(logarithms: Floats) -> Floats:
    """Only the ratios of the unknowns count."""
    return np.asarray(np.maximum(logarithms - logarithms.max(axis=1, keepdims=True), LEAST_LOGARITHM))


def _is_balanced(imbalance: Floats, logarithms: Floats, tolerance: float) -> Array:
    return np.asarray(abs(imbalance).max(axis=1) < tolerance * (1 - logarithms.min(axis=1)))


def _distinct(roots: Sequence[Root]) -> list[Root]:
    kept: list[Root] = []
    for root in roots:
        if not any(root.is_same_as(other) for other in kept):
            kept.append(root)
    return kept
