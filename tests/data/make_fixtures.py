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
    "reactions": {
        "reactions": "A -> 0 @ 0.1; A B -> A A @ k; B 0 C -> B B C @ 2; C A -> 0 C @ 0.2; X Y -> Y X @ stirring",
        "rate": {"k": 0.5, "stirring": [0, 0.3]},
        "third": 0.2,
        "size": [16, 10],
        "waiting": 10,
        "snapshots": 10,
        "correlations": [10, 20],
    },
}


def stop_at_once(orchestrator, owes_an_output):
    orchestrator._publish()
    return False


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
