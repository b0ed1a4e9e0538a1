"""How well the total errors of many trials describe their misses."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gpu_sllvm import NoEstimateError
from gpu_sllvm.analysis import Fit


@dataclass(frozen=True)
class Score:
    estimated: float  # the share of the trials that got an estimate
    covered: float  # the share of those with the truth within two total errors
    ratio: float  # the median total error over the median miss; 1.5 for an exact normal error
    total_error: float  # the median


def attempt(estimator: Callable[[], Fit]) -> Fit:
    """A refusal gives an empty Fit."""
    try:
        return estimator()
    except NoEstimateError as refusal:
        return Fit({}, {"refused": str(refusal)})


def score(fits: Sequence[Fit], name: str, truth: float) -> Score:
    estimates = [fit[name] for fit in fits if name in fit]
    if not estimates:
        return Score(0, np.nan, np.nan, np.nan)
    misses = np.array([abs(one.value - truth) for one in estimates])
    errors = np.array([one.total_error for one in estimates])
    typical_error = float(np.median(errors))
    covered = float(np.mean(misses <= 2 * errors))
    return Score(len(estimates) / len(fits), covered, typical_error / float(np.median(misses)), typical_error)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, and each row as soon as it is known."""
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(row)} |", flush=True)
