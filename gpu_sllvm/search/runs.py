"""The runs of one search, and the slopes of their decays. Time is counted in the lifetimes of its subject."""

import math
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

import numpy as np

from gpu_sllvm.analysis.resampling import resampled
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.ensemble.run import sweep_with
from gpu_sllvm.options.limits import MOST_SITES
from gpu_sllvm.options.option import Options
from gpu_sllvm.results.result import Result, load
from gpu_sllvm.search.subject import Subject
from gpu_sllvm.sweeps.options import read_options

# A run of T MCS has 12 intervals. The late slope is from T/4 to T, and the early one from T/12 to T/3.
INTERVALS = 12
EARLY, LATE = (1, 4), (3, 12)
EXTINCT_SLOPE = 10.0  # stands for the infinite slope of a decay that has ended

CORRELATION_VOLUMES = 36  # in a lattice at the end of a run
FEWEST_CORRELATION_LENGTHS = 2.5  # along a side that the user has set; with fewer, the decay feels the size
SIDE_STEP = {1: 128, 2: 16, 3: 8, 4: 8}  # sides are multiples of this, as the checkerboard needs
LEAST_REPLICAS = 16
RATE_DIGITS = 8  # rounding makes the runs the same on every machine


class OutOfTimeError(Exception):
    pass


class Clock:
    """The time limit. It starts with the first new run, so that even the shortest one makes progress."""

    def __init__(self, limit: float | None) -> None:
        self._limit = limit
        self._deadline: float | None = None

    def time_left(self) -> float | None:
        if self._limit is None:
            return None
        if self._deadline is None:
            self._deadline = monotonic() + self._limit
            return self._limit
        left = self._deadline - monotonic()
        if left <= 0:
            raise OutOfTimeError
        return left


@dataclass(frozen=True)
class Excess:
    """By how much a decay is steeper than the critical one, for each resampled row. It is positive where they die."""

    early: Floats
    late: Floats


def _slope(counts: Array, samples: tuple[int, int]) -> Floats:
    """−Δ ln ρ / Δ ln t between two samples."""
    first, last = samples
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.log(counts[:, first] / counts[:, last]) / math.log(last / first)
    return np.where(counts[:, last] > 0, slope, EXTINCT_SLOPE)


@dataclass
class Runner:
    """Each run follows from the results of those before it. So a search continues by going through them again."""

    subject: Subject
    options: Options  # the user's, of which the subject replaces the rates
    dim: int
    size: int | None  # if the user has set it
    has_window: bool  # whether its method has one, which shifts the threshold a little
    folder: Path | None
    clock: Clock
    runs_made: int = 0
    replicas_used: int = 0  # each run takes new ones, and so new random numbers

    def _correlation_length(self, lifetimes: float) -> float:
        """Roughly, in sites. It grows as t^(1/z), from the predators' spacing, and hopping lengthens it."""
        spacing = self.subject.fullness ** (-1 / self.dim)
        reach = math.sqrt(1 + self.subject.mobility)
        return float(spacing * reach * lifetimes ** (1 / DIRECTED_PERCOLATION[self.dim].z))

    def has_room_for(self, lifetimes: float) -> bool:
        return self._side(lifetimes) >= FEWEST_CORRELATION_LENGTHS * self._correlation_length(lifetimes)

    def _side(self, lifetimes: float) -> int:
        if self.size is not None:
            return self.size
        step = SIDE_STEP[self.dim]
        wanted = CORRELATION_VOLUMES ** (1 / self.dim) * self._correlation_length(lifetimes)
        steps = max(2, math.ceil(wanted / step))
        most_steps = int(MOST_SITES ** (1 / self.dim)) // step
        return step * min(steps, most_steps)

    def excesses(self, rates: tuple[float, ...], lifetimes: float, sites: int) -> list[Excess]:
        """Runs each value of the open rate on about this many sites, in all replicas together."""
        result = self._run(rates, lifetimes, sites)
        alpha = DIRECTED_PERCOLATION[self.dim].alpha
        found = []
        for point in range(len(rates)):
            counts = resampled(result.counts("predator_count", point), result.time)
            found.append(Excess(early=_slope(counts, EARLY) - alpha, late=_slope(counts, LATE) - alpha))
        return found

    def _run(self, rates: tuple[float, ...], lifetimes: float, sites: int) -> Result:
        size = self._side(lifetimes)
        interval = round(lifetimes * self.subject.lifetime / INTERVALS)
        rounded = [f"{rate:.{RATE_DIGITS}g}" for rate in rates]
        replicas = max(LEAST_REPLICAS, sites // size**self.dim)
        own = {
            **self.subject.options([float(rate) for rate in rounded]),
            "size": size,
            "steps": INTERVALS * interval,
            "every": interval,
            "replicas": replicas,
            "first_replica": self.replicas_used,
            "quiet": True,
        }
        self.replicas_used += replicas
        self.runs_made += 1
        if self.folder is not None:
            path = self.folder / f"{self.runs_made:02}_steps={own['steps']}_{self.subject.rate}={'_'.join(rounded)}.h5"
            if path.exists() and (stored := load(path)).complete:
                return stored
            own["output"] = path
        own["time_limit"] = self.clock.time_left()
        result = sweep_with(Options(self.options | read_options(own)))
        if result is None or not result.complete:
            raise OutOfTimeError
        return result
