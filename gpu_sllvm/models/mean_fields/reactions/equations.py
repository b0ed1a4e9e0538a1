"""The mean field of a user's reactions. Each runs at its rate k times the product of its sites' densities:

    dx_i/dt = Σ k ν_i x_first x_second x_third,

where ν_i is the number of sites in state i that it makes, less the number that it uses up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.mean_field import FixedPoint, MeanField, Threshold
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.mean_fields.reactions.course import Course
from gpu_sllvm.models.mean_fields.reactions.steady import Steady, critical_rate, steady_at
from gpu_sllvm.models.mean_fields.reactions.terms import (
    PREDATORS,
    Term,
    rates_that_count,
    states_that_occur,
    terms_of,
    with_empty_sites,
)
from gpu_sllvm.options.reactions import Reaction


@dataclass(frozen=True)
class ReactionEquations(MeanField):
    reactions: tuple[Reaction, ...]
    rates: tuple[Rate, ...]  # one for each reaction
    start: tuple[float, ...]  # predators, prey and third
    burn_in: int

    @property
    def _first_densities(self) -> Floats:
        return with_empty_sites(self.start)

    def _terms_that_act(self) -> list[Term]:
        """Those whose sites are there at the start, or are made later."""
        terms = [term for term in terms_of(self.reactions) if not self.rates[term.reaction].is_zero]
        occurs = states_that_occur(terms, self._first_densities > 0)
        return [term for term in terms if occurs[list(term.sites)].all()]

    def solve(self, times: Array) -> tuple[Floats, ...]:
        course = Course(self._terms_that_act(), self.rates, self._first_densities)
        return tuple(course.densities_at(times, -self.burn_in).T[PREDATORS:])

    @cached_property
    def _steady(self) -> Steady:
        return steady_at(self.reactions, [rate.value for rate in self.rates], self._first_densities)

    def fixed_points(self) -> list[FixedPoint]:
        return self._steady.fixed_points()

    def continua(self) -> list[str]:
        return self._steady.continua()

    def threshold(self, among: Sequence[str] = ()) -> Threshold | None:
        """That of the first named rate that has one. Rates that make predators are tried before the others."""
        counting = sorted({term.reaction for term in terms_of(self.reactions)})  # stirring, for one, does not
        reactions = tuple(self.reactions[index] for index in counting)
        for name in rates_that_count(reactions):
            others = tuple(None if self.reactions[one].rate == name else self.rates[one].value for one in counting)
            if (name in among or not among) and (critical := critical_rate(reactions, others, self.start)):
                return Threshold(name, critical)
        return None
