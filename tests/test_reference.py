"""The restricted model against independent runs of the published algorithm."""

import json

import numpy as np
import pytest
from helpers import TESTS, deviation, sweep

from gpu_sllvm.engines.exact import ExactBatch
from gpu_sllvm.engines.task import Task
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.options import read_options

REFERENCE = json.loads((TESTS / "data/reference.json").read_text())
NEAREST_SIZE = {"coexistence": 256, "quench": 128, "hopping": 208, "chain": 29952, "cube": 32}


def distance_from_reference(case, **changes):
    reference = REFERENCE[case]
    result = sweep(**reference["settings"] | {"replicas": 60} | changes)
    shown = np.isin(result.time, reference["time"])
    return max(
        deviation(
            result[name].ravel()[shown],
            result[f"{name}_sem"].ravel()[shown],
            reference[name],
            reference[f"{name}_sem"],
        )
        for name in ("predator_density", "prey_density", "autocorrelation")
        if name in reference
    )


@pytest.mark.parametrize("case", NEAREST_SIZE)
def test_checkerboard(case):
    assert distance_from_reference(case, size=NEAREST_SIZE[case], method="checkerboard") < 4


@pytest.mark.parametrize("case", [*NEAREST_SIZE, "four_dimensions", "unrestricted"])
def test_exact(case):
    assert distance_from_reference(case, method="exact") < 4


@pytest.mark.parametrize(
    ("case", "planted"),
    [
        ("coexistence", {"death": 0.0255}),
        ("quench", {"predation": 0.044}),
        ("cube", {"window": 40}),
        ("chain", {"birth": 1.1}),
        ("unrestricted", {"birth": 0.102}),
    ],
)
def test_a_planted_error_is_seen(case, planted):
    assert distance_from_reference(case, **planted) > 5


def test_the_yardstick_runs_the_same_model():
    reference = REFERENCE["hopping"]
    plan = make_sweep(read_options(reference["settings"] | {"size": 100}))
    batch = ExactBatch(Task(plan.points[0], plan.sampling, range(24)), kernel="literal")
    batch.advance_to_the_end()
    densities = batch.records["prey_count"] / 100**2
    found = (densities.mean(axis=0), densities.std(axis=0, ddof=1) / 24**0.5)
    assert deviation(*found, reference["prey_density"], reference["prey_density_sem"]) < 4
    assert deviation(*found, np.multiply(reference["prey_density"], 1.05), reference["prey_density_sem"]) > 5


def test_error_bars_match_the_scatter_between_seeds():
    seeds = 60
    results = [
        sweep(size=32, steps=150, every=50, waiting=50, replicas=16, seed=seed, workers=1) for seed in range(seeds)
    ]
    for name in ("predator_density", "autocorrelation"):
        values = np.array([result[name].ravel()[2:] for result in results])
        errors = np.array([result[f"{name}_sem"].ravel()[2:] for result in results])
        scatter, stated = values.std(axis=0, ddof=1), np.sqrt((errors**2).mean(axis=0))
        log_ratio, its_error = np.log(scatter / stated), (2 * (seeds - 1)) ** -0.5
        assert deviation(log_ratio, its_error, [0, 0]) < 3.5
        assert deviation(log_ratio + np.log(2), its_error, [0, 0]) > 3.5  # error bars half as long would be seen
