"""How often the threshold search holds the truth within two total errors, over many seeds.

    python experiments/threshold/search_coverage.py

It keeps its runs, so the same command continues.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import gpu_sllvm
from gpu_sllvm.analysis import Estimate

# At the default rates, from `analyze threshold` on the quenches of docs/results.md.
KNOWN_THRESHOLD = 0.04221
ROUGH, FINE = 0.002, 0.00025  # tolerances
REFERENCE_SEED = 0


@dataclass(frozen=True)
class Case:
    name: str
    tolerance: float
    seeds: int
    options: dict[str, Any] = field(default_factory=dict)
    truth: float | None = None  # where none is known, a fine search with a seed of its own stands in


CASES = (
    Case("σ = 1", ROUGH, 30, truth=KNOWN_THRESHOLD),
    Case("σ = 1", FINE, 4, truth=KNOWN_THRESHOLD),
    Case("σ = 0.05", ROUGH, 8, {"birth": 0.05}),
    Case("σ = 1, d = 3", ROUGH, 5, {"dim": 3}),
)


def main(
    output: Annotated[Path, typer.Option(help="The folder for the runs.")] = Path("experiments/output/search"),
    workers: Annotated[int | None, typer.Option(help="CPU threads.")] = None,
) -> None:
    def found(case: Case, tolerance: float, seed: int) -> Estimate:
        folder = output / f"{case.name}, seed {seed}"
        options: dict[str, Any] = {"seed": seed, "workers": workers, "quiet": True, **case.options}
        fit: Any = gpu_sllvm.find_threshold(tolerance, output=folder, **options)
        estimate: Estimate = fit["critical_predation"]
        return estimate

    print(
        "| Case | Tolerance | Truth | Within two total errors | Within the bound | Median total error | Median miss |",
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for case in CASES:
        truth = case.truth or found(case, FINE, REFERENCE_SEED).value
        estimates = [found(case, case.tolerance, seed) for seed in range(1, case.seeds + 1)]
        misses = np.array([abs(one.value - truth) for one in estimates])
        errors = np.array([one.total_error for one in estimates])
        bounds = np.array([one.error for one in estimates])
        cells = (
            case.name,
            f"{case.tolerance:g}",
            f"{truth:.5f}",
            f"{(misses <= 2 * errors).sum()} of {case.seeds}",
            f"{(misses <= bounds).sum()} of {case.seeds}",
            f"{np.median(errors):.6f}",
            f"{np.median(misses):.6f}",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
