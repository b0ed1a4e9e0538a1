"""The master equation of a tiny lattice, from the text of its reactions. It shares no code with the package."""

import itertools

import numpy as np
from scipy import sparse, stats
from scipy.integrate import solve_ivp

LETTERS = "0ABC"


def neighbours(size, dim):
    """Of each site. The last one lies up axis 0."""
    sites = np.arange(size**dim).reshape((size,) * dim)
    shifted = [np.roll(sites, shift, axis).ravel() for axis in reversed(range(dim)) for shift in (1, -1)]
    return np.stack(shifted, axis=1).tolist()


def all_states(kinds, sites):
    """[state, site], in the order of the numbers that they spell."""
    return np.indices((kinds,) * sites).reshape(sites, -1).T


def generator_of(before, after, rates, states):
    gains = sparse.csr_array((rates, (after, before)), shape=(len(states),) * 2)
    return gains - sparse.diags_array(gains.sum(axis=0))


def places(around, count):
    """Every site, ordered pair or ordered triplet, and the share of the rate that each has."""
    z = len(around[0])
    if count == 1:
        return [[site] for site in range(len(around))], 1
    if count == 2:
        return [[site, other] for site, others in enumerate(around) for other in others], 1 / z
    ends = [(site, pair) for site, others in enumerate(around) for pair in itertools.permutations(others, 2)]
    return [[first, site, last] for site, (first, last) in ends], 1 / (z * (z - 1))


def reaction_generator(rule, states, around, factors):
    """At the rate 1 times the factor of the last site that changes. `rule` is as in "A X -> X A"."""
    left, right = (side.split() for side in rule.split("->"))
    digit_values = (states.max() + 1) ** np.arange(len(around))[::-1]
    all_places, share = places(around, len(left))
    moves = []
    for sites in all_places:
        fits = np.ones(len(states), dtype=bool)
        for site, letter in zip(sites, left, strict=True):
            if letter in LETTERS:
                fits &= states[:, site] == LETTERS.index(letter)
        before = np.flatnonzero(fits)
        after, factor = before.copy(), np.zeros(len(before))
        for site, letter in zip(sites, right, strict=True):
            new = LETTERS.index(letter) if letter in LETTERS else states[before, sites[left.index(letter)]]
            step = new - states[before, site]
            after += step * digit_values[site]
            factor[step != 0] = factors[site]
        moves.append((before, after, share * factor))
    return generator_of(*map(np.concatenate, zip(*moves, strict=True)), states)


def rate_in_time(value, knots=((0, 1),), period=None):
    times, factors = np.transpose(knots)
    return lambda time: value * np.interp(time % period if period else time, times, factors)


def evolve(terms, chances, begin, times):
    """`terms` has a generator and its rate, a function of time, for each process. Gives [time, state]."""

    def change(time, now):
        return sum(rate(time) * (generator @ now) for generator, rate in terms)

    return solve_ivp(change, (begin, times[-1]), chances, t_eval=times, rtol=1e-6, atol=1e-10, max_step=0.25).y.T


def reaction_terms(reactions, start, kinds=4, rate=None, vary=None, period=None, map=None):
    """The states of a lattice like `start`, and the terms for `evolve`. The arguments are those of a sweep."""
    states, around = all_states(kinds, start.size), neighbours(len(start), start.ndim)
    terms = []
    for reaction in reactions:
        rule, name = (part.strip() for part in reaction.split("@"))
        factors = np.ravel((map or {}).get(name, np.ones(start.shape)))
        value = rate[name] if name.isidentifier() else float(name)
        in_time = rate_in_time(value, vary[name], period) if name in (vary or {}) else rate_in_time(value)
        terms.append((reaction_generator(rule, states, around, factors), in_time))
    return states, terms


def chances_from(start, states, terms, begin, times):
    """[time, state], for a lattice that is `start` at the time `begin`."""
    return evolve(terms, 1.0 * (states == start.ravel()).all(axis=1), begin, times)


def p_value(found, states, chances):
    """Of Pearson's test that `found`, [replica, species], has the joint distribution of the species' numbers."""
    digit_values = (states.shape[1] + 1) ** np.arange(found.shape[1])
    outcomes = np.append(0, digit_values)[states].sum(axis=1)
    expected = len(found) * np.bincount(outcomes, chances.clip(0))
    seen = np.bincount(found @ digit_values, minlength=len(expected))
    if len(seen) > len(expected) or seen[expected == 0].any():
        return 0.0
    # The rarest outcomes are pooled, until each class expects enough for the test.
    order = np.argsort(expected)
    rare = 1 + max(np.searchsorted(expected[order].cumsum(), 10), (expected < 10).sum() - 1)
    seen, expected = (np.append(one[order[:rare]].sum(), one[order[rare:]]) for one in (seen, expected))
    return stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), max(len(seen) - 1, 1))
