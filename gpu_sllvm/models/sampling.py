"""The times at which a sweep samples its replicas."""

import math
from dataclasses import replace

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import MOST_SAMPLES, MOST_WAITING_TIMES, Sampling, key

CHOSEN_TIMES = ("sample_at", "waiting", "snapshots", "correlations")


def union(*grids: Array) -> Array:
    """As numpy.union1d, which takes longer to import its helpers than a short sweep takes to run."""
    times = np.sort(np.concatenate(grids))
    return np.asarray(times[np.diff(times, prepend=times[0] - 1) > 0])


def with_default_spacing(sampling: Sampling, burn_in: int) -> Sampling:
    """About 500 even samples, at a round spacing, unless a spacing was given."""
    if sampling.every or sampling.per_decade:
        return sampling
    wanted = max(1.0, (sampling.steps + burn_in) / 500)
    decade = 10 ** math.floor(math.log10(wanted))
    return replace(sampling, every=min((k * decade for k in (1, 2, 5, 10)), key=lambda x: abs(math.log(x / wanted))))


def sample_times(sampling: Sampling, burn_in: int) -> Array:
    """Ascending whole MCS. Both grids are anchored at 0, so a longer run keeps the samples of a shorter one."""
    steps = sampling.steps
    for name in CHOSEN_TIMES:
        if (latest := max(getattr(sampling, name), default=0)) > steps:
            raise InputError(f"--{key(name)} {latest} is past the end of the run, --steps {steps}")
    if len(sampling.waiting) > MOST_WAITING_TIMES:
        raise InputError(f"--waiting has {len(sampling.waiting)} times; the limit is {MOST_WAITING_TIMES}")

    grids = [np.array([0, steps]), *(np.array(getattr(sampling, name), dtype=np.int64) for name in CHOSEN_TIMES)]
    if every := sampling.every:
        if (steps + burn_in) // every > MOST_SAMPLES:
            raise InputError(f"--every {every} gives more samples than the limit of {MOST_SAMPLES:,}")
        grids.append(np.arange(-(burn_in // every) * every, steps + 1, every))
    if sampling.per_decade and steps:
        powers = np.arange(math.ceil(sampling.per_decade * math.log10(steps + 1)) + 1) / sampling.per_decade
        grids.append(np.rint(10.0**powers).astype(np.int64))
    times = union(*grids)
    return times[times <= steps]


def waiting_times_reached(sampling: Sampling, times: Array) -> Array:
    return np.searchsorted(sampling.waiting, times, side="right").astype(np.uint32)
