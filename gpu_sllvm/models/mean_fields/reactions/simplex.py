"""The fixed points of polynomial rate equations for densities that sum to 1.

The simplex of such densities is searched face by face. A face is a set of states that are present, while the others
are absent. It can hold a fixed point only if nothing in it makes an absent state.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, product
from math import prod

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.mean_fields.reactions.positive_roots import Balances, Monomial, Root, Terms

Face = tuple[int, ...]

MOST_MULTIPLE_ROOTS = 6  # in a face; more are samples of a continuum
NEAR = 1e-6  # a multiple root that is this close to a fixed point on the boundary is that point
TRACE = -60.0  # the logarithm of a density that is all but absent
ROUNDING = 1e-12  # what is left of terms that cancel, relatively
# Parts of an eigenvalue that are this small beside it are rounding. Two equal eigenvalues are split by its root.
NO_REAL_PART, NO_IMAGINARY_PART = 1e-10, 1e-7


@dataclass(frozen=True, eq=False)
class Rest:
    """A fixed point."""

    densities: Floats
    is_multiple: bool = False

    @property
    def face(self) -> Face:
        return tuple(np.flatnonzero(self.densities).tolist())


class Flow:
    """dx_i/dt is the sum over the terms of their i-th coefficient times their monomial."""

    def __init__(self, terms: Iterable[tuple[Monomial, Sequence[Fraction]]], states: int) -> None:
        """Each term is raised to the highest degree with factors Σ x = 1, so that all that can cancel does."""
        terms = list(terms)
        self._states = states
        degree = max(len(monomial) for monomial, _ in terms)
        sums: dict[Monomial, Array] = defaultdict(lambda: np.full(states, Fraction(0)))
        for monomial, coefficients in terms:
            for factors in product(range(states), repeat=degree - len(monomial)):
                sums[tuple(sorted(monomial + factors))] += coefficients
        self._terms: Terms = {monomial: list(column) for monomial, column in sums.items() if column.any()}
        self.rests: list[Rest] = []  # the isolated fixed points, and the ends of continua
        self.continua: dict[Face, int] = {}  # the dimension of each
        for size in range(1, states + 1):
            for face in combinations(range(states), size):
                self._search(face)

    def _terms_in(self, face: Face) -> Terms:
        return {monomial: column for monomial, column in self._terms.items() if set(monomial) <= set(face)}

    def _balances(self, face: Face) -> Balances:
        """The last state's equation follows from the others."""
        terms = {monomial: [column[state] for state in face[:-1]] for monomial, column in self._terms_in(face).items()}
        return Balances(terms, face)

    def _in_simplex(self, values: Floats, face: Face) -> Floats:
        densities = np.zeros(self._states)
        densities[list(face)] = values
        return densities

    def _search(self, face: Face) -> None:
        terms = self._terms_in(face)
        if any(column[state] for column in terms.values() for state in range(self._states) if state not in face):
            return
        if len(face) == 1:
            self.rests.append(Rest(self._in_simplex(np.ones(1), face)))
            return
        if not terms:
            self.continua[face] = len(face) - 1
            return
        roots = [root for root in self._balances(face).roots() if not self._is_on_boundary(root, face)]
        flat = [root.flat_directions for root in roots if root.flat_directions]
        if len(flat) > MOST_MULTIPLE_ROOTS:
            self.continua[face] = int(np.median(flat))
            roots = [root for root in roots if not root.flat_directions]
        self.rests += [Rest(self._in_simplex(root.values, face), root.flat_directions > 0) for root in roots]

    def _is_on_boundary(self, root: Root, face: Face) -> bool:
        """Where a fixed point is marginal, the balances hold to rounding in all its surroundings."""
        if not root.flat_directions:
            return False
        densities = self._in_simplex(root.values, face)
        is_near_a_rest = any(abs(densities - rest.densities).max() < NEAR for rest in self.rests)
        return is_near_a_rest or any(np.delete(densities, other).sum() < NEAR for other in self.continua)

    def _ends_a_continuum(self, rest: Rest, face: Face) -> bool:
        if not set(rest.face) < set(face):
            return False
        if not self._terms_in(face):
            return True
        present = rest.densities[list(face)]
        traces = TRACE * np.random.default_rng(0).uniform(0.7, 2, (8, len(face)))
        roots = self._balances(face).roots_from(np.log(np.where(present > 0, present, np.exp(traces))))
        return any(root.flat_directions and np.allclose(root.values, present, NEAR, ROUNDING) for root in roots)

    @cached_property
    def isolated(self) -> list[Rest]:
        return [rest for rest in self.rests if not any(self._ends_a_continuum(rest, face) for face in self.continua)]

    def jacobian(self, rest: Rest) -> Array:
        """At [state, state], for a change at the cost of the densest state. It is in exact fractions."""
        densities = [Fraction(one) for one in rest.densities]
        slopes, sizes = np.full((2, self._states, self._states), Fraction(0))
        for monomial, column in self._terms.items():
            for place, state in enumerate(monomial):
                if others := prod(densities[other] for other in monomial[:place] + monomial[place + 1 :]):
                    part = np.array(column) * others
                    slopes[:, state] += part
                    sizes[:, state] += abs(part)
        densest = [rest.densities.argmax()]
        slopes, sizes = slopes - slopes[:, densest], sizes + sizes[:, densest]
        # Only the growth of an absent state is rounded to 0. Elsewhere a slow term may lie beneath fast ones.
        is_absent = (rest.densities == 0)[:, np.newaxis]
        slopes[is_absent & (abs(slopes) < ROUNDING * sizes)] = Fraction(0)
        return np.asarray(slopes)

    def eigenvalues(self, rest: Rest) -> list[complex]:
        """Those of the absent states come from a block of their own."""
        jacobian = self.jacobian(rest)
        present = [state for state in rest.face if state != rest.densities.argmax()]
        absent = [state for state in range(self._states) if state not in rest.face]
        within = _eigenvalues(jacobian[np.ix_(present, present)])
        if rest.is_multiple:
            within[0] = 0
        return [_without_rounding(one) for one in within + _eigenvalues(jacobian[np.ix_(absent, absent)])]


def _determinant(matrix: Array) -> Fraction:
    if not len(matrix):
        return Fraction(1)
    return sum((matrix[0, column] * _cofactor(matrix, 0, column) for column in range(len(matrix))), Fraction(0))


def _cofactor(matrix: Array, row: int, column: int) -> Fraction:
    minor = _determinant(np.delete(np.delete(matrix, row, axis=0), column, axis=1))
    return -minor if (row + column) % 2 else minor


def _eigenvalues(matrix: Array) -> list[complex]:
    """The smallest first. Rounding would drown the small ones, so those are taken from the exact inverse."""
    if not len(matrix):
        return []
    direct = sorted(map(complex, np.linalg.eigvals(matrix.astype(float))), key=abs)
    determinant = _determinant(matrix)
    if not determinant:
        return [0, *direct[1:]]
    places = range(len(matrix))
    inverse = [[float(_cofactor(matrix, row, column) / determinant) for row in places] for column in places]
    inverted = sorted(map(complex, np.linalg.eigvals(inverse)), key=abs, reverse=True)
    middle = np.sqrt(abs(direct[-1] / inverted[0])) / 2
    return [1 / other if abs(other) * middle > 1 else one for one, other in zip(direct, inverted, strict=True)]


def _without_rounding(value: complex) -> complex:
    real = value.real if abs(value.real) > NO_REAL_PART * abs(value) else 0
    return complex(real, value.imag if abs(value.imag) > NO_IMAGINARY_PART * abs(value) else 0)
