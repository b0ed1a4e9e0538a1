"""A user's reactions, and rates that vary, against independent runs."""

import json

import numpy as np
import pytest
from helpers import TESTS, deviation, sweep

REFERENCE = json.loads((TESTS / "data/reference_reactions.json").read_text())
METHODS = ("exact", "checkerboard")
HALVES = np.tile(np.repeat([1, 0.25], 32), (64, 1))


def with_rates(case, **changes):
    return {"rate": REFERENCE[case]["settings"]["rate"] | changes}


PLANTED = {
    "next_nearest": with_rates("next_nearest", delta=15),
    "next_nearest_stirred": with_rates("next_nearest_stirred", stirring=2),
    "cyclic": with_rates("cyclic", exchange=2),
    "ramp": {"vary": {"predation": [[45, 1], [165, 0.3]]}},
    "seasons": {"period": 62},
    "halves": {"map": {"predation": np.maximum(HALVES, 0.3)}},
}


def distance_from_reference(case, **changes):
    reference = REFERENCE[case]
    halves = {"map": {"predation": HALVES}} if case == "halves" else {}
    result = sweep(**reference["settings"] | halves | changes)
    np.testing.assert_array_equal(result.time, reference["time"])
    return max(
        deviation(result[name][0], result[f"{name}_sem"][0], reference[name], reference[f"{name}_sem"])
        for name in ("predator_density", "prey_density", "third_density")
        if name in reference
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", PLANTED)
def test_a_method_meets_the_reference_and_a_planted_error_is_seen(case, method):
    assert distance_from_reference(case, method=method, replicas=32) < 4
    assert distance_from_reference(case, method=method, replicas=32, **PLANTED[case]) > 5
