"""The threshold search, on real runs."""

import json

import pytest
from helpers import command

import gpu_sllvm

CRITICAL = 0.04222


def test_the_search_finds_the_threshold_at_any_scale_of_the_rates():
    (fit,) = json.loads(command("threshold", "--mu=0.1", "--sigma=4", "--tolerance=0.003", "--json").stdout)
    found = fit["critical_predation"]
    assert abs(found["value"] - 4 * CRITICAL) < found["error"] <= 0.003
    with pytest.raises(gpu_sllvm.InputError, match="die out"):
        gpu_sllvm.find_threshold(dim=1)
