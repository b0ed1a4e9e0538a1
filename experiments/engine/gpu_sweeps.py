"""The whole sweeps that cuda_cost.py estimates and gpu_check.py measures, and the time that one takes."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import gpu_sllvm

# As in speed.py, a run has thirty samples.
REGIMES: dict[str, dict[str, Any]] = {
    "coexistence": {"predation": 0.25, "steps": 3000, "every": 100},
    "threshold": {"predation": 0.0422, "steps": 100_000, "every": 3333},
}
SCANS = {"coexistence": np.linspace(0.2, 0.3, 20).tolist(), "threshold": np.linspace(0.0417, 0.0427, 20).tolist()}
README: dict[str, Any] = {
    "quench_from": 0.25,
    "burn_in": 8000,
    "predation": [0.0416, 0.0422],
    "steps": 100_000,
    "per_decade": 20,
    "waiting": [1000, 1500, 2000],
    "replicas": 2000,
}


def sweeps_in(regime: str) -> dict[str, dict[str, Any]]:
    run = REGIMES[regime]
    return {
        "2,000 replicas": run | {"replicas": 2000},
        "2,000 replicas with --patch 32": run | {"replicas": 2000, "patch": 32},
        "2,000 replicas with the default sampling": run | {"replicas": 2000, "every": None},
        "20 points of 8 replicas": run | {"replicas": 8, "predation": SCANS[regime]},
        "one point of 8 replicas": run | {"replicas": 8},
    }


@dataclass(frozen=True)
class Timing:
    seconds: float
    site_mcs: float

    @property
    def speed(self) -> float:
        return self.site_mcs / self.seconds


def timed(options: dict[str, Any]) -> Timing:
    """From the call of `sweep` to its finished file, on the first GPU."""
    options = {"size": 1024, "burn_in": 0} | options
    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        gpu_sllvm.sweep(**options, devices=[0], output=Path(folder, "result.h5"), quiet=True)
        seconds = perf_counter() - began
    lattices = np.size(options["predation"]) * options["replicas"]
    return Timing(seconds, lattices * options["size"] ** 2 * (options["burn_in"] + options["steps"]))
