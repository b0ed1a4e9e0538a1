"""What the analyses make of rates that vary. The mean field has known answers, and no noise."""

import pytest
from helpers import sweep

from gpu_sllvm import NoEstimateError
from gpu_sllvm.analysis import analyze, stability
from gpu_sllvm.analysis.catalogue import KINDS

THEORY = {"method": "mean-field", "death": 0.4, "predation": 1, "steps": 4000, "every": 4}


def prey_density(result, **choices):
    (fit,) = analyze("stationary", result, **choices)
    return fit["prey_density"].value


def test_a_ramp_through_the_whole_run_is_refused():
    result = sweep(**THEORY | {"steps": 40}, vary={"predation": "0:1,9000:0.5", "birth": "0:1,9:2"})
    for kind in set(KINDS) - {"warning", "correlations"}:
        with pytest.raises(NoEstimateError, match=r"predation changes until t = 40;|--vary birth and --vary predation"):
            analyze(kind, result)


def test_the_stationary_state_is_that_of_the_rates_in_force():
    """The prey's density is μ/λ."""
    early = sweep(**THEORY, vary={"predation": "300:1,400:2"})
    assert prey_density(early) == pytest.approx(0.2, rel=1e-6)
    with pytest.raises(NoEstimateError, match="until t = 400; leave those times out with --range"):
        prey_density(early, fit_range=(350, 4000))
    late = sweep(**THEORY, vary={"predation": "3000:1,3100:2"})
    assert prey_density(late, fit_range=(2000, 3000)) == pytest.approx(0.4, rel=1e-6)
    with pytest.raises(NoEstimateError, match="8 times as long"):
        prey_density(late, fit_range=(3500, 4000))


def test_the_oscillation_after_a_pulse_is_that_of_the_fixed_point():
    rates = {"death": 0.2, "predation": 2}
    result = sweep(**THEORY | rates | {"steps": 3000, "every": 2}, vary={"death": "2000:1,2001:1.5,2002:1"})
    with pytest.raises(NoEstimateError, match="death changes until t = 2002; leave those times out with --skip"):
        analyze("damping", result)
    (fit,) = analyze("damping", result, skip=2002)
    assert fit["damping_rate"].value == pytest.approx(stability(**rates)["damping_rate"].value, rel=0.02)


def test_seasons_are_analysed_only_if_they_are_seen_once_a_period(caplog):
    seasons = THEORY | {"vary": {"birth": "0:1,20:0.5,40:1"}, "period": 40, "steps": 800}
    with pytest.raises(NoEstimateError, match="--period of 40 MCS"):
        prey_density(sweep(**seasons))
    result = sweep(**seasons | {"every": 40})
    assert prey_density(result) == pytest.approx(result.prey_density[0, -1], rel=1e-4)
    assert "no means over the seasons" in caplog.text


def test_the_fixed_points_take_a_quench_but_no_factor_that_lasts():
    assert stability(vary={"death": "0:2,0:1"}, burn_in=5).estimates == stability().estimates
    with pytest.raises(NoEstimateError, match="--vary death"):
        stability(vary={"death": "0:2"})
