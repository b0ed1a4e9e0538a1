"""How often the truth lies within two total errors, for each kind of estimate. It prints the tables of the manual.

    python experiments/estimators/coverage.py synthetic
    python experiments/estimators/coverage.py real

The runs are kept, so the same command continues.
"""

import argparse
import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import real
import synthetic
from score import attempt, print_table, score

import gpu_sllvm
from gpu_sllvm import analysis

REPLICAS, SIGNS = (4, 16, 64), (-1, 0, 1)


def synthetic_rows(seeds: range, kinds: Sequence[str]) -> Iterator[list[str]]:
    for estimator, truths in synthetic.TRUTHS.items():
        if kinds and estimator.__name__ not in kinds:
            continue
        cells = {}
        for replicas, sign in itertools.product(REPLICAS, SIGNS):
            generators = (np.random.default_rng([seed, replicas, sign + 1]) for seed in seeds)
            cells[replicas, sign] = [attempt(partial(estimator, rng, replicas, sign)) for rng in generators]
        for name, truth in truths.items():
            scores = {cell: score(fits, name, truth) for cell, fits in cells.items()}
            by_sign = [[scores[replicas, sign] for replicas in REPLICAS] for sign in SIGNS]
            ratios = [one.ratio for one in scores.values()]
            yield [
                f"`{estimator.__name__}`",
                f"`{name}`",
                f"{min(one.estimated for one in scores.values()):.0%}",
                *(f"{min(one.covered for one in group):.0%}" for group in by_sign),
                f"{min(ratios):.1f} to {max(ratios):.1f}",
            ]


def real_fit(check: real.Check, seed: int, folder: Path, workers: int | None) -> analysis.Fit:
    output = folder / f"{check.sweep.replace(' ', '_')}_{seed}.h5"
    result = gpu_sllvm.sweep(**real.SWEEPS[check.sweep], seed=seed, output=output, workers=workers, quiet=True)
    return attempt(lambda: analysis.analyze(check.kind, result, **check.choices)[check.point])


def real_rows(seeds: range, kinds: Sequence[str], folder: Path, workers: int | None) -> Iterator[list[str]]:
    folder.mkdir(parents=True, exist_ok=True)
    for check in real.CHECKS:
        if kinds and check.kind not in kinds:
            continue
        fits = [real_fit(check, seed, folder, workers) for seed in seeds]
        for name, known in check.truths.items():
            values = [fit[name].value for fit in fits if name in fit]
            found = score(fits, name, float(np.mean(values)) if known is None else known)
            yield [
                f"`{check.kind} --critical`" if check.choices else f"`{check.kind}`",
                check.sweep,
                f"`{name}`",
                "the mean" if known is None else f"{known:g}",
                np.format_float_positional(found.total_error, 2, fractional=False, trim="-"),
                f"{found.estimated:.0%}",
                f"{found.covered:.0%}",
                f"{found.ratio:.1f}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", choices=["synthetic", "real"])
    parser.add_argument("kinds", nargs="*", help="Only these estimators.")
    parser.add_argument("--trials", type=int, help="For each cell. Default: 100 synthetic ones, or 30 real ones.")
    parser.add_argument("--seed", type=int, default=1, help="That of the first trial. The others count on from it.")
    parser.add_argument("--output", type=Path, default=real.OUTPUT, help="The folder for the real runs.")
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    trials = asked.trials or {"synthetic": 100, "real": 30}[asked.data]
    seeds = range(asked.seed, asked.seed + trials)
    if asked.data == "synthetic":
        header = ["Estimator", "Estimate", "Estimated", "Covered, −", "Covered, none", "Covered, +", "Error / miss"]
        print_table(header, synthetic_rows(seeds, asked.kinds))
    else:
        header = ["Kind", "Runs", "Estimate", "Truth", "Total error", "Estimated", "Covered", "Error / miss"]
        print_table(header, real_rows(seeds, asked.kinds, asked.output, asked.workers))


if __name__ == "__main__":
    main()
