"""Real runs with known answers for each kind of analysis. A trial is a whole sweep with a seed of its own."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

OUTPUT = Path(__file__).parents[1] / "output" / "estimators"
CRITICAL = 0.04222
FAST = {"death": 0.1, "birth": 4}  # the same process, four times as fast
QUENCH = {"size": 256, "quench_from": 0.25, "burn_in": 1000, "steps": 16_000, "per_decade": 20}

SWEEPS: dict[str, dict[str, Any]] = {
    "first study": QUENCH | {"predation": [0.0416, CRITICAL, 0.043], "waiting": [500, 1000, 2000], "replicas": 16},
    "4 replicas": QUENCH | {"predation": [0.041, CRITICAL, 0.0435], "waiting": [500, 1000, 2000], "replicas": 4},
    "3 dimensions": FAST
    | {"dim": 3, "size": 32, "predation": [0.129, 0.1329, 0.137], "steps": 2000, "per_decade": 20, "replicas": 16},
    "one predator": FAST
    | {"size": 128, "predation": 4 * CRITICAL, "start": "single-predator", "steps": 4000, "per_decade": 10}
    | {"replicas": 2000},
    "below": {"size": 128, "predation": [0.034, 0.036, 0.038, 0.039, 0.04], "steps": 50_000, "replicas": 12},
    "above": {"size": 128, "predation": [0.044, 0.045, 0.047, 0.05], "steps": 40_000, "replicas": 6},
    "oscillating": {"size": 384, "steps": 3000, "every": 10, "replicas": 4},
    "steady": {"size": 64, "steps": 30_000, "every": 20, "correlations": "10000:30000:1000", "replicas": 8},
    "unrestricted": {"model": "unrestricted", "size": 64, "death": 0.1, "birth": 0.1, "predation": 0.3}
    | {"predators": 0.3, "prey": 0.3, "steps": 600, "replicas": 4},
}


@dataclass(frozen=True)
class Check:
    """A truth of None is not known from elsewhere. The mean of all trials stands in, which cannot show a bias."""

    kind: str
    sweep: str
    truths: dict[str, float | None]
    point: int = 0
    choices: dict[str, Any] = field(default_factory=dict)


AT_THRESHOLD = {"critical": CRITICAL, "critical_error": 1e-5}
# The exponents are directed percolation's. The densities and the damping were measured with independent programs.
# The threshold in three dimensions is from the spreading runs of mobilia_georgiev_tauber.
CHECKS = [
    Check("stationary", "steady", {"predator_density": 0.4862, "prey_density": 0.1302}),
    Check("stationary", "above", {"predator_density": 0.2980}, point=3),
    Check("stationary", "above", {"beta": 0.583}, choices=AT_THRESHOLD),
    Check("threshold", "first study", {"critical_rate": CRITICAL, "alpha": 0.4505}),
    Check("threshold", "4 replicas", {"critical_rate": CRITICAL, "alpha": 0.4505}),
    Check("threshold", "3 dimensions", {"critical_rate": 0.13304, "alpha": 0.73}),
    Check("decay", "first study", {"alpha": 0.4505}, point=1),
    Check("decay", "first study", {"alpha": 0.4505}, choices=AT_THRESHOLD),
    Check("decay", "4 replicas", {"alpha": 0.4505}, point=1),
    Check("decay", "3 dimensions", {"alpha": 0.73}, point=1),
    Check("spreading", "one predator", {"delta": 0.4505, "theta": 0.2295, "z": 1.766}),
    Check("aging", "first study", {"b": 0.901, "lambda_over_z": 2.583}, point=1),
    Check("aging", "4 replicas", {"b": 0.901, "lambda_over_z": 2.583}, point=1),
    Check("relaxation", "below", {"relaxation_time": None}, point=2),
    Check("relaxation", "below", {"z_nu": 1.295}, choices=AT_THRESHOLD),
    Check("warning", "first study", {"excess_memory": None}, point=1),
    Check("damping", "oscillating", {"damping_rate": 0.0015, "angular_frequency": 0.0148}),
    Check("spectrum", "steady", {"angular_frequency": 0.0148, "damping_rate": 0.0015, "amplitude": None}),
    Check("correlations", "steady", {"predator_length": None, "prey_length": None}),
    Check("ages", "unrestricted", {"mean_lifetime": None}),
]
