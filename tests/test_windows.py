"""The checkerboard's default window and its phases, under reactions and under rates that vary."""

import numpy as np
import pytest
from helpers import deviation, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from test_rates import KNOTS, PERIODS

from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.window import windows
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.options.tables import Table
from gpu_sllvm.sweeps.checking import sweep_from


def window_at(time, **options):
    (point,) = sweep_from(**options).points
    return [length for begin, length in windows(point) if begin <= time][-1]


@settings(max_examples=40)
@given(KNOTS, PERIODS, st.sampled_from([0, 0.2]), st.sampled_from([None, 7.0]))
def test_each_colour_has_had_the_whole_integral_of_a_rate_at_each_sample(knots, period, hopping, window):
    point = Restricted(
        death=0.4,
        hopping=hopping,
        burn_in=15,
        vary=Table({"death": knots}),
        period=period,
        window=window,
    )
    sampling = Sampling(steps=30, every=10, burn_in=15)
    schedule = Schedule(point, sampling, windows(point))
    phases = schedule.phases(0, schedule.phases_for(len(sampling.times)))

    step = 1 / 64
    middles = np.arange(-15, 30, step) + step / 2
    rates = point.rates()[0].at(middles)
    integrals = [rates[middles < time].sum() * step / 4 for time in sampling.times]
    for colour in range(4 if hopping else 2):
        had = np.cumsum(np.where(phases["colour"] == colour, phases["rates"][:, 0].astype(float), 0))
        assert had[phases["row"] >= 0] == pytest.approx(integrals, rel=1e-6, abs=1e-9)


def test_the_window_follows_the_rates_in_force():
    ramp = {"vary": {"predation": [[1000, 1], [50_000, 0.17]]}}
    assert window_at(500, **ramp) == pytest.approx(window_at(500), rel=0.2)
    assert window_at(60_000, **ramp) == pytest.approx(window_at(60_000, predation=0.25 * 0.17), rel=0.2)
    assert window_at(60_000, **ramp) > 2 * window_at(500, **ramp)


def test_a_sudden_change_shortens_the_window_until_the_lattice_has_settled_again():
    jump = {"vary": {"birth": [[1000, 0.05], [1000, 1]]}}
    assert window_at(1001, **jump) == pytest.approx(window_at(0))
    assert window_at(5000, **jump) == pytest.approx(window_at(5000))


def test_the_window_of_reactions_scales_with_their_rates():
    def contact_process(scale):
        return window_at(0, reactions=f"A B -> A A @ {1.65 * scale}; A -> B @ {scale}")

    assert contact_process(1) == pytest.approx(10 * contact_process(10))


def test_the_default_window_follows_a_short_period_and_a_long_window_does_not():
    options = {"reactions": "A -> 0 @ k; 0 -> A @ 1", "rate": {"k": 1}, "vary": {"k": [[0, 2], [1, 0], [2, 2]]}}
    options |= {"period": 2, "predators": 0.7, "prey": 0, "steps": 3, "every": 1}
    # The sites are independent, so the mean field is exact.
    truth = sweep(**options, method="mean-field").predator_density[0]

    def distance(**more):
        result = sweep(**options, size=256, replicas=32, method="checkerboard", **more)
        return deviation(result.predator_density[0], result.predator_density_sem[0], truth)

    assert distance() < 4 < distance(window=1)


@pytest.mark.parametrize(
    ("options", "window"),
    [
        ({"reactions": "A -> 0 @ 1; A 0 B -> A A B @ 12; A B -> A 0 @ 2; B 0 -> B B @ 2; X Y -> Y X @ 1"}, 0.0764888),
        (
            {"reactions": "A -> 0 @ 0.01; A B -> A A @ 0.05; B 0 -> B B @ 1; A A -> 0 0 @ 0.01", "dim": 3, "size": 8},
            2.5796,
        ),
        ({"vary": {"death": [[0, 1], [50, 2], [100, 1]], "birth": [[0, 1], [100, 0.5]]}, "period": 100}, 3.88227),
        ({"map": {"death": np.eye(16) + 0.5}}, 2.16162),
    ],
)
def test_the_default_windows_are_those_of_this_version_of_the_streams(options, window):
    """They decide the bits of a run, so a change of them has to raise STREAM_VERSION."""
    assert window_at(1000, **options) == pytest.approx(window, rel=1e-5)
