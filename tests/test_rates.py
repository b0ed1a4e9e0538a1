"""The schedule of a rate, and the mean field that follows it."""

import numpy as np
import pytest
from helpers import sweep
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sllvm.models.common.rates import Factor, Rate
from gpu_sllvm.sweeps.checking import sweep_from

SEASONS = ((0, 1), (30, 1), (30, 0.1), (60, 0.1))
FACTORS_BY_TIME = st.dictionaries(st.integers(-20, 20), st.lists(st.integers(0, 4), min_size=1, max_size=2), min_size=1)
KNOTS = FACTORS_BY_TIME.map(lambda factors: tuple((time, one) for time in sorted(factors) for one in factors[time]))
PERIODS = st.none() | st.integers(1, 25)


def test_a_factor_is_linear_between_its_knots_and_takes_the_later_side_of_a_jump():
    factor = Factor(((-10, 4), (-10, 2), (10, 1), (20, 1), (20, 0)))
    assert factor.at([-99, -10, 0, 19.9, 20, 99]).tolist() == [4, 2, 1.5, 1, 0, 0]


def test_a_period_reaches_into_the_burn_in():
    factor = Factor(SEASONS, period=60)
    assert factor.at([-60, -31, -30, -1, 0, 30, 60, 6029]).tolist() == [1, 1, 0.1, 0.1, 1, 0.1, 1, 1]
    assert factor.bends(-45, 61).tolist() == [-30, 0, 30, 60]


def test_the_steepest_slope_leaves_out_jumps_and_does_not_depend_on_the_number_of_knots():
    factor = Factor(((0, 1), (10, 2), (10, 9), (20, 9), (20.5, 8)))
    assert factor.steepest(-np.inf, 20, shortest=1) == pytest.approx(0.1)
    assert factor.steepest(10, 20, shortest=1) == 0
    assert factor.steepest(0, np.inf, shortest=0.1) == pytest.approx(2)
    assert factor.steepest(0, np.inf, shortest=2) == pytest.approx(0.5)
    assert Factor(tuple((k / 100, k / 10) for k in range(999))).steepest(0, 9, shortest=1) == pytest.approx(10)
    assert Factor(((0, 1), (5, 0)), period=8).steepest(100, 101, shortest=1) == pytest.approx(0.2)


def test_only_jumps_and_very_short_ramps_are_sharp():
    factor = Factor(((0, 1), (10, 2), (10, 9), (20, 9), (20.5, 8), (40, 1)))
    assert factor.sharp_bends(-99, 99, shortest=0.5).tolist() == [10]
    assert factor.sharp_bends(-99, 99, shortest=4).tolist() == [10, 20, 20.5]
    assert Factor(SEASONS, period=60).sharp_bends(-45, 61, shortest=1).tolist() == [-30, 0, 30, 60]
    times = np.linspace(0, 60, 601)
    sine = Factor(tuple(zip(times, 1 + np.sin(2 * np.pi * times / 60), strict=True)), period=60)
    assert not sine.sharp_bends(0, 600, shortest=3).size


def test_a_quench_and_a_factor_multiply():
    rate = Rate(0.1, quench_from=0.4, factor=Factor(((-10, 2), (10, 0))))
    assert rate.at([-20, -5, 0, 5]) == pytest.approx([0.8, 0.6, 0.1, 0.05])
    assert rate.extremes() == (0, 0.8)
    assert rate.largest(begin=-5) == pytest.approx(0.6)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    knots=KNOTS,
    period=PERIODS,
    begin=st.integers(-40, 40),
    length=st.integers(1, 60),
)
def test_the_mean_and_the_extremes_are_those_of_a_fine_grid(knots, period, begin, length):
    factor = Factor(knots, period)
    middles = begin + (np.arange(100 * length) + 0.5) / 100
    on_grid = factor.at(middles)
    assert factor.mean(np.array(begin), np.array(begin + length)) == pytest.approx(on_grid.mean(), abs=1e-9)
    least, greatest = factor.extremes(begin, begin + length)
    assert least - 1e-9 <= on_grid.min() <= on_grid.max() <= greatest + 1e-9
    if not period:
        assert (least, greatest) == pytest.approx((on_grid.min(), on_grid.max()), abs=0.021)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(knots=KNOTS, period=PERIODS, elapsed=st.integers(0, 60))
def test_a_factor_on_a_later_clock_is_the_same_factor(knots, period, elapsed):
    factor, times = Factor(knots, period), np.arange(0, 60, 0.25)
    later = Factor(factor.knots_after(elapsed), period)
    np.testing.assert_allclose(later.at(times), factor.at(times + elapsed), atol=1e-12)


def test_the_last_change_of_a_factor():
    factor = Factor(((0, 1), (10, 1), (20, 2), (30, 2), (30, 1), (99, 1)))
    assert [factor.last_change(end) for end in (10, 15, 25, 30, 200)] == [-np.inf, 15, 20, 20, 30]
    assert Factor(SEASONS, 60).last_change(70) == 70
    assert Factor(SEASONS, 30).last_change(70) == -np.inf


def test_the_options_reach_the_rates_that_the_engines_read():
    ground = np.eye(16)
    options = {"quench_from": 0.5, "burn_in": 5, "hopping": 2, "vary": {"λ": SEASONS}, "period": 60}
    death, predation, birth, hopping = (
        sweep_from(**options, map={"hopping": ground, "birth": 0 * ground}).points[0].rates()
    )
    assert (death, birth) == (Rate(0.025), Rate(0.0))
    assert predation == Rate(0.25, 0.5, Factor(SEASONS, 60))
    assert (hopping.value, hopping.factor) == (2, None)
    np.testing.assert_array_equal(hopping.map.factors, ground)


@pytest.mark.parametrize(
    ("model", "name", "per_mcs"),
    [
        ({"death": 0.2}, "death", 1 / 4),
        ({"model": "unrestricted", "death": 0.2}, "death", 1),
    ],
)
def test_the_mean_field_follows_ramps_jumps_and_periods(model, name, per_mcs):
    """Without prey the predators decay as exp(−∫ μ dt). The pulse is far shorter than an integrator's step."""
    knots = [[0, 0], [4, 0.2], [4, 0], [7, 0], [7, 100], [7.001, 100], [7.001, 0]]
    options = {"method": "mean-field", "predators": 0.5, "prey": 0, "burn_in": 20, "steps": 32, "every": 2}
    result = sweep(**model, **options, vary={name: knots}, period=10)
    laps, within = np.divmod(result.time + 20, 10)
    integral = 0.5 * laps + np.minimum(within, 4) ** 2 / 40 + 0.1 * (within > 7)
    np.testing.assert_allclose(result.predator_density[0], 0.5 * np.exp(-0.2 * per_mcs * integral), rtol=1e-8)


def test_the_mean_field_jumps_as_in_a_quench():
    options = {"method": "mean-field", "predation": 0.1, "burn_in": 300, "steps": 300}
    varied = sweep(**options, vary={"predation": [[0, 2.5], [0, 1]]})
    np.testing.assert_allclose(varied.predator_density, sweep(**options, quench_from=0.25).predator_density, rtol=1e-12)


def test_the_mean_field_returns_from_a_winter_below_the_smallest_float():
    options = {"model": "unrestricted", "method": "mean-field", "death": 1, "predation": 1, "capacity": 2, "prey": 2}
    result = sweep(**options, vary={"predation": "0:0,1000:0,1000:1"}, steps=2200, every=100)
    assert result.predator_density[0, 10] == 0
    assert result.predator_density[0, -1] == pytest.approx(0.05, rel=0.01)
