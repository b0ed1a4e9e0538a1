"""How often finite-size scaling holds the truth within two total errors.

    python experiments/threshold/finite_size_coverage.py finite_size.h5

The file is the result of chen_tauber/finite_size.toml. Its replicas are split into independent ensembles, as other
seeds would give them. The other ensembles are synthetic, with planted exponents and corrections.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import typer

import gpu_sllvm
from gpu_sllvm.arrays import Array, Floats

TRUTH = {"beta_over_nu": 0.795, "z": 1.766, "moment_ratio": 1.326}  # directed percolation in two dimensions
SIZES = (16, 32, 48, 64, 96, 128)
TIME = np.geomspace(1e3, 4e6, 73)
TRIALS = 60

# The synthetic lattices resemble the real ones.
DENSITY_AMPLITUDE, LIFETIME_AMPLITUDE = 0.93, 150
TRANSIENT, MEMORY = 0.25, 0.5  # in lifetimes: before any dies out, and for which a density stays the same


@dataclass(frozen=True)
class Ensemble:
    time: Array
    sizes: Iterable[int]
    densities: list[Floats]


@dataclass(frozen=True)
class Score:
    estimated: float  # the share of the ensembles
    covered: dict[str, float]  # the share of the estimates within two total errors
    ratio: dict[str, float]  # of the median total error to the median miss


def synthetic(seed: int, replicas: int, correction: float = 0.0, fading: float = 0.5) -> Ensemble:
    """`correction` is that of the local exponents at the smallest side, and it falls as L^−`fading`."""
    random = np.random.default_rng(seed)
    densities = []
    for size in SIZES:
        deviation = correction / fading * (SIZES[0] / size) ** fading
        mean = DENSITY_AMPLITUDE * size ** -TRUTH["beta_over_nu"] * np.exp(deviation)
        lifetime = LIFETIME_AMPLITUDE * size ** TRUTH["z"] * np.exp(deviation)
        variance = TRUTH["moment_ratio"] - 1 + deviation / 10  # of ρ/⟨ρ⟩
        spell = (TIME / (MEMORY * lifetime)).astype(int)
        levels = random.gamma(1 / variance, variance, (replicas, spell.max() + 1))
        ends = lifetime * (TRANSIENT + random.exponential(size=(replicas, 1)))
        densities.append(np.where(ends > TIME, mean * levels[:, spell], 0.0))
    return Ensemble(TIME, SIZES, densities)


def split(result: gpu_sllvm.Result, replicas: int) -> Iterator[Ensemble]:
    densities = [result.counts("predator_count", point) / size**2 for point, size in enumerate(result.size)]
    for first in range(0, len(result.replica) - replicas + 1, replicas):
        yield Ensemble(result.time, result.size, [density[first : first + replicas] for density in densities])


def score(ensembles: Iterable[Ensemble]) -> Score:
    fits, refusals = [], 0
    for one in ensembles:
        try:
            fits.append(gpu_sllvm.analysis.finite_size(one.time, list(one.sizes), one.densities))
        except gpu_sllvm.NoEstimateError:
            refusals += 1
    covered, ratio = {}, {}
    for name, truth in TRUTH.items():
        misses = np.array([abs(fit[name].value - truth) for fit in fits])
        errors = np.array([fit[name].total_error for fit in fits])
        covered[name] = float(np.mean(misses <= 2 * errors))
        ratio[name] = float(np.median(errors) / np.median(misses))
    return Score(len(fits) / (len(fits) + refusals), covered, ratio)


def print_row(data: str, replicas: int, ensembles: list[Ensemble]) -> None:
    found = score(ensembles)
    cells = [f"{found.covered[name]:.0%}, {found.ratio[name]:.1f}" for name in TRUTH]
    print(f"| {data} | {replicas} | {len(ensembles)} | {found.estimated:.0%} | {' | '.join(cells)} |", flush=True)


def main(file: Path) -> None:
    print("| Data | Replicas | Trials | With an estimate | β/ν⊥ | z | m |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    result = gpu_sllvm.load(file)
    for replicas in (4, 8, 16):
        print_row("real", replicas, list(split(result, replicas)))
    for correction in (-0.1, 0.1):
        for replicas in (4, 64, 600):
            ensembles = [synthetic(seed, replicas, correction) for seed in range(TRIALS)]
            print_row(f"synthetic, c = {correction:+}", replicas, ensembles)


if __name__ == "__main__":
    typer.run(main)
