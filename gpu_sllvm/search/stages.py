"""How the search closes in on the critical rate λ_c.

At λ_c the predator density decays as t^(−α), with the α of directed percolation; below it faster, and above it
slower. A stage runs the two rates λ₀ − h and λ₀ + h for a time T. If their slopes between T/4 and T exceed α by e₋
and e₊, then the slope is α at the crossing

    λ(T) = λ₀ + h (e₋ + e₊) / (e₋ − e₊).

Corrections to scaling keep λ(T) from λ_c. They show in the drift d = λ(T) − λ(T/3), which the same runs give. The
drift falls at least as 1/T, so between none of it and half as much again is still to come. The estimate is the middle
of that range, λ(T) + d/4. Each stage doubles T, and narrows the pair.

Where the predators live below λ_c and die above it, as for a death rate, h is negative.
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
from gpu_sllvm.search.runs import Excess, Runner
from gpu_sllvm.search.subject import Bracket

FIRST_LIFETIMES = 36
TRUSTED_LIFETIMES = 144  # in shorter runs the drift can still change its sign
LEAST_SITES, TRUSTED_SITES, MOST_SITES_FOR_A_RATE = 2**18, 2**20, 2**23

CLOSE_ENOUGH = 1.04  # the ratio of the first bracket's ends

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


@dataclass(frozen=True)
class Stage:
    lifetimes: float
    critical: Estimate  # its `error` is the bound


@dataclass(frozen=True)
class Pair:
    centre: float
    half_width: float  # h, from the centre towards the living side
    dying: Excess
    living: Excess
    scale: float  # of the slopes

    @property
    def gap(self) -> float:
        return float(self.dying.late[0] - self.living.late[0])

    @property
    def mean_excess(self) -> float:
        return float(self.dying.late[0] + self.living.late[0]) / 2

    def has_missed(self) -> bool:
        is_crossing_far = abs(self.mean_excess) > FARTHEST_CROSSING * max(self.gap, self.scale * LEAST_GAP) / 2
        return is_crossing_far or bool(self.dying.late[0] > self.scale * LARGEST_EXCESS)

    def _crossing(self, dying: Floats, living: Floats) -> Floats:
        return np.asarray(self.centre + self.half_width * (dying + living) / (dying - living))

    def late_crossing(self) -> float:
        return float(self._crossing(self.dying.late[0], self.living.late[0]))

    def drift(self) -> float:
        return self.late_crossing() - float(self._crossing(self.dying.early[0], self.living.early[0]))

    def limit(self, dying_rows: slice, living_rows: slice) -> Floats:
        """λ(T) + d/4, from some of the resampled rows of each rate."""
        late = self._crossing(self.dying.late[dying_rows], self.living.late[living_rows])
        early = self._crossing(self.dying.early[dying_rows], self.living.early[living_rows])
        return np.asarray(late + MOST_TO_COME / 2 * (late - early))


def estimate_of(pair: Pair, lifetimes: float, window_shift: float) -> Estimate:
    every_row, mean_row = slice(None), slice(1)
    value = pair.limit(mean_row, mean_row).item()
    # The two rates are independent ensembles, so each is resampled while the other is held.
    noise = math.hypot(error_of(pair.limit(every_row, mean_row)), error_of(pair.limit(mean_row, every_row)))
    groups = len(pair.dying.late) - 1

    drift = max(abs(pair.drift()), LEAST_DRIFT * abs(pair.half_width) * FIRST_LIFETIMES / lifetimes)
    curvature = CURVATURE * abs(pair.half_width)
    bound = 2 * noise + MOST_TO_COME * drift + curvature

    still_to_come = MOST_TO_COME * drift / math.sqrt(12)  # the standard deviation of an even spread over a range
    total = math.hypot(widening(groups - 1) * noise, still_to_come, curvature, window_shift * value)
    return Estimate(value, bound, total_error=total)


def _slope_scale(runner: Runner) -> float:
    """In one dimension α is small, and so are the changes of the slope, its noise, and the range where it is linear."""
    return min(1, DIRECTED_PERCOLATION[runner.dim].alpha / DIRECTED_PERCOLATION[2].alpha)


def _sites_for(runner: Runner, lifetimes: float) -> int:
    """Short runs are limited by their drift, so more sites would be wasted on them."""
    growing = TRUSTED_SITES * (lifetimes / TRUSTED_LIFETIMES) ** 2
    sites = min(max(growing, LEAST_SITES) / runner.subject.fullness, MOST_SITES_FOR_A_RATE)
    return int(sites * _slope_scale(runner) ** 2)


def _first_bracket(runner: Runner) -> Bracket:
    def is_dying(rate: float) -> bool:
        (excess,) = runner.excesses((rate,), FIRST_LIFETIMES, _sites_for(runner, FIRST_LIFETIMES))
        return bool(excess.late[0] > 0)

    dying, living = runner.subject.bracket(is_dying)
    while max(dying, living) > CLOSE_ENOUGH * min(dying, living):
        middle = math.sqrt(dying * living)
        if is_dying(middle):
            dying = middle
        else:
            living = middle
    return Bracket(dying, living)


def _enclosing_pair(runner: Runner, centre: float, half_width: float, lifetimes: float) -> Pair:
    """Moves the pair until it is at the crossing, and widens it until its slopes are clearly apart."""
    last_move = 0.0
    for _ in range(MOST_TRIES):
        half_width = math.copysign(min(abs(half_width), centre / 2), half_width)  # the rates stay positive
        rates = (centre - half_width, centre + half_width)
        dying, living = runner.excesses(rates, lifetimes, _sites_for(runner, lifetimes))
        pair = Pair(centre, half_width, dying, living, _slope_scale(runner))
        if pair.has_missed():
            move = math.copysign(MOVE, pair.mean_excess) * half_width
            if move * last_move < 0:  # it turns back, so the crossing is near, and the noise hides it
                half_width *= 2
            centre, last_move = centre + move, move
        elif pair.gap < pair.scale * LEAST_GAP:
            half_width *= 2
        else:
            return pair
    raise NoEstimateError(f"{MOST_TRIES} pairs of rates did not enclose a threshold; run a larger --size")


def stages(runner: Runner) -> Iterator[Stage]:
    """Ever better estimates, for as long as the lattice is large enough."""
    z_nu = DIRECTED_PERCOLATION[runner.dim].z_nu
    lifetimes = FIRST_LIFETIMES
    dying, living = _first_bracket(runner)
    centre = math.sqrt(dying * living)
    half_width = math.copysign(PAIR_WIDTH * centre * lifetimes ** (-1 / z_nu), living - dying)
    while True:
        pair = _enclosing_pair(runner, centre, half_width, lifetimes)
        critical = estimate_of(pair, lifetimes, runner.subject.window_shift if runner.has_window else 0)
        yield Stage(lifetimes, critical)
        lifetimes *= 2
        if not runner.has_room_for(lifetimes):
            return
        # Doubling the time takes the crossing about two thirds of its way to the limit.
        centre = (pair.late_crossing() + 2 * critical.value) / 3
        half_width = pair.half_width * 2 ** (-1 / z_nu)
