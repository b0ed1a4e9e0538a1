"""The unrestricted, well-mixed and herbivore engines, against plain versions of their rules and known physics."""

import random

import numpy as np
import pytest
from helpers import deviation, sweep
from master_equation import rate_in_time
from test_reference import REFERENCE

from gpu_sllvm import analysis

SIZE = 6


def hop(site, dice):
    dx, dy = dice.choice([(1, 0), (-1, 0), (0, 1), (0, -1)])
    return (site[0] + dx) % SIZE, (site[1] + dy) % SIZE


def anywhere(dice):
    return dice.randrange(SIZE), dice.randrange(SIZE)


def plain_unrestricted(dice, steps, predators, prey, one_prey=False, vary=(), period=None, map=(), **rates):
    in_time = {name: rate_in_time(1, vary[name], period) for name in vary}

    def happens(name, time, site):
        factor = (in_time[name](time) if name in vary else 1) * (map[name][site] if name in map else 1)
        return dice.random() < rates[name] * factor

    particles = [
        [kind, anywhere(dice)]
        for kind, density in (("A", predators), ("B", prey))
        for _ in range(round(density * SIZE**2))
    ]
    time = 0
    while time < steps and particles:
        picked_at, time = time, time + 1 / len(particles)
        index = dice.randrange(len(particles))
        picked = particles[index]
        picked[1] = hop(picked[1], dice)
        if picked[0] == "B":
            particles += [list(picked)] * int(happens("birth", picked_at, picked[1]))
            continue
        for victim in [one for one in particles if one == ["B", picked[1]]][: 1 if one_prey else None]:
            if happens("predation", picked_at, picked[1]):
                victim[0] = "A"
        if happens("death", picked_at, picked[1]):
            del particles[index]
    return [sum(kind == wanted for kind, _ in particles) for wanted in "AB"]


def plain_well_mixed(dice, steps, death, predation, birth, predators, prey):
    a, b, time = round(predators * SIZE**2), round(prey * SIZE**2), 0
    while a + b:
        rates = [death * a, predation * a * b / SIZE**2, birth * b]
        time += dice.expovariate(sum(rates))
        if time > steps:
            break
        da, db = dice.choices([(-1, 0), (1, -1), (0, 1)], rates)[0]
        a, b = a + da, b + db
    return [a, b]


def plain_herbivores(dice, steps, birth, predators, prey, max_energy, regrowth):
    herd = [(anywhere(dice), max_energy) for _ in range(round(predators * SIZE**2))]
    bare_until = {site: dice.randint(1, regrowth) for site in np.ndindex(SIZE, SIZE) if dice.random() >= prey}
    for step in range(1, steps + 1):
        before, herd = dice.sample(herd, len(herd)), []
        for site, energy in before:
            site, energy = hop(site, dice), energy - 1
            if site not in bare_until:
                bare_until[site], energy = step + regrowth, max_energy
            if energy > 0:
                herd += [(site, energy / 2)] * 2 if dice.random() < birth else [(site, energy)]
        bare_until = {site: until for site, until in bare_until.items() if until > step}
    return [len(herd), SIZE**2 - len(bare_until)]


RATES = {"steps": 4, "death": 0.3, "predation": 0.4, "birth": 0.3, "predators": 0.3, "prey": 1.0}
SEASONS = {"vary": {"birth": [[0, 2], [1, 2], [1, 0]], "death": [[0, 0], [1.5, 2]]}, "period": 1.5}
# A hop always changes the colour, so it matters whether a factor is that of the site left or of the site entered.
BLACK = np.indices((SIZE, SIZE)).sum(axis=0) % 2
PATCHES = {"map": {"predation": 2.5 * BLACK, "death": 3 - 3 * BLACK, "birth": 2 * BLACK}}
GRAZING = {"steps": 15, "birth": 0.2, "predators": 0.2, "prey": 0.4, "max_energy": 5, "regrowth": 4}


