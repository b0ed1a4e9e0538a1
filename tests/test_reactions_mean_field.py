"""The mean field of reactions, against closed forms and against the rate equations written out plainly."""

import json

import numpy as np
import pytest
from helpers import command, sweep

from gpu_sllvm import analysis

RESTRICTED = "A -> 0 @ mu; A B -> A A @ lam; B 0 -> B B @ sigma"
NEXT_NEAREST = "A -> 0 @ mu; A 0 B -> A A B @ delta; A B -> A 0 @ eta; B 0 -> B B @ sigma; X Y -> Y X @ 3"
CYCLIC = "AB -> A0 @ 2; BC -> B0 @ 2; CA -> C0 @ 2; A0 -> AA @ 1; B0 -> BB @ 1; C0 -> CC @ 1"
SIR = "A B -> A A @ 3; A -> 0 @ 1"


def values(fit):
    return {name: estimate.value for name, estimate in fit.items()}


def test_the_restricted_model_is_its_reactions_at_a_quarter_of_the_rates():
    quarters = {"reactions": RESTRICTED, "rate": {"mu": 0.025 / 4, "lam": 0.25 / 4, "sigma": 1 / 4}}
    own, built_in = sweep(**quarters, method="mean-field", steps=2000), sweep(method="mean-field", steps=2000)
    assert own.predator_density == pytest.approx(built_in.predator_density, rel=1e-6)
    assert own.prey_density == pytest.approx(built_in.prey_density, rel=1e-6)
    expected = values(analysis.stability())
    expected["critical_lam"] = expected.pop("critical_predation") / 4
    assert values(analysis.stability(**quarters)) == pytest.approx(expected)


def test_a_named_rate_follows_its_factor_in_time():
    ramp = {"rate": {"k": 0.5}, "vary": {"k": [[0, 0], [4, 1], [4, 0]]}}
    result = sweep(reactions="A -> C @ k", **ramp, prey=0, method="mean-field", steps=8)
    assert result.third_density[0] == pytest.approx(0.3 * -np.expm1(-(np.minimum(result.time, 4) ** 2) / 16), abs=1e-9)


def test_next_nearest_predation_sets_in_with_a_jump():
    mu, eta, sigma, delta = 0.5, 2, 3, 6
    fit = analysis.stability(reactions=NEXT_NEAREST, rate={"mu": mu, "delta": delta, "eta": eta, "sigma": sigma})
    critical = 4 * mu * (sigma + eta) / eta
    assert fit["critical_delta"].value == pytest.approx(critical)
    _, only_prey, saddle, both = fit.details["fixed_points"]
    gap = np.sqrt(1 - critical / delta) / 2
    assert [only_prey["prey"], saddle["prey"], both["prey"]] == pytest.approx([1, 0.5 + gap, 0.5 - gap])
    assert [only_prey["kind"], saddle["kind"]] == ["stable node", "saddle"]


def test_cyclic_dominance_spirals_away_from_coexistence():
    fit = analysis.stability(reactions=CYCLIC)
    assert values(fit) == pytest.approx(
        dict.fromkeys(("predator_density", "prey_density", "third_density"), 1 / 5)
        | {"damping_rate": -1 / 5, "angular_frequency": np.sqrt(3) / 5},
    )
    assert len(fit.details["fixed_points"]) == 5 and "continua" not in fit.details


def test_an_epidemic_ends_on_a_continuum_at_its_final_size(tmp_path):
    result = sweep(reactions=SIR, predators=0.01, prey=0.99, method="mean-field", steps=100, output=tmp_path / "a.h5")
    spared = result.prey_density[0, -1]
    assert spared == pytest.approx(0.99 * np.exp(-3 * (1 - spared)))
    (fit,) = json.loads(command("analyze", "stability", tmp_path / "a.h5", "--json").stdout)
    assert fit["fixed_points"] == [] and fit["kind"] == "continuum"
    assert fit["continua"] == ["a continuum of fixed points: a line of them with empty sites and prey"]


