"""Makes the files that a format version's folder lacks: python tests/data/make_fixtures.py tests/data/format_N

Those of a released version are never made again. Before its release, `git rm -r` a run's files to renew them.
"""

import json
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import gpu_sllvm
from gpu_sllvm.ensemble.orchestrator import Orchestrator
from gpu_sllvm.sweeps.sweep import Sweep

REACTIONS = {
    "reactions": "A -> 0 @ 0.1; A B -> A A @ k; B 0 X -> B B X @ 2; C A -> C C @ 0.2; X Y -> Y X @ stirring",
    "rate": {"k": 0.5, "stirring": [0, 0.3]},
    "third": 0.2,
    "waiting": 10,
    "snapshots": 10,
    "correlations": [10, 20],
}
ENVIRONMENT = {
    "vary": {"predation": [[0, 1], [6, 0.5], [6, 2]]},
    "period": 15,
    "map": {"birth": np.linspace(0, 1, 16**2).reshape(16, 16)},
    "burn_in": 5,
    "profile": [10, 20],
}
EXACT = {"size": 16, "method": "exact"}
CHECKERBOARD = {"size": 16, "method": "checkerboard", "window": 0.25}
RUNS = {
    "restricted": {
        "size": [16, 10],
        "quench_from": 0.3,
        "burn_in": 10,
        "waiting": 10,
        "snapshots": 10,
        "correlations": [10, 20],
    },
    "unrestricted": {"model": "unrestricted", "size": 10, "predation": 0.3, "snapshots": 10},
    "well_mixed": {"model": "well-mixed", "size": 20},
    "herbivores": {"model": "herbivores", "size": 12, "snapshots": 10},
    "reactions_exact": REACTIONS | EXACT,
    "reactions_checkerboard": REACTIONS | CHECKERBOARD,
    "environment_exact": ENVIRONMENT | EXACT,
    "environment_checkerboard": ENVIRONMENT | CHECKERBOARD,
}


def stop_at_once(orchestrator, owes_an_output):
    orchestrator._publish()
    return False


def toml_as_if_moved(sweep, result, toml=Sweep.toml):
    """A result with a map names itself in its settings, but the folder in which it was made is of no use to others."""
    return toml(sweep, Path("/") / result.name)


mock.patch.object(Sweep, "toml", toml_as_if_moved).start()
folder = Path(sys.argv[1])
folder.mkdir(exist_ok=True)
sums = json.loads((folder / "sums.json").read_text()) if (folder / "sums.json").exists() else {}
for name, options in RUNS.items():
    if (folder / f"finished_{name}.h5").exists():
        continue
    options = {**options, "every": 10, "replicas": 2, "keep_state": True, "backend": "cpu", "workers": 4, "quiet": True}
    results = {f"finished_{name}": gpu_sllvm.sweep(**options, steps=20, output=folder / f"finished_{name}.h5")}
    # A longer run that is stopped before its first task leaves every replica at a checkpoint.
    path = folder / f"unfinished_{name}.h5"
    gpu_sllvm.sweep(**options, steps=20, output=path)
    with mock.patch.object(Orchestrator, "run", stop_at_once):
        results[path.stem] = gpu_sllvm.sweep(**options, steps=40, output=path)
    sums |= {stem: np.nansum(result.predator_density) for stem, result in results.items()}
(folder / "sums.json").write_text(json.dumps(sums, indent=2) + "\n")
