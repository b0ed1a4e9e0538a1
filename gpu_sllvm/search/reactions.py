"""A user's reactions, with the one named rate left open that has no value."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.common.point import START_DENSITIES
from gpu_sllvm.models.mean_fields.reactions.terms import PREDATORS, Term, states_that_occur, terms_of
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.options.option import Options
from gpu_sllvm.options.reactions import STATES, Reaction
from gpu_sllvm.search.subject import Bracket, Subject

FEW_PREDATORS = 0.2  # of the sites, at the start
MOST_DOUBLINGS = 6  # of the first guess, upward and downward
GUESS_DIGITS = 3
BY_HAND = "sweep it with --start single-predator, and run `analyze threshold`"


def open_rate(options: Options) -> str:
    named = dict.fromkeys(one.rate for one in options["reactions"] if isinstance(one.rate, str))
    missing = [name for name in named if name not in options.get("rate", {})]
    if len(missing) != 1:
        found = f"{' and '.join(missing)} have none" if missing else "there is no such rate"
        raise InputError(
            f"the search finds the threshold of the one named rate that has no --rate, but {found}. "
            'For "A B -> A A @ k; A -> B @ mu" give --rate mu=1 to find k',
        )
    return missing[0]


def full_start(reactions: Sequence[Reaction]) -> dict[str, float]:
    """Predators alone, if all else can come from them. Otherwise the states that cannot share most of the sites."""
    occurs = states_that_occur(terms_of(reactions), np.arange(len(STATES)) == PREDATORS)
    named = "".join(one.left for one in reactions)
    lacking = np.array([letter in named for letter in STATES]) & ~occurs
    densities = (1 - FEW_PREDATORS) * lacking / max(1, lacking.sum())
    densities[PREDATORS] = FEW_PREDATORS if lacking.any() else 1
    return dict(zip(START_DENSITIES, densities[PREDATORS:].tolist(), strict=True))


def _require_two_phases(point: Reactions, terms: Sequence[Term]) -> None:
    gains = [term for term in terms if term.change[PREDATORS] > 0]
    if not gains or not any(term.change[PREDATORS] < 0 for term in terms):
        raise InputError("the search follows the predators A, so reactions must make them and remove them")
    for term in gains:
        if PREDATORS not in term.sites:
            reaction = point.reactions[term.reaction]
            raise InputError(f'--reactions "{reaction}" makes A where there is none, so the predators cannot die out')
    if not point.predators:
        raise InputError("--predators must be above 0, since the search follows their decay")


class OpenRate(Subject):
    """The unit of time is that of the slowest reaction that changes a density."""

    estimate = "critical_rate"
    window_shift = 3e-4  # the bound of docs/methods.md
    lifetime = 1.0

    def __init__(self, point: Reactions, rate: str) -> None:
        self._point, self.rate = point, rate
        values = [one.value for one in point.rates()]
        terms = [term for term in terms_of(point.reactions) if values[term.reaction]]
        _require_two_phases(point, terms)
        given = {index: values[index] for index, one in enumerate(point.reactions) if one.rate != rate}
        counting = {term.reaction for term in terms}
        scales = [value for index, value in given.items() if index in counting] or list(filter(None, given.values()))
        if not scales:
            raise InputError(f"{rate} is the only rate, so it sets the unit of time and has no threshold")
        threshold = point.mean_field().threshold(among=[rate])
        guess = float(f"{threshold.critical:.{GUESS_DIGITS}g}") if threshold else min(scales)
        self.unit = min(*scales, guess)
        self._guess = guess / self.unit
        self.mobility = sum(value for index, value in given.items() if index not in counting) / self.unit

    def _scaled(self, reaction: Reaction) -> Reaction:
        return reaction if isinstance(reaction.rate, str) else replace(reaction, rate=reaction.rate / self.unit)

    def options(self, rates: list[float]) -> dict[str, Any]:
        named = {name: value / self.unit for name, value in sorted(self._point.rate.items())}
        return {"reactions": list(map(self._scaled, self._point.reactions)), "rate": named | {self.rate: rates}}

    def bracket(self, is_dying: Callable[[float], bool]) -> Bracket:
        """Outward from the mean field's threshold, on both sides in turn."""
        dies_at_guess = is_dying(self._guess)
        for doublings in range(1, MOST_DOUBLINGS + 1):
            for factor in (2.0, 0.5):
                far = self._guess * factor**doublings
                if is_dying(far) != dies_at_guess:
                    return Bracket(far / factor, far) if dies_at_guess else Bracket(far, far / factor)
        guess, widest = self._guess * self.unit, 2**MOST_DOUBLINGS
        tried = f"at every {self.rate} that was tried, from {guess / widest:.3g} to {guess * widest:.3g}"
        if dies_at_guess:
            raise NoEstimateError(f"the predators die out {tried}. If they use up their prey, as in SIR, {BY_HAND}")
        raise NoEstimateError(f"the predators survive {tried}")

    def folder_name(self) -> str:
        decisive = (self.options([]), self.unit, self._point.start_densities)
        return f"reactions={hashlib.sha256(repr(decisive).encode()).hexdigest()[:12]}"

    def details(self) -> dict[str, Any]:
        given = {name: value for name, value in sorted(self._point.rate.items()) if name != self.rate}
        return {"searched": self.rate, "assumed": "directed percolation"} | ({"rate": given} if given else {})
