"""Reactions as the terms of rate equations."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.options.reactions import STATES, WILDCARDS, Reaction

EMPTY, PREDATORS, PREY, THIRD = range(len(STATES))
NO_ROOM = 1e-12  # left by densities that are meant to fill the lattice


class Term(NamedTuple):
    reaction: int  # whose rate it has
    sites: tuple[int, ...]  # the states whose densities it multiplies
    change: tuple[int, ...]  # ν, for each state


def terms_of(reactions: Sequence[Reaction]) -> list[Term]:
    """One for each value of the wildcards, unless it changes no density."""
    terms = []
    for index, reaction in enumerate(reactions):
        wildcards = [letter for letter in WILDCARDS if letter in reaction.left]
        for states in product(STATES, repeat=len(wildcards)):
            values = str.maketrans(dict(zip(wildcards, states, strict=True)))
            left, right = reaction.left.translate(values), reaction.right.translate(values)
            change = tuple(right.count(state) - left.count(state) for state in STATES)
            if any(change):
                terms.append(Term(index, tuple(sorted(map(STATES.index, left))), change))
    return terms


def states_that_occur(terms: Sequence[Term], is_at_start: Array) -> Array:
    """For each state, whether it is there at the start or is made later."""
    occurs = is_at_start.copy()
    for _ in STATES:
        for term in terms:
            if occurs[list(term.sites)].all():
                occurs |= np.greater(term.change, 0)
    return occurs


def rates_that_count(reactions: Sequence[Reaction]) -> list[str]:
    """The named rates of the reactions that change a density. Those that add predators come first."""
    terms = sorted(terms_of(reactions), key=lambda term: term.change[PREDATORS] <= 0)
    rates = (reactions[term.reaction].rate for term in terms)
    return list(dict.fromkeys(rate for rate in rates if isinstance(rate, str)))


def with_empty_sites(densities: Sequence[float]) -> Floats:
    """The density of each state, from those of the species."""
    room = 1 - sum(densities)
    return np.array([room if room > NO_ROOM else 0.0, *densities])
