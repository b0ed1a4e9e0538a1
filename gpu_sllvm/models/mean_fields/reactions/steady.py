"""The rate equations of reactions at constant rates: their fixed points, and the predators' threshold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from gpu_sllvm.arrays import Floats
from gpu_sllvm.models.common.mean_field import FixedPoint, in_order, kind_of
from gpu_sllvm.models.mean_fields.reactions.simplex import Flow, Rest
from gpu_sllvm.models.mean_fields.reactions.terms import (
    NO_ROOM,
    PREDATORS,
    PREY,
    THIRD,
    Term,
    terms_of,
    with_empty_sites,
)
from gpu_sllvm.options.reactions import STATES, Reaction

NAMES = ("empty sites", "predators", "prey", "the third species")
TRIAL_FACTORS = (1e-4, 1e-2, 1, 1e2, 1e4)  # by which a threshold may lie beyond the other rates
THRESHOLD_DIGITS = 8


@dataclass(frozen=True)
class Steady:
    """The states that reactions change share the room that the others leave."""

    terms: Sequence[Term]
    rates: Sequence[float]
    constant: tuple[float | None, ...]  # the density of each state that no reaction changes

    @cached_property
    def _changing(self) -> list[int]:
        return [state for state, density in enumerate(self.constant) if density is None]

    @cached_property
    def _room(self) -> float:
        return 1 - sum(density or 0 for density in self.constant)

    @cached_property
    def _flow(self) -> Flow | None:
        if not self.terms or self._room < NO_ROOM:
            return None
        room = _as_typed(self._room)
        factors = [room if density is None else _as_typed(density) for density in self.constant]
        terms = []
        for reaction, sites, change in self.terms:
            rate = _as_typed(self.rates[reaction]) * math.prod(factors[state] for state in sites) / room
            monomial = tuple(self._changing.index(state) for state in sites if state in self._changing)
            terms.append((monomial, [rate * change[state] for state in self._changing]))
        return Flow(terms, len(self._changing))

    def _densities(self, rest: Rest) -> Floats:
        densities = np.array(self.constant, dtype=float)
        densities[self._changing] = self._room * rest.densities
        return densities

    def fixed_points(self) -> list[FixedPoint]:
        if self._flow is None:
            return []
        found = []
        for rest in self._flow.isolated:
            _, predators, prey, third = self._densities(rest).tolist()
            eigenvalues = in_order(self._flow.eigenvalues(rest))
            point = FixedPoint(predators, prey, eigenvalues, kind_of(eigenvalues))
            found.append(point if self.constant[THIRD] == 0 else replace(point, third=third))
        return sorted(found, key=lambda one: (np.count_nonzero(one.densities), -one.eigenvalues[0].real))

    def continua(self) -> list[str]:
        if self._flow is None:
            return ["no reaction changes a density, so all densities are fixed points: a continuum"]
        found = []
        faces = self._flow.continua
        for face, dimension in faces.items():
            if not any(set(face) < set(other) and faces[other] == len(other) - 1 for other in faces):
                *others, last = (NAMES[self._changing[place]] for place in face)
                shape = ("line", "surface", "volume")[dimension - 1]
                found.append(f"a continuum of fixed points: a {shape} of them with {', '.join(others)} and {last}")
        for name, density in zip(NAMES, self.constant, strict=True):
            if density:
                found.append(
                    f"a continuum over the density of {name}, which no reaction changes; "
                    f"the fixed points here are for its initial value {density:g}",
                )
        return found

    def predators_persist(self) -> bool:
        """If a few multiply at the fixed point without them that has the most prey, or a stable one has them."""
        flow = self._flow
        if flow is None or PREDATORS not in self._changing:
            return True
        place = self._changing.index(PREDATORS)
        without = [rest for rest in flow.rests if not rest.densities[place]]
        if not without:
            return True
        richest = max(without, key=lambda rest: self._densities(rest)[PREY])
        if flow.jacobian(richest)[place, place] > 0:
            return True
        return any(rest.densities[place] and in_order(flow.eigenvalues(rest))[0].real < 0 for rest in flow.rests)


def steady_at(reactions: Sequence[Reaction], rates: Sequence[float], start: Floats) -> Steady:
    named = {letter for one in reactions for letter in one.left + one.right}
    terms = [term for term in terms_of(reactions) if rates[term.reaction]]
    # A wildcard does not stand for a state that neither the reactions nor the start have.
    possible = {state for state, letter in enumerate(STATES) if letter in named or start[state]}
    terms = [term for term in terms if set(term.sites) <= possible]
    is_changed = [any(term.change[state] for term in terms) for state in range(len(STATES))]
    constant = tuple(None if changes else float(density) for changes, density in zip(is_changed, start, strict=True))
    return Steady(terms, rates, constant)


def _as_typed(number: float) -> Fraction:
    """So that 0.1 + 0.2 − 0.3 is 0."""
    return Fraction(f"{number:.15g}")


@lru_cache(maxsize=64)  # all points of a sweep over that rate ask the same
def critical_rate(
    reactions: tuple[Reaction, ...],
    others: tuple[float | None, ...],
    start: tuple[float, ...],
) -> float | None:
    """The least value of the rates that are None in `others` at which the predators' fate changes."""

    def persist(value: float) -> bool:
        rates = [value if rate is None else rate for rate in others]
        return steady_at(reactions, rates, with_empty_sites(start)).predators_persist()

    scales = [rate for rate in others if rate] or [1.0]
    low, *higher = sorted({scale * factor for scale in (min(scales), max(scales)) for factor in TRIAL_FACTORS})
    at_low = persist(low)
    for high in higher:
        if persist(high) != at_low:
            while high / low > 1 + 10 ** -(THRESHOLD_DIGITS + 1):
                middle = math.sqrt(low * high)
                low, high = (middle, high) if persist(middle) == at_low else (low, middle)
            return float(f"{low:.{THRESHOLD_DIGITS}g}")
        low = high
    return None
