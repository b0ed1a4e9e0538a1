"""What patches and correlations add to a run of 1024² on one core, as a ratio to the same run without them.

    python experiments/engine/observables_cost.py

It counts the CPU time of `sweep`, without Python's start. The runs take turns, and the fastest of each counts.
"""

from time import process_time
from typing import Any

import gpu_sllvm

TURNS = 3
LONGER: dict[str, Any] = {"predation": 0.25, "steps": 3000, "replicas": 4}
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "--patch 32 in a default run": ({}, {"patch": 32}),
    "--correlations at 21 times in 3,000 MCS": (LONGER, {"correlations": "1000:3000:100"}),
}


def seconds(options: dict[str, Any]) -> float:
    began = process_time()
    gpu_sllvm.sweep(**options, size=1024, backend="cpu", workers=1, quiet=True)
    return process_time() - began


def main() -> None:
    for label, (run, observable) in CASES.items():
        turns = [(seconds(run), seconds(run | observable)) for _ in range(TURNS)]
        without, with_it = (min(times) for times in zip(*turns, strict=True))
        print(f"{label}: {with_it / without - 1:+.0%}, from {without:.2f} s to {with_it:.2f} s")


if __name__ == "__main__":
    main()
