"""How often the early warning fires, against the predation rate and the waiting time. It prints the manual's table.

    python experiments/estimators/warning_map.py

The runs are kept, so the same command continues.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from real import CRITICAL, OUTPUT, QUENCH
from score import print_table

import gpu_sllvm

RATES = [0.02, 0.03, 0.035, 0.04, CRITICAL, 0.045, 0.05, 0.06, 0.08, 0.125, 0.25]
WAITING = [250, 500, 1000, 2000, 4000]
SWEEP = QUENCH | {"predation": RATES, "waiting": WAITING, "steps": 2 * WAITING[-1], "replicas": 16}


def rows(trials: int, folder: Path, workers: int | None) -> Iterator[list[str]]:
    """A verdict rests on the latest waiting time, so each comparison is the verdict of a run that ends there."""
    folder.mkdir(parents=True, exist_ok=True)
    fired: Counter[tuple[float, int]] = Counter()
    for seed in range(1, trials + 1):
        result = gpu_sllvm.sweep(**SWEEP, seed=seed, output=folder / f"warning_{seed}.h5", workers=workers, quiet=True)
        for fit in gpu_sllvm.analysis.analyze("warning", result):
            for comparison in fit.details.get("comparisons", []):
                _, late = comparison["waiting"]
                fired[fit.details["predation"], late] += comparison["significant_from"] is not None
    for rate in RATES:
        yield [f"{rate:g}", *(f"{fired[rate, late] / trials:.0%}" for late in WAITING[1:])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=8)
    parser.add_argument("--output", type=Path, default=OUTPUT, help="The folder for the runs.")
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    print_table(["λ", *(f"s = {late:,}" for late in WAITING[1:])], rows(asked.trials, asked.output, asked.workers))


if __name__ == "__main__":
    main()
