"""The order of the phases.

The time between two samples, jumps of a rate or changes of the window, a leg, is cut into equal windows. Within each
the colours run there and back, 0 1 2 3 2 1 0, for half a window each time, and equal neighbours fuse into
one phase. This symmetry makes the error of second order in the window. A phase has the mean of each rate over the
span of time that it stands for.
"""

from functools import cache

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.checkerboard.rules import TiledPoint, busiest_rate, divisors
from gpu_sllvm.engines.checkerboard.window import MOST_EVENTS_PER_SITE, Windows, sharp_bends
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.sampling import Sampling, union

MOST_PHASES = 2**32 - 1  # the generator's counter has one word for the phase
MOST_BENDS = 5_000_000  # each takes about a hundred bytes
NEGLIGIBLE_RATE = 1e-30  # in a phase; a GPU would take a much smaller one for zero, and a CPU would not
ROUNDING = 1e-9  # a leg that is longer than whole windows by less than this gets no further one


@cache
def phase_with(rates: int) -> np.dtype[np.void]:
    """As `Phase` in kernels/checkerboard/batch.h, with the rates that follow it."""
    sample = [("row", "i4"), ("remembered", "u4"), ("remember", "u4")]
    return np.dtype([("number", "u4"), ("colour", "u4"), *sample, ("rates", "f4", (rates,))])


def _phases_per_window(point: TiledPoint) -> int:
    """The last phase of a window is also the first of the next, so a leg has one more."""
    return 2 * (Geometry.of(point).colours - 1)


def _has_too_many_events(point: TiledPoint, window: float) -> bool:
    """A default window never has."""
    return point.window is not None and busiest_rate(point) * window > MOST_EVENTS_PER_SITE


def _most_bends(point: TiledPoint, sampling: Sampling) -> float:
    bends = 0.0
    for factor in {rate.factor for rate in point.rates() if rate.factor}:
        laps = (point.burn_in + sampling.steps) / factor.period + 2 if factor.period else 1
        bends += laps * (len(factor.knots) + 1)
    return bends


def check_limits(point: TiledPoint, sampling: Sampling, windows: Windows) -> None:
    """Raises InputError as making the schedule does, but makes it only where a rough bound leaves doubt."""
    bends = _most_bends(point, sampling)
    if bends > MOST_BENDS:
        raise InputError(
            f"--vary and --period make the rates bend or jump more than {MOST_BENDS:,} times; "
            "take a longer period, fewer --steps, or --method exact",
        )
    lengths = [length for _, length in windows]
    most_legs = len(sampling.times) + len(windows) + bends
    most_windows = (point.burn_in + sampling.steps) / min(lengths) + most_legs
    most_phases = most_windows * _phases_per_window(point) + most_legs
    if most_phases > MOST_PHASES or _has_too_many_events(point, max(lengths)):
        Schedule(point, sampling, windows)


class Schedule:
    def __init__(self, point: TiledPoint, sampling: Sampling, windows: Windows) -> None:
        self.windows = windows
        self._period = _phases_per_window(point)
        self._rates, self._divisors = point.rates(), divisors(point)
        valid_from, longest = np.array(windows).T
        changes = valid_from[1:]
        ends = union(sampling.times, changes[changes < sampling.steps], *sharp_bends(point, sampling.steps))
        starts = np.concatenate([[-point.burn_in], ends[:-1]])

        in_force = np.searchsorted(valid_from, starts, side="right") - 1
        windows_in_leg = np.ceil((ends - starts) / longest[in_force] - ROUNDING)
        phases_in_leg = windows_in_leg * self._period + 1
        if phases_in_leg.sum() > MOST_PHASES:
            raise InputError(
                f"a --window of {longest.min():.3g} MCS needs more than {MOST_PHASES:,} phases; "
                "take a larger one, fewer --steps, or --method exact",
            )
        self._window = (ends - starts) / np.maximum(windows_in_leg, 1)  # of each leg
        if _has_too_many_events(point, self._window.max()):
            raise InputError(
                f"--window {longest.max():g} is far too long for rates as fast as these, hopping included; "
                f"the limit is {MOST_EVENTS_PER_SITE / busiest_rate(point):.3g}",
            )

        # The time and the number of phases at the start of each leg, and at the end of the last.
        self._time_at = np.concatenate([[-point.burn_in], ends])
        self._phases_at = np.concatenate([[0], np.cumsum(phases_in_leg.astype(np.int64))])

        self._next_sample = np.searchsorted(sampling.times, ends)
        self._ends_in_sample = sampling.times[self._next_sample] == ends
        self._phases_at_sample = self._phases_at[1:][self._ends_in_sample]
        self._remembered = sampling.waiting_times_reached(ends)
        self._remember = np.diff(self._remembered, prepend=0) > 0

    def phases_for(self, samples: int) -> int:
        return int(self._phases_at_sample[samples - 1])

    def samples_after(self, phases: int) -> int:
        return int(np.searchsorted(self._phases_at_sample, phases, side="right"))

    def time_after(self, phases: int) -> float:
        leg = np.searchsorted(self._phases_at, phases, side="right") - 1
        ends = slice(leg, leg + 2)  # given all the legs, np.interp would convert them all at each call
        return float(np.interp(phases, self._phases_at[ends], self._time_at[ends]))

    def window_before(self, time: float) -> float:
        """As it is once its leg is cut into whole windows."""
        return float(self._window[np.searchsorted(self._time_at, time) - 1])

    def phases(self, begin: int, end: int) -> Array:
        """Phases begin to end, with their samples numbered from 0."""
        index = np.arange(begin, end)
        leg = np.searchsorted(self._phases_at, index, side="right") - 1
        starts_leg = index == self._phases_at[leg]
        ends_leg = index + 1 == self._phases_at[leg + 1]
        window, in_window = np.divmod(index - self._phases_at[leg], self._period)
        colour = np.minimum(in_window, self._period - in_window)
        turns_back = (colour == 0) | (colour == self._period // 2)
        is_fused = turns_back & ~starts_leg & ~ends_leg
        length = self._window[leg] * np.where(is_fused, 1, 0.5)
        row = self._next_sample[leg] - self._next_sample[leg[0]]

        # Colour 0 begins half a window early, unless it opens the leg. The way back has the second half of a window.
        half_windows_before = 2 * window - (colour == 0) + (in_window > self._period // 2)
        begins_at = self._time_at[leg] + self._window[leg] * np.maximum(half_windows_before, 0) / 2
        ends_at = np.minimum(begins_at + length, self._time_at[leg + 1])

        phases = np.empty(len(index), dtype=phase_with(len(self._rates)))
        for reaction, (rate, divisor) in enumerate(zip(self._rates, self._divisors, strict=True)):
            events = rate.mean(begins_at, ends_at) * rate.largest_in_map / divisor * length
            phases["rates"][:, reaction] = np.where(events < NEGLIGIBLE_RATE, 0, events)
        phases["number"] = index + 1
        phases["colour"] = colour
        phases["row"] = np.where(ends_leg & self._ends_in_sample[leg], row, -1)
        phases["remembered"] = self._remembered[leg]
        phases["remember"] = self._remember[leg]
        return phases
