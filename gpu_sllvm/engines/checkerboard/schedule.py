"""The order of the phases.

The time between two samples or changes of the window, a leg, is cut into equal windows. Within each
the colours run there and back, 0 1 2 3 2 1 0, and equal neighbours fuse. This symmetry makes
the error of second order in the window.
"""

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.checkerboard.window import Windows
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.sampling import Sampling, union
from gpu_sllvm.models.restricted import Restricted

# As `Phase` in kernels/checkerboard/cpu/batch.cpp.
PHASE = np.dtype(
    [("rates", "f4", 4), ("number", "u4"), ("colour", "u4"), ("row", "i4"), ("remembered", "u4"), ("remember", "u4")],
)
MOST_PHASES = 2**32 - 1  # the generator's counter has one word for the phase
MOST_HOPS_PER_SITE = 1000  # in one window; a tile keeps its time in 24 bits


class Schedule:
    def __init__(self, point: Restricted, sampling: Sampling, windows: Windows) -> None:
        self.windows = windows
        self._colours = Geometry.of(point).colours
        self._period = 2 * (self._colours - 1)
        changes, lengths = np.array(windows).T
        ends = union(sampling.times, changes[1:][changes[1:] < sampling.times[-1]])
        self._edges = np.concatenate([[-point.burn_in], ends])
        legs = np.diff(self._edges)
        per_leg = np.ceil(legs / lengths[np.searchsorted(changes, self._edges[:-1], side="right") - 1] - 1e-9)
        if (per_leg * self._period + 1).sum() > MOST_PHASES:
            raise InputError(
                f"a --window of {lengths.min():.3g} MCS needs more than {MOST_PHASES:,} phases; "
                "take a larger one, fewer --steps, or --method exact",
            )
        self._lengths = legs / np.maximum(per_leg, 1)
        if point.hopping * self._lengths.max() / 4 > MOST_HOPS_PER_SITE:
            raise InputError(f"--window {lengths.max():g} is far too long for --hopping {point.hopping:g}")
        self._bounds = np.concatenate([[0], np.cumsum(per_leg.astype(np.int64) * self._period + 1)])

        predation = np.where(ends <= 0, point.quench.before, point.predation)
        pair = 8 * point.dim
        self._rates = np.stack(
            np.broadcast_arrays(point.death / 4, predation / pair, point.birth / pair, point.hopping / pair),
            axis=1,
        )
        self._sample = np.searchsorted(sampling.times, ends)  # the next one
        self._is_sampled = sampling.times[self._sample] == ends
        self._sample_bounds = self._bounds[1:][self._is_sampled]
        self._remembered = sampling.waiting_times_reached(ends)
        self._remember = np.diff(self._remembered, prepend=0) > 0

    def phases_for(self, samples: int) -> int:
        return int(self._sample_bounds[samples - 1])

    def samples_after(self, phases: int) -> int:
        return int(np.searchsorted(self._sample_bounds, phases, side="right"))

    def time_after(self, phases: int) -> float:
        return float(np.interp(phases, self._bounds, self._edges))

    def phases(self, begin: int, end: int) -> Array:
        """Phases begin to end, with their samples numbered from 0."""
        number = np.arange(begin, end)
        leg = np.searchsorted(self._bounds, number, side="right") - 1
        position, ends_leg = number - self._bounds[leg], number + 1 == self._bounds[leg + 1]
        colour = np.minimum(position % self._period, -position % self._period)
        is_fused = (colour % (self._colours - 1) == 0) & (position > 0) & ~ends_leg

        phases = np.empty(len(number), dtype=PHASE)
        phases["rates"] = self._rates[leg] * (self._lengths[leg] * np.where(is_fused, 1, 0.5))[:, None]
        phases["number"], phases["colour"] = number + 1, colour
        phases["row"] = np.where(ends_leg & self._is_sampled[leg], self._sample[leg] - self._sample[leg[0]], -1)
        phases["remembered"], phases["remember"] = self._remembered[leg], self._remember[leg]
        return phases
