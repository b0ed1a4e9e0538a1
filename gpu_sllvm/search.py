"""`find_threshold`: the critical predation rate of the restricted model, from runs that it chooses itself.

At λ_c the density decays as t^−α with the α of directed percolation; below, faster, and above, slower. So each
stage runs one rate on either side of its best guess, and interpolates their slopes between T/4 and T to α.
A longer T tells closer rates apart, so T grows and the pair closes in until the error is small enough.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from gpu_sllvm.analysis.fit import Estimate, Fit
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Floats
from gpu_sllvm.ensemble.run import sweep_with
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.notices import notices
from gpu_sllvm.options.limits import MOST_SITES
from gpu_sllvm.options.option import Options, key
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.keywords import takes_options
from gpu_sllvm.sweeps.options import SEARCH_OPTIONS, read_options

log = logging.getLogger(__name__)

# All rates are scaled to this death rate, so that whole MCS resolve a predator's life.
DEATH = 0.025
FIRST_LIFETIMES = 36
SITES_PER_RATE, LEAST_REPLICAS = 2**23, 16
CORRELATION_VOLUMES = 36  # in a lattice at the end of a run
LARGEST_RATIO = 100  # of λ to μ
MOST_STAGES = 40


class _OutOfTimeError(Exception):
    pass


@dataclass
class _Runner:
    given: Mapping[str, Any]
    dim: int
    lifetime: float  # the slower of the two species' clocks, in MCS
    hopping: float
    deadline: float
    replicas_used: int = 0

    def excess_slopes(self, rates: tuple[float, ...], lifetimes: float, sites: int) -> list[Floats]:
        """For each rate, resampled: the slope less α, up to T/3 and up to T. It is positive below the threshold."""
        universal, steps = DIRECTED_PERCOLATION[self.dim], 12 * round(lifetimes * self.lifetime / 12)
        length = lifetimes ** (1 / universal.z) * math.sqrt(1 + self.hopping / DEATH / 4)
        pair = 16 if self.dim == 2 else 8
        size = min(
            pair * math.ceil(max(CORRELATION_VOLUMES ** (1 / self.dim) * length, 2 * pair) / pair),
            int(MOST_SITES ** (1 / self.dim)),
        )
        size = self.given.get("size", (size,))[0]
        replicas = max(LEAST_REPLICAS, sites // size**self.dim)
        options = {
            **{"predation": rates, "size": size, "predators": 0.2, "prey": 0.8, "steps": steps, "every": steps // 12},
            **{"replicas": replicas, "first_replica": self.replicas_used, "quiet": True},
            "time_limit": min(1e9, max(0.01, self.deadline - monotonic())),
        }
        self.replicas_used += replicas
        result = sweep_with(Options({**self.given, **read_options(options)}))
        if result is None or not result.complete:
            raise _OutOfTimeError
        found = []
        for index in range(len(rates)):
            logs = np.log(np.maximum(resampled(result.counts("predator_count", index), result.time), 1e-9))
            slopes = (logs[:, [1, 3]] - logs[:, [4, 12]]) / math.log(4)
            found.append(np.where(logs[0, 12] > -20, slopes, 10) - universal.alpha)
        return found


def _first_guess(runner: _Runner) -> float:
    """Upward from λ = μ, below which a predator leaves less than one offspring even among prey alone."""
    low, high = DEATH, math.inf
    while high / low > 1.04:
        rate = 1.3 * low if math.isinf(high) else math.sqrt(low * high)
        if rate > LARGEST_RATIO * DEATH:
            raise NoEstimateError(
                f"the predators die out at every predation rate up to {LARGEST_RATIO} μ; raise --birth",
            )
        is_below = runner.excess_slopes((rate,), FIRST_LIFETIMES, SITES_PER_RATE // 32)[0][0, 1] > 0
        low, high = (rate, high) if is_below else (low, rate)
    return math.sqrt(low * high)


def _stage(runner: _Runner, centre: float, lifetimes: float, sites: int) -> tuple[float, float | None]:
    """A better guess, and its error if the pair enclosed it."""
    half = centre * 0.3 * lifetimes ** (-1 / DIRECTED_PERCOLATION[runner.dim].z_nu)
    below, above = runner.excess_slopes((centre - half, centre + half), lifetimes, sites)
    if below[0, 1] * above[0, 1] > 0 or below[0, 1] <= above[0, 1]:
        return centre + 1.5 * half * float(np.sign(below[0, 1] + above[0, 1])), None

    def crossing(first: Floats, second: Floats) -> Floats:
        return np.asarray(centre + half * (first + second) / (first - second))

    earlier, rate = crossing(below[0], above[0])
    noise = math.hypot(error_of(crossing(below, above[0]))[1], error_of(crossing(below[0], above))[1])
    # Corrections to scaling fall at least as 1/T, so at most half of the drift since T/3 remains.
    # The slope is not quite linear in the rate, which adds a twentieth of the pair's half-width.
    return float(rate), float(2 * noise + abs(rate - earlier) / 2 + half / 20)


def _scaled(options: Mapping[str, Any]) -> tuple[_Runner, float]:
    given = read_options(options)
    if unused := [name for name in given if name not in SEARCH_OPTIONS]:
        raise InputError(f"--{key(unused[0])} is not an option of the threshold search")
    sweep = make_sweep(Options({"size": (16,)} | given))  # only to check the options; each stage picks its own size
    point = sweep.points[0]
    if sweep.varied:
        raise InputError(f"--{key(sweep.varied[0])} takes one value in the threshold search")
    if not isinstance(point, Restricted) or sweep.is_mean_field:
        raise InputError(
            "the search is for simulations of --model restricted; analyze stability gives the mean field's threshold",
        )
    if point.dim == 1:
        raise InputError("with --dim 1 the predators always die out, so there is no threshold")
    if not (point.death and point.birth):
        raise InputError(f"--{'birth' if point.death else 'death'} must be above 0 for a threshold to exist")
    unit = point.death / DEATH
    birth, hopping = point.birth / unit, point.hopping / unit
    given |= read_options({"death": DEATH, "birth": birth, "hopping": hopping})
    deadline = monotonic() + given.get("time_limit", math.inf)
    return _Runner(given, point.dim, 4 / min(DEATH, birth), hopping, deadline), unit


@takes_options(SEARCH_OPTIONS, one_point=True)
def find_threshold(tolerance: float | None = None, **options: Any) -> Fit:
    """`critical_predation` to ±`tolerance`, by default 0.5% of it. The options are the model's, as in `sweep`.

    Its error is a bound: two standard errors, plus what the finite length of the runs can add.
    """
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance must be positive, not {tolerance}")
    runner, unit = _scaled(options)
    best, lifetimes = None, float(FIRST_LIFETIMES)
    with notices(runner.given.get("quiet", False)):
        try:
            rate = _first_guess(runner)
            for _ in range(MOST_STAGES):
                rate, error = _stage(runner, rate, lifetimes, SITES_PER_RATE)
                if error is None:
                    continue
                best, steps = Estimate(rate * unit, error * unit), lifetimes * runner.lifetime / unit
                log.info("after runs of %.3g MCS: %.6g ± %.2g", steps, best.value, best.error)
                # The first stage is too short for its own estimate of the corrections to be trusted.
                shortfall = best.error / (tolerance or 0.005 * best.value)
                if shortfall <= 1 and lifetimes > FIRST_LIFETIMES:
                    break
                lifetimes *= min(3, max(1.4, 1.15 * shortfall**0.75))  # the error falls roughly as T^(−4/3)
        except _OutOfTimeError:
            log.warning("stopped by the time limit before reaching the tolerance")
    if best is None:
        raise NoEstimateError("the search did not enclose a threshold; allow a longer --time-limit, or a larger --size")
    return Fit({"critical_predation": best}, {"longest_run": steps, "reached_tolerance": shortfall <= 1})