@pytest.mark.parametrize(
    ("model", "rules", "options", "planted"),
    [
        ("unrestricted", plain_unrestricted, RATES, {"one_prey": True}),
        ("unrestricted", plain_unrestricted, RATES | {"one_prey": True}, {"death": 0.35}),
        ("unrestricted", plain_unrestricted, RATES | SEASONS, {"period": 1.7}),
        ("unrestricted", plain_unrestricted, RATES | PATCHES, {"map": PATCHES["map"] | {"death": 3 * BLACK}}),
        ("well-mixed", plain_well_mixed, RATES, {"birth": 0.36}),
        ("herbivores", plain_herbivores, GRAZING, {"regrowth": 5}),
    ],
)
def test_an_engine_agrees_with_its_rules(model, rules, options, planted):
    dice = random.Random(1)
    plain = np.array([rules(dice, **options) for _ in range(1500)]) / SIZE**2

    def distance(settings):
        result = sweep(model=model, size=SIZE, replicas=6000, **settings)
        found = ([result[f"{name}_density{end}"][0, -1] for name in ("predator", "prey")] for end in ("", "_sem"))
        return deviation(*found, plain.mean(axis=0), plain.std(axis=0) / len(plain) ** 0.5)

    assert distance(options) < 4
    assert distance(options | planted) > 5


def test_herbivores_meet_the_reference():
    reference = REFERENCE["herbivores"]
    result = sweep(**reference["settings"] | {"regrowth": [60, 66]}, replicas=4, correlations="1000:3000:100")
    right, planted = analysis.analyze("stationary", result, fit_range=(reference["averaged_from"], 3000))
    for name in ("predator_density", "prey_density", "encounter_rate"):
        assert right[name].value == pytest.approx(reference[name], rel=0.02)
    assert planted["predator_density"].value != pytest.approx(reference["predator_density"], rel=0.02)
    # Rivals for one plant make the true rate the smaller.
    beside = analysis.analyze("correlations", result)[0]
    assert 1 < beside["encounter_rate_from_neighbours"].value / beside["encounter_rate"].value < 1.2


def test_prey_live_for_about_one_over_sigma_whatever_mu():
    result = sweep(
        model="unrestricted",
        size=128,
        birth=[0.1, 0.2],
        death=[0.1, 0.2],
        predators=0.2,
        prey=0.2,
        steps=600,
        replicas=4,
    )
    products = [fit["mean_lifetime"].value * fit.details["birth"] for fit in analysis.analyze("ages", result)]
    assert products == pytest.approx([1] * 4, rel=0.1)
    assert result.age_distribution.sum(axis=1) == pytest.approx(1)


def test_unrestricted_species_coexist_in_one_dimension():
    result = sweep(model="unrestricted", dim=1, size=2048, predation=0.1, predators=1, prey=1, steps=400, replicas=4)
    assert result.predator_count.min() > 0 and result.prey_count.min() > 0


def test_with_one_prey_the_predators_grow_at_lambda_less_mu():
    rates = np.array([0.08, 0.1, 0.12])
    result = sweep(
        model="unrestricted",
        one_prey=True,
        size=32,
        birth=0.001,
        predation=rates,
        predators=0.3,
        prey=15,
        steps=10,
        replicas=200,
    )
    gain = result.predator_density[:, -1] / result.predator_density[:, 0]
    error = result.predator_density_sem[:, -1] / result.predator_density[:, 0]
    assert deviation(gain, error, np.exp(10 * (rates - 0.1))) < 4
    assert deviation(gain, error, np.exp(10 * (rates - 0.105))) > 5


def test_a_large_volume_follows_the_mean_field():
    options = {"model": "well-mixed", "size": 300, "predators": 0.15, "prey": 0.1, "steps": 40, "every": 10}
    result = sweep(**options, replicas=30)
    for death, is_near in ((0.1, True), (0.103, False)):
        theory = sweep(**options, method="mean-field", death=death)
        assert (deviation(result.prey_density, result.prey_density_sem, theory.prey_density) < 4) == is_near


@pytest.mark.parametrize("model", ["unrestricted", "well-mixed"])
def test_an_exploding_replica_is_stopped_marked_and_not_averaged(model, caplog):
    result = sweep(model=model, size=10, predators=0, birth=0.5, steps=100, population_limit=5000, replicas=6)
    assert "population limit" in caplog.text
    np.testing.assert_array_equal(result.prey_count[0] < 0, result.stopped_at[0, :, None] <= result.time)
    np.testing.assert_array_equal(np.isnan(result.prey_density[0]), result.time >= result.stopped_at.min())
    assert result.replicas[0, [0, -1]].tolist() == [6, 0]
