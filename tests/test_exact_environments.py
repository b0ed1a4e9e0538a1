"""The exact method with rates that vary in time and in space, against the master equation."""

import numpy as np
import pytest
from helpers import sweep
from master_equation import chances_from, p_value, rate_in_time, reaction_terms

from gpu_sllvm.engines import exact
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.sweeps.checking import sweep_from

RATES = {"death": 2, "predation": 10, "birth": 6, "hopping": 8}
AS_REACTIONS = {
    "reactions": [
        "A -> 0 @ death",
        "A B -> A A @ predation",
        "B 0 -> B B @ birth",
        "A 0 -> 0 A @ hopping",
        "B 0 -> 0 B @ hopping",
    ],
    "rate": {name: value / 4 for name, value in RATES.items()},
}
RING = np.array([1, 2, 2, 0, 0, 2])
SQUARE = np.array([[1, 2], [0, 2]])
ROUGH = np.array([0.2, 2, 0, 1, 0.5, 3])
SEASONS = {"birth": [[0, 2], [0.3, 2], [0.3, 0]], "death": [[0.2, 0], [0.9, 3]]}

# Each has its options, and the changes to them that plant an error.
CASES = {
    "ramp": (
        {"vary": {"predation": [[0.5, 0], [2.5, 1.5]]}},
        {"vary": {"predation": [[0.6, 0], [2.6, 1.5]]}},
    ),
    "pulse of hopping": (
        {"vary": {"hopping": [[0.25, 0], [0.25, 8], [0.5, 0]]}},
        {"vary": {"hopping": [[0.75, 0], [0.75, 8], [1, 0]]}},
    ),
    "seasons in a burn-in": ({"vary": SEASONS, "period": 0.7, "burn_in": 1}, {"period": 0.75}),
    "a map of hopping": ({"map": {"hopping": ROUGH}}, {"map": {"hopping": np.roll(ROUGH, 1)}}),
    "a map of predation": ({"map": {"predation": ROUGH}}, {"map": {"predation": np.roll(ROUGH, 1)}}),
    "maps in seasons": (
        {"vary": SEASONS, "period": 0.7, "map": {"death": ROUGH[::-1], "birth": ROUGH}},
        {"map": {"death": ROUGH[::-1], "birth": np.roll(ROUGH, 1)}},
    ),
    "a map in a plane": (
        {"start": SQUARE, "map": {"predation": np.array([[1, 0.1], [2, 0.5]])}},
        {"map": {"predation": np.array([[1, 2], [0.1, 0.5]])}},
    ),
}


def solution(start, burn_in=0, **environment):
    states, terms = reaction_terms(start=start, kinds=3, **AS_REACTIONS, **environment)
    return states, chances_from(start, states, terms, -burn_in, [0, 1, 2, 3])


def counts(start, replicas=20_000, **options):
    """[replica, time, species], at the times from 0 to 3."""
    shape = {"size": len(start), "dim": start.ndim}
    result = sweep(start=start, **shape, steps=3, every=1, replicas=replicas, method="exact", **options)
    return np.stack([result.predator_count[0], result.prey_count[0]], axis=-1)[:, result.time >= 0]


def least_p_value(found, states, chances):
    return min(p_value(found[:, sample], states, chances[sample]) for sample in range(len(chances)))


@pytest.mark.parametrize("case", CASES)
def test_both_models_follow_the_master_equation(case):
    options, planted = CASES[case]
    options = {"start": RING} | options
    right, wrong = solution(**options), solution(**options | planted)
    for model in (RATES, AS_REACTIONS):
        found = counts(**options, **model)
        assert least_p_value(found, *right) > 1e-4
        assert least_p_value(found, *wrong) < 1e-6


def test_a_quench_and_a_factor_multiply():
    knots = [[-1, 0.2], [1, 1.5]]
    found = counts(RING, **RATES, burn_in=1, quench_from=4, vary={"predation": knots})
    as_one_factor = [[-1, 0.2 * 0.4], [0, 0.85 * 0.4], [0, 0.85], [1, 1.5]]
    assert least_p_value(found, *solution(RING, burn_in=1, vary={"predation": as_one_factor})) > 1e-4
    assert least_p_value(found, *solution(RING, burn_in=1, vary={"predation": knots})) < 1e-6


@pytest.mark.parametrize("period", [None, 0.37, 0.001])
def test_a_large_lattice_decays_with_the_integral_of_its_rate(period):
    """Here the bounds follow the factor in many short spans, unless the period is shorter still."""
    lap = period or 3
    knots = [[0, 0], [0.5 * lap, 2], [0.5 * lap, 0.2], [lap, 1]]
    full = np.ones((128, 128), dtype=int)
    found = counts(full, 40, reactions="A -> 0 @ k", rate={"k": 1}, vary={"k": knots}, period=period)[:, 1:, 0]
    rates = rate_in_time(1, knots, period)((np.arange(300_000) + 0.5) / 100_000)
    integrals = rates.reshape(3, -1).mean(axis=1).cumsum()
    for factor, is_right in ((1, True), (1.01, False)):
        alive = np.exp(-factor * integrals)
        error = np.sqrt(alive * (1 - alive) / (full.size * len(found)))
        assert (abs(found.mean(axis=0) / full.size - alive) < 4 * error).all() == is_right


@pytest.mark.parametrize("model", [RATES, AS_REACTIONS, {"model": "unrestricted", "birth": 0.3}])
def test_a_run_that_is_saved_within_a_ramp_continues_to_the_same_bits(model, monkeypatch):
    rough = np.random.default_rng(1).random((24, 24))
    environment = {"vary": SEASONS, "period": 1.3, "map": {"predation": rough}}
    plan = sweep_from(size=24, steps=4, every=2, burn_in=2, method="exact", **model, **environment)
    task = Task(plan.points[0], plan.sampling, range(2))
    whole = exact.ExactBatch(task)
    whole.advance_to_the_end()

    monkeypatch.setattr(exact, "ATTEMPTS_PER_CALL", 100)
    pieces, pauses = exact.ExactBatch(task), 0
    while not pieces.advance(len(plan.sampling.times)):
        saved = Block(task.replicas, plan.sampling.times, pieces.time(), 0, pieces.records, frozenset(), pieces.save())
        pieces = exact.ExactBatch(task, saved)
        pauses += 1
    assert pauses > 10
    np.testing.assert_equal(pieces.records, whole.records)
