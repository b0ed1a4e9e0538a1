"""How the search closes in on the critical predation rate λ_c.

At λ_c the predator density decays as t^(−α), with the α of directed percolation; below it faster, and above it
slower. A stage runs the two rates λ₀ − h and λ₀ + h for a time T. If their slopes between T/4 and T exceed α by e₋
and e₊, then the slope is α at the crossing

    λ(T) = λ₀ + h (e₋ + e₊) / (e₋ − e₊).

Corrections to scaling keep λ(T) from λ_c. They show in the drift d = λ(T) − λ(T/3), which the same runs give. The
drift falls at least as 1/T, so between none of it and half as much again is still to come. The estimate is the middle
of that range, λ(T) + d/4. Each stage doubles T, and narrows the pair.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpu_sllvm.analysis.fit import Estimate
from gpu_sllvm.analysis.resampling import error_of, widening
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.search.runs import DEATH, Excess, Runner

FIRST_LIFETIMES = 36
TRUSTED_LIFETIMES = 144  # in shorter runs the drift can still change its sign
LEAST_SITES, TRUSTED_SITES, MOST_SITES_FOR_A_RATE = 2**18, 2**20, 2**23

# The first guess.
LARGEST_RATIO = 100  # of λ to μ
UPWARD_FACTOR, CLOSE_ENOUGH = 1.3, 1.04

# The pair. With h = PAIR_WIDTH λ₀ T^(−1/zν), the two slopes usually differ by 0.2.
PAIR_WIDTH = 0.3
LEAST_GAP = 0.1  # of the slopes; a smaller one is too noisy to divide by
LARGEST_EXCESS = 0.6  # beyond it a slope is far from linear in the rate
FARTHEST_CROSSING = 1.4  # from λ₀, in h; there a straight line errs no more than it does at λ₀
MOVE = 1.5  # of a pair that has missed, in h
MOST_TRIES = 16  # in one stage

# The errors.
MOST_TO_COME = 1 / 2  # of the drift
LEAST_DRIFT = 5  # in h at the first stage, and falling as 1/T. Drifts are this large, unless by chance.
CURVATURE = 1 / 20  # in h: the error of taking the slope as linear in the rate
WINDOW_SHIFT = 1e-4  # of λ_c on the checkerboard, relatively, as docs/methods.md measures it


@dataclass(frozen=True)
class Stage:
    lifetimes: float
    critical: Estimate  # its `error` is the bound


@dataclass(frozen=True)
class Pair:
    centre: float
    half_width: float
    lower: Excess
    upper: Excess

    @property
    def gap(self) -> float:
        return float(self.lower.late[0] - self.upper.late[0])

    @property
    def mean_excess(self) -> float:
        return float(self.lower.late[0] + self.upper.late[0]) / 2

    def has_missed(self) -> bool:
        is_crossing_far = abs(self.mean_excess) > FARTHEST_CROSSING * max(self.gap, LEAST_GAP) / 2
        return is_crossing_far or bool(self.lower.late[0] > LARGEST_EXCESS)

    def _crossing(self, lower: Floats, upper: Floats) -> Floats:
        return np.asarray(self.centre + self.half_width * (lower + upper) / (lower - upper))

    def late_crossing(self) -> float:
        return float(self._crossing(self.lower.late[0], self.upper.late[0]))

    def drift(self) -> float:
        return self.late_crossing() - float(self._crossing(self.lower.early[0], self.upper.early[0]))

    def limit(self, lower_rows: slice, upper_rows: slice) -> Floats:
        """λ(T) + d/4, from some of the resampled rows of each rate."""
        late = self._crossing(self.lower.late[lower_rows], self.upper.late[upper_rows])
        early = self._crossing(self.lower.early[lower_rows], self.upper.early[upper_rows])
        return np.asarray(late + MOST_TO_COME / 2 * (late - early))


def estimate_of(pair: Pair, lifetimes: float, has_window: bool) -> Estimate:
    every_row, mean_row = slice(None), slice(1)
    value = pair.limit(mean_row, mean_row).item()
    # The two rates are independent ensembles, so each is resampled while the other is held.
    noise = math.hypot(error_of(pair.limit(every_row, mean_row)), error_of(pair.limit(mean_row, every_row)))
    groups = len(pair.lower.late) - 1

    drift = max(abs(pair.drift()), LEAST_DRIFT * pair.half_width * FIRST_LIFETIMES / lifetimes)
    curvature = CURVATURE * pair.half_width
    bound = 2 * noise + MOST_TO_COME * drift + curvature

    still_to_come = MOST_TO_COME * drift / math.sqrt(12)  # the standard deviation of an even spread over a range
    window = WINDOW_SHIFT * value if has_window else 0.0
    total = math.hypot(widening(groups - 1) * noise, still_to_come, curvature, window)
    return Estimate(value, bound, total_error=total)


def _sites_for(runner: Runner, lifetimes: float) -> int:
    """Short runs are limited by their drift, so more sites would be wasted on them."""
    growing = TRUSTED_SITES * (lifetimes / TRUSTED_LIFETIMES) ** 2
    return int(min(max(growing, LEAST_SITES) / runner.fullness, MOST_SITES_FOR_A_RATE))


def _first_guess(runner: Runner) -> float:
    """Upward from λ = μ, below which a predator leaves less than one offspring even among prey alone."""

    def is_below(rate: float) -> bool:
        (excess,) = runner.excesses((rate,), FIRST_LIFETIMES, _sites_for(runner, FIRST_LIFETIMES))
        return bool(excess.late[0] > 0)

    low, high = DEATH, UPWARD_FACTOR * DEATH
    while is_below(high):
        low, high = high, UPWARD_FACTOR * high
        if high > LARGEST_RATIO * DEATH:
            raise NoEstimateError(
                f"the predators die out at every predation rate up to {LARGEST_RATIO} μ; raise --birth, or --size",
            )
    while high > CLOSE_ENOUGH * low:
        middle = math.sqrt(low * high)
        if is_below(middle):
            low = middle
        else:
            high = middle
    return math.sqrt(low * high)


def _enclosing_pair(runner: Runner, centre: float, half_width: float, lifetimes: float) -> Pair:
    """Moves the pair until it is at the crossing, and widens it until its slopes are clearly apart."""
    last_move = 0.0
    for _ in range(MOST_TRIES):
        half_width = min(half_width, centre / 2)  # the rates stay positive
        rates = (centre - half_width, centre + half_width)
        lower, upper = runner.excesses(rates, lifetimes, _sites_for(runner, lifetimes))
        pair = Pair(centre, half_width, lower, upper)
        if pair.has_missed():
            move = math.copysign(MOVE * half_width, pair.mean_excess)
            if move * last_move < 0:  # it turns back, so the crossing is near, and the noise hides it
                half_width *= 2
            centre, last_move = centre + move, move
        elif pair.gap < LEAST_GAP:
            half_width *= 2
        else:
            return pair
    raise NoEstimateError(f"{MOST_TRIES} pairs of rates did not enclose a threshold; run a larger --size")


def stages(runner: Runner) -> Iterator[Stage]:
    """Ever better estimates, for as long as the lattice is large enough."""
    z_nu = DIRECTED_PERCOLATION[runner.dim].z_nu
    lifetimes = FIRST_LIFETIMES
    centre = _first_guess(runner)
    half_width = PAIR_WIDTH * centre * lifetimes ** (-1 / z_nu)
    while True:
        pair = _enclosing_pair(runner, centre, half_width, lifetimes)
        critical = estimate_of(pair, lifetimes, runner.has_window)
        yield Stage(lifetimes, critical)
        lifetimes *= 2
        if not runner.has_room_for(lifetimes):
            return
        # Doubling the time takes the crossing about two thirds of its way to the limit.
        centre = (pair.late_crossing() + 2 * critical.value) / 3
        half_width = pair.half_width * 2 ** (-1 / z_nu)