def test_sites_that_no_reaction_changes_dilute_the_others():
    contact = {"reactions": "A B -> A A @ k; A -> B @ 1", "rate": {"k": 4}}
    full, half = (analysis.stability(**contact, predators=share, prey=0) for share in (1, 0.5))
    assert (full["critical_k"].value, half["critical_k"].value) == pytest.approx((1, 2))
    assert "continua" not in full.details and "empty sites" in half.details["continua"][0]


def test_the_threshold_is_that_of_the_swept_rate():
    result = sweep(reactions=RESTRICTED, rate={"mu": [0.1, 0.9], "lam": 0.7, "sigma": 1}, method="mean-field", steps=1)
    fits = analysis.analyze("stability", result)
    assert [fit["critical_mu"].value for fit in fits] == pytest.approx([0.7, 0.7])
    assert [fit["prey_density"].value for fit in fits] == pytest.approx([1 / 7, 1])


def random_reactions(random):
    """Each is (left, right, rate). A slow change of each state into the next keeps all four present."""
    found = [(one, other, 0.05) for one, other in zip("0ABC", "ABC0", strict=True)]
    while len(found) < 10:
        left = "".join(random.choice(list("0ABC"), random.integers(1, 4)))
        right = "".join(random.choice(list("0ABC"), len(left)))
        if len(left) == 3:
            right = left[0] + right[1] + left[2]
        if left != right:
            found.append((left, right, round(random.uniform(0.2, 5), 2)))
    return found


def plain_derivative(reactions, species):
    density = dict(zip("0ABC", (1 - sum(species), *species), strict=True))
    change = dict.fromkeys("0ABC", 0.0)
    for left, right, rate in reactions:
        flow = rate * np.prod([density[site] for site in left])
        for before, after in zip(left, right, strict=True):
            change[before] -= flow
            change[after] += flow
    return np.array([change[one] for one in "ABC"])


@pytest.mark.parametrize("seed", range(6))
def test_random_reactions_follow_the_plain_equations_to_a_listed_fixed_point(seed):
    from scipy.integrate import solve_ivp

    reactions = random_reactions(np.random.default_rng(seed))
    options = {"reactions": [f"{left} -> {right} @ {rate}" for left, right, rate in reactions], "third": 0.1}
    result = sweep(**options, method="mean-field", steps=1000, per_decade=3)
    course = np.array([result.predator_density[0], result.prey_density[0], result.third_density[0]])
    plain = solve_ivp(
        lambda _, species: plain_derivative(reactions, species),
        (0, 1000),
        course[:, 0],
        method="LSODA",
        t_eval=result.time,
        rtol=1e-9,
        atol=1e-12,
    )
    assert course == pytest.approx(plain.y, abs=1e-6)

    stable = []
    for point in analysis.stability(**options).details["fixed_points"]:
        at = np.array([point["predators"], point["prey"], point["third"]])
        assert plain_derivative(reactions, at) == pytest.approx(0, abs=1e-12)
        slopes = [plain_derivative(reactions, at + 1e-20j * step).imag / 1e-20 for step in np.eye(3)]
        assert np.poly(point["eigenvalues"]) == pytest.approx(np.poly(slopes))
        if point["kind"].startswith("stable"):
            stable.append(at)
    assert min(abs(course[:, -1] - at).max() for at in stable) < 1e-6


def test_a_wildcard_stands_for_every_state():
    written_out = [f"A {one} -> {one} {one} @ 1" for one in "0BC"]
    short, long = (
        sweep(reactions=[*rules, "B C -> A C @ 2"], third=0.2, method="mean-field", steps=5)
        for rules in (["A X -> X X @ 1"], written_out)
    )
    assert short.third_density == pytest.approx(long.third_density) and short.third_density[0, -1] > 0.25
