"""The exact method against the master equation, solved numerically on tiny lattices."""

import itertools

import numpy as np
import pytest
from helpers import deviation, sweep
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

EMPTY, PREDATOR, PREY = range(3)
RATES = {"death": 0.5, "predation": 2.5, "birth": 1.5}
CASES = {
    "ring": {"size": 5, "dim": 1},
    "side two": {"size": 2, "dim": 3, "hopping": 1},
    "hopping": {"size": 3, "dim": 2, "hopping": 2},
    "directed": {"size": 3, "dim": 2, "directed": True},
    "chase": {"size": 6, "dim": 1, "hopping": 8, "chase": True},
}


def richest(gaps, state, around):
    richness = [sum(state[beyond] == PREY for beyond in around[gap]) for gap in gaps]
    return [gap for gap, prey in zip(gaps, richness, strict=True) if prey == max(richness)]


def generator(size, dim, death, predation, birth, hopping=0, directed=False, chase=False):
    sites = np.arange(size**dim).reshape((size,) * dim)
    around = np.stack(
        [np.roll(sites, shift, axis).ravel() for axis in range(dim) for shift in (1, -1)],
        axis=1,
    ).tolist()
    states, place = list(itertools.product(range(3), repeat=sites.size)), [3**k for k in reversed(range(sites.size))]
    moves = []
    for number, state in enumerate(states):
        for site, kind in enumerate(state):
            if kind == PREDATOR:
                moves.append((number, number - place[site], death / 4))
            gaps = [other for other in around[site] if state[other] == EMPTY]
            for other in around[site]:
                victim = around[site][-1] if directed else other
                if kind == PREDATOR and state[victim] == PREY:
                    moves.append((number, number - place[victim], predation / (8 * dim)))
                if kind == PREY and other in gaps:
                    moves.append((number, number + 2 * place[other], birth / (8 * dim)))
                if kind != EMPTY and other in gaps:
                    targets = richest(gaps, state, around) if chase and kind == PREDATOR else [other]
                    moves += [
                        (number, number + kind * (place[one] - place[site]), hopping / (8 * dim * len(targets)))
                        for one in targets
                    ]
    before, after, rates = zip(*moves, strict=True)
    gains = sparse.csc_array((rates, (after, before)), shape=(len(states),) * 2)
    return np.array(states), gains - sparse.diags_array(gains.sum(axis=0))


def solve(**options):
    """Densities at t = 0, 4, 8 and 12, and C(t, 4)."""
    states, matrix = generator(**options)
    chances = expm_multiply(matrix, np.array([0.4, 0.3, 0.3])[states].prod(axis=1), start=0, stop=12, num=4)
    predator = states[:, 0] == PREDATOR
    density = chances @ predator
    both = expm_multiply(matrix, chances[1] * predator, start=0, stop=8, num=3) @ predator
    correlation = [np.nan, *(both - density[1:] * density[1])]
    return {
        "predator_density": density,
        "prey_density": chances @ (states[:, 0] == PREY),
        "autocorrelation": correlation,
    }


def distance(result, solution):
    return max(
        deviation(result[name].ravel(), result[f"{name}_sem"].ravel(), values) for name, values in solution.items()
    )


@pytest.mark.parametrize("case", CASES)
def test_restricted(case):
    options, sampling = RATES | CASES[case], {"steps": 12, "every": 4, "waiting": 4, "replicas": 60_000}
    solution = solve(**options)
    assert distance(sweep(**options, **sampling), solution) < 4
    planted = {case: False} if case in ("directed", "chase") else {"predation": 2.7}
    assert distance(sweep(**options | planted, **sampling), solution) > 5


def test_well_mixed():
    most, volume, rates = 70, 9, {"death": 0.3, "predation": 0.9, "birth": 0.1}
    a, b = (one.ravel() for one in np.indices((most, most)))
    matrix = sparse.csc_array((most**2,) * 2)
    for rate, da, db in (
        (rates["death"] * a, -1, 0),
        (rates["predation"] * a * b / volume, 1, -1),
        (rates["birth"] * b, 0, 1),
    ):
        possible = np.flatnonzero((rate > 0) & (a + da < most) & (b + db < most))
        gains = sparse.csc_array((rate[possible], (possible + da * most + db, possible)), shape=matrix.shape)
        matrix += gains - sparse.diags_array(gains.sum(axis=0))
    chances = expm_multiply(matrix, 1.0 * ((a == 3) & (b == 3)), start=0, stop=8, num=5)
    solution = {
        "predator_density": chances @ a / volume,
        "prey_density": chances @ b / volume,
        "survival": chances @ (a > 0),
    }

    options = {"model": "well-mixed", "size": 3, "steps": 8, "every": 2, "replicas": 40_000}
    result = sweep(**options, **rates)
    assert distance(result, solution) < 4
    assert distance(sweep(**options, **rates | {"death": 0.315}), solution) > 5
    np.testing.assert_array_equal(
        result.predator_extinction_time[0, :, None] <= result.time,
        result.predator_count[0] == 0,
    )
