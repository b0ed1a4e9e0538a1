"""The exact method for a user's reactions, against the master equation and against closed forms."""

import itertools

import numpy as np
import pytest
from helpers import deviation, sweep
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from master_equation import LETTERS, chances_from, neighbours, p_value, reaction_terms
from reaction_sets import reaction_sets

from gpu_sllvm.options.reactions import MOST_REACTIONS

COUNTS = ("predator_count", "prey_count", "third_count")
UNLIKELY = 1e-5  # for each of a few hundred comparisons
# Each has its shape, the states that its sites may take, and the numbers of sites that its reactions may have.
LATTICES = {
    "ring of three": ((3,), "0ABC", (1, 2, 3)),
    "ring of five": ((5,), "0ABC", (1, 2, 2, 3)),
    "side two": ((2, 2), "0ABC", (1, 2, 2)),
    "square": ((3, 3), "0AB", (1, 2, 3, 3)),
    "cube": ((2, 2, 2), "0AB", (1, 2, 2)),
}


def least_p_value(reactions, start, kinds=4, replicas=4000, hastened=1):
    """The solution is taken at `hastened` times the times of the samples."""
    shape = {"size": len(start), "dim": start.ndim}
    result = sweep(reactions=reactions, start=start, **shape, steps=2, every=1, replicas=replicas, method="exact")
    found = np.stack([result[name][0] for name in COUNTS], axis=-1)
    states, terms = reaction_terms(reactions, start, kinds)
    chances = chances_from(start, states, terms, 0, hastened * result.time)
    return min(p_value(found[:, sample], states, chances[sample]) for sample in (1, 2))


def check_random_sets(lattice, examples, min_size=2, max_size=6, hastened=1):
    shape, letters, sites = LATTICES[lattice]
    every_state = np.resize(np.arange(len(letters)), np.prod(shape)).tolist()

    @settings(max_examples=examples, phases=[Phase.generate])
    @given(reaction_sets(min_size, max_size, sites=sites, states=letters), st.permutations(every_state))
    def check(reactions, start):
        assert least_p_value(reactions, np.reshape(start, shape), len(letters), hastened=hastened) > UNLIKELY

    check()


@pytest.mark.parametrize(
    ("lattice", "examples"),
    [("ring of three", 10), ("ring of five", 20), ("side two", 10), ("square", 6), ("cube", 4)],
)
def test_random_sets_follow_the_master_equation(lattice, examples):
    check_random_sets(lattice, examples)


@pytest.mark.parametrize("count", [13, MOST_REACTIONS])
def test_so_do_long_sets_which_need_wider_cells(count):
    check_random_sets("ring of three", 3, count, count)


def test_random_sets_show_a_planted_error():
    with pytest.raises(AssertionError):
        check_random_sets("ring of five", 20, hastened=1.15)


@pytest.mark.parametrize(("dim", "size"), [(1, 4000), (2, 60), (3, 15), (4, 8)])
@pytest.mark.parametrize("rule", ["A 0 B", "B 0 B", "X 0 A"])
def test_a_site_between_resting_neighbours_fills_at_the_rate_of_its_triplets(rule, dim, size):
    start = np.random.default_rng(dim).integers(3, size=(size,) * dim)
    around = start.ravel()[neighbours(size, dim)][start.ravel() == 0]
    first, _, last = rule.split()
    fits = {letter: around == state for state, letter in enumerate(LETTERS)} | {"X": around >= 0}
    pairs = list(itertools.permutations(range(2 * dim), 2))
    share = np.mean([fits[first][:, one] & fits[last][:, other] for one, other in pairs], axis=0)

    reaction = f"{rule} -> {first} C {last} @ 2"
    result = sweep(reactions=reaction, start=start, size=size, dim=dim, steps=1, replicas=200, method="exact")
    for rate, is_right in ((2, True), (2.2, False)):
        expected = (1 - np.exp(-rate * share)).sum() / start.size
        assert (deviation(result.third_density[0, -1], result.third_density_sem[0, -1], expected) < 4) == is_right


def test_a_cluster_spreads_and_remembers_as_in_the_built_in_model():
    options = {"start": "single-predator", "size": 32, "steps": 12, "every": 4, "waiting": 4, "replicas": 5000}
    built_in = sweep(**options, death=1, predation=4, birth=2, method="exact")
    reactions = "A -> 0 @ 0.25; A B -> A A @ k; B 0 -> B B @ 0.5"
    result = sweep(**options, reactions=reactions, rate={"k": [1, 1.3]}, method="exact")
    for name in ("survival", "predator_number", "mean_square_distance", "autocorrelation"):
        right, planted = (
            deviation(result[name][point], result[f"{name}_sem"][point], built_in[name][0], built_in[f"{name}_sem"][0])
            for point in (0, 1)
        )
        assert right < 4 and planted > 5, name
