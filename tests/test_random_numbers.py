import numpy as np
import pytest
from scipy import stats

from gpu_sllvm.engines.checkerboard.philox import chance_of, exponential, philox, spare_fraction, uniform

PI = ((0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344), 0x299F31D0_A4093822)
ZEROS, ONES = ((0,) * 4, 0), ((2**32 - 1,) * 4, 2**64 - 1)


# The known answers that come with Random123 (Salmon, Moraes, Dror and Shaw).
@pytest.mark.parametrize(
    ("rounds", "arguments", "answer"),
    [
        (7, ZEROS, "5f6fb709 0d893f64 4f121f81 4f730a48"),
        (7, ONES, "5207ddc2 45165e59 4d8ee751 8c52f662"),
        (7, PI, "4dfccaba 190a87f0 c47362ba b6b5242a"),
        (10, ZEROS, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        (10, ONES, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (10, PI, "d16cfe09 94fdcceb 5001e420 24126ea1"),
    ],
)
def test_philox_gives_its_published_answers(rounds, arguments, answer):
    assert " ".join(f"{int(word):08x}" for word in philox(*arguments, rounds)) == answer


def test_exponential_is_the_logarithm():
    words = np.unique(
        np.concatenate([np.geomspace(1, 2**32 - 1, 10**5), np.linspace(0, 2**32 - 1, 10**6)]).astype(np.uint32),
    )
    found = exponential(words)
    assert abs(found + np.log((words >> 1 | 1) / 2**31)).max() < 3e-6
    assert found.min() >= 0


def test_a_dart_stays_below_the_total_rate():
    totals = np.random.default_rng(0).lognormal(0, 5, 10**6).astype(np.float32)
    assert (uniform(np.array([2**32 - 1], dtype=np.uint32)) * totals < totals).all()


def chance_of_independence(*fractions):
    """The p-value of a χ² test that numbers in [0, 1) fill their cube evenly."""
    counts, _ = np.histogramdd(np.stack(fractions, axis=1), bins=8, range=[(0, 1)] * len(fractions))
    return stats.chisquare(counts.ravel()).pvalue


def test_the_wait_the_class_and_the_site_of_an_event_are_independent():
    first, second = chance_of(0, np.arange(2**18), 1, 0, key=1)
    site = spare_fraction(first, second) / 2**24
    assert chance_of_independence(uniform(first), uniform(second), site) > 1e-4
    planted = spare_fraction(first >> 20, second >> 8) / 2**24  # from the high ends of the words
    assert chance_of_independence(uniform(first), uniform(second), planted) < 1e-9


def test_a_rare_class_and_a_rare_wait_still_reach_every_site_evenly():
    first, second = chance_of(0, np.arange(2**16), 1, 0, key=1)
    assert chance_of_independence(spare_fraction(first, second >> 24) / 2**24) > 1e-4
    assert chance_of_independence(spare_fraction(first >> 24, second) / 2**24) > 1e-4
    assert chance_of_independence(spare_fraction(first >> 24, second >> 24) / 2**24) < 1e-9


def test_successive_events_share_no_word():
    words = np.concatenate([chance_of(event, 0, 1, 0, key=1) for event in range(50)])
    assert len(np.unique(words)) == 100
