import numpy as np
import pytest
from helpers import sweep

from gpu_sllvm import analysis

HERBIVORES = {"model": "herbivores", "predators": 0.01, "prey": 0.2}


def test_classical_lotka_volterra_conserves_its_first_integral():
    result = sweep(model="unrestricted", method="mean-field", death=0.2, predators=[0.11, 1], prey=0.1, steps=500)
    a, b = result.predator_density, result.prey_density
    assert np.ptp(a + b - 0.1 * np.log(a) - 0.2 * np.log(b), axis=1).max() < 1e-8
    assert np.ptp(a, axis=1).min() > 0.05


def test_the_restricted_equations_run_in_quarters_and_follow_a_quench():
    alone = sweep(method="mean-field", prey=0, steps=400)
    assert alone.predator_density[0] == pytest.approx(0.3 * np.exp(-0.025 * alone.time / 4))
    quenched = sweep(method="mean-field", quench_from=0.25, burn_in=5000, predation=0.05, steps=9000)
    assert quenched.prey_density[0, np.isin(quenched.time, [0, 9000])] == pytest.approx([0.1, 0.5], rel=1e-6)
    assert quenched.predator_density[0, -1] == pytest.approx(
        analysis.stability(predation=0.05)["predator_density"].value,
    )


@pytest.mark.parametrize(("predation", "kind"), [(0.055, "stable node"), (1, "stable focus")])
def test_eigenvalues_with_a_capacity_are_washenberger_s(predation, kind):
    death, birth, capacity = 0.1, 0.3, 2
    fit = analysis.stability(model="unrestricted", death=death, predation=predation, birth=birth, capacity=capacity)
    root = np.emath.sqrt(1 - 4 * predation * capacity / birth * (predation * capacity / death - 1))
    expected = -birth * death / (2 * predation * capacity) * (1 + np.array([-root, root]))
    empty, full, both = fit.details["fixed_points"]
    assert np.sort_complex(both["eigenvalues"]) == pytest.approx(np.sort_complex(expected))
    assert (both["predators"], both["prey"]) == pytest.approx(
        (birth / predation * (1 - death / predation / capacity), death / predation),
    )
    assert [empty["kind"], full["kind"], both["kind"]] == ["saddle", "saddle", kind]
    assert fit["critical_predation"].value == death / capacity


def test_without_a_capacity_the_fixed_point_is_a_centre():
    fit = analysis.stability(model="well-mixed", death=0.4, birth=0.1)
    assert fit.details["kind"] == "centre" and fit["angular_frequency"].value == pytest.approx(0.2)


def test_the_restricted_eigenvalues_have_the_trace_and_determinant_of_the_jacobian():
    both = analysis.stability().details["fixed_points"][-1]
    assert both["predators"] == pytest.approx(0.72)
    assert np.sum(both["eigenvalues"]) == pytest.approx(-0.1 / 4)
    assert np.prod(both["eigenvalues"]) == pytest.approx(0.025 * (1 - 0.1) / 16)


def test_the_delay_map_reaches_its_fixed_point():
    result = sweep(**HERBIVORES, method="mean-field", regrowth=30, steps=20_000)
    plants = 1 - 0.02 ** (1 / 20)
    assert result.prey_density[0, -1] == pytest.approx(plants, rel=1e-6)
    assert result.predator_density[0, -1] == pytest.approx((1 - plants) / (30 * plants), rel=1e-6)


@pytest.mark.parametrize(
    ("regrowth", "encounter", "regime"),
    [(40, 1, "fixed point"), (50, 1, "periodic"), (80, 1, "periodic"), (110, 1, "chaotic"), (110, 0.54, "periodic")],
)
def test_the_delay_map_turns_chaotic_only_without_correlations(regrowth, encounter, regime):
    assert analysis.bifurcation(**HERBIVORES, regrowth=regrowth, encounter=encounter).details["regime"] == regime


def test_at_a_stable_fixed_point_the_lyapunov_exponent_is_the_leading_eigenvalue():
    lyapunov = analysis.bifurcation(**HERBIVORES, regrowth=35)["lyapunov_exponent"]
    assert -lyapunov.value == pytest.approx(
        analysis.stability(**HERBIVORES, regrowth=35)["damping_rate"].value,
        rel=0.05,
    )
