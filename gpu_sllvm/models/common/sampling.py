"""When each replica is looked at, and for what."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values
from gpu_sllvm.options.limits import MOST_SAMPLES, MOST_SITES, MOST_STEPS, MOST_WAITING_TIMES
from gpu_sllvm.options.option import SIMULATION, key, option

RECORDING = "What is recorded"
DEFAULT_SAMPLES = 500
LISTS_OF_TIMES = ("sample_at", "waiting", "snapshots", "correlations", "profile")

read_times = values.ascending(values.whole(0, MOST_STEPS))


def union(*grids: Array) -> Array:
    """As numpy.union1d, which takes longer to import its helpers than a short sweep takes to run."""
    times = np.sort(np.concatenate(grids))
    is_new = np.diff(times, prepend=times[0] - 1) > 0
    return np.asarray(times[is_new])


@dataclass(frozen=True)
class Sampling:
    steps: int = option(1000, values.whole(0, MOST_STEPS), "MCS after time 0.", topic=RECORDING)
    every: int | None = option(
        None,
        values.whole(1, MOST_STEPS),
        "MCS between even samples.",
        topic=RECORDING,
        default_in_words=f"about {DEFAULT_SAMPLES} samples",
    )
    per_decade: int | None = option(None, values.whole(1, 10_000), "Logarithmic samples in a decade.", topic=RECORDING)
    sample_at: tuple[int, ...] = option((), read_times, "Further times to sample.", topic=RECORDING)
    waiting: tuple[int, ...] = option(
        (),
        read_times,
        "Waiting times s of the autocorrelation C(t, s).",
        topic=RECORDING,
        only_for=SIMULATION,
    )
    snapshots: tuple[int, ...] = option(
        (),
        read_times,
        "Times at which to keep the first replica's lattice.",
        topic=RECORDING,
        only_for=SIMULATION,
    )
    correlations: tuple[int, ...] = option(
        (),
        read_times,
        "Times over which to average the spatial correlations.",
        topic=RECORDING,
        only_for=SIMULATION,
    )
    profile: tuple[int, ...] = option(
        (),
        read_times,
        "Times over which to average each density along the lattice's last axis.",
        topic=RECORDING,
        only_for=SIMULATION,
    )
    patch: int | None = option(
        None,
        values.whole(1, MOST_SITES),
        "Side of a patch whose densities are recorded.",
        topic=RECORDING,
        only_for=SIMULATION,
    )
    burn_in: int = 0  # the points' option, repeated here because even samples cover the burn-in

    @property
    def needs_lattices(self) -> bool:
        return bool(self.snapshots or self.correlations or self.profile or self.patch)

    def check(self) -> None:
        for name in LISTS_OF_TIMES:
            latest = max(getattr(self, name), default=0)
            if latest > self.steps:
                raise InputError(f"--{key(name)} {latest} is past the end of the run, --steps {self.steps}")
        if len(self.waiting) > MOST_WAITING_TIMES:
            raise InputError(f"--waiting has {len(self.waiting)} times; the limit is {MOST_WAITING_TIMES}")
        if self.every and (self.steps + self.burn_in) // self.every > MOST_SAMPLES:
            raise InputError(f"--every {self.every} gives more samples than the limit of {MOST_SAMPLES:,}")

    def with_default_spacing(self) -> Self:
        """Even samples, at the round spacing that gives nearest to the default number of them."""
        ideal = max(1.0, (self.steps + self.burn_in) / DEFAULT_SAMPLES)
        decade = 10 ** math.floor(math.log10(ideal))
        round_spacings = (decade, 2 * decade, 5 * decade, 10 * decade)
        return replace(self, every=min(round_spacings, key=lambda spacing: abs(math.log(spacing / ideal))))

    @cached_property
    def times(self) -> Array:
        """Ascending whole MCS. Both grids are anchored at 0, so a longer run keeps the samples of a shorter one."""
        grids = [np.array([0, self.steps])]
        for name in LISTS_OF_TIMES:
            grids.append(np.array(getattr(self, name), dtype=np.int64))
        if self.every:
            earliest = -(self.burn_in // self.every) * self.every
            grids.append(np.arange(earliest, self.steps + 1, self.every))
        if self.per_decade and self.steps:
            count = math.ceil(self.per_decade * math.log10(self.steps + 1)) + 1
            grids.append(np.rint(10.0 ** (np.arange(count) / self.per_decade)).astype(np.int64))
        times = union(*grids)
        return times[times <= self.steps]

    def waiting_times_reached(self, times: Array) -> Array:
        """How many of the waiting times lie at or before each time."""
        return np.searchsorted(self.waiting, times, side="right").astype(np.uint32)
