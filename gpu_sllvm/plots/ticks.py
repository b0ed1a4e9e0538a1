"""Ticks whose labels have room, whatever range and size the axes have when they are drawn."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from gpu_sllvm.arrays import Array

# Matplotlib counts an axis's length in slots of three font sizes along x, and of two along y.
SLOTS_FOR_A_DIGIT, SLOTS_FOR_A_GAP = 0.22, 0.4
LABEL_DISTANCE = 5  # points from a tick; any nearer, the two labels at the corner can touch
MOST_INTERVALS = 9
ROUND_STEPS = (1, 2, 2.5, 5, 10)
PLAIN_POWERS = (-3, 6)  # from 10⁻³ to 10⁶ a number is written out
ROUNDING = 1e-9  # relatively; a tick at an end of the axis is kept
NARROW, WIDE = 10, 300  # ratios of the ends of a logarithmic axis


def _ends(axis: Axis) -> tuple[float, float]:
    low, high = sorted(axis.get_view_interval())
    return low, high


def _spans_decades(axis: Axis) -> bool:
    low, high = _ends(axis)
    return high > WIDE * low


class _RoomyLocator(Locator):
    """Takes the largest set of round values that lie far enough apart."""

    def __init__(self, axis: Axis, direction: str) -> None:
        self._axis = axis
        self._direction = direction
        self._is_logarithmic = axis.get_scale() == "log"
        self._chosen: dict[tuple[float, float, int], list[float]] = {}  # a layout asks the same many times

    def _locators(self) -> Iterator[Locator]:
        low, high = _ends(self._axis)
        if not self._is_logarithmic or high < NARROW * low:
            for intervals in range(MOST_INTERVALS, 0, -1):
                yield MaxNLocator(intervals, steps=ROUND_STEPS, min_n_ticks=1)
        if not self._is_logarithmic:
            return
        if not _spans_decades(self._axis):
            yield LogLocator(subs=(1, 2, 5), numticks=MOST_INTERVALS)
            yield LogLocator(subs=(1, 3), numticks=MOST_INTERVALS)
        for count in range(MOST_INTERVALS, 1, -1):
            yield LogLocator(numticks=count)

    def _has_room(self, ticks: Array) -> bool:
        scale = self._axis.get_transform()
        length = np.ptp(scale.transform(np.array(_ends(self._axis))))
        slots_between = np.diff(scale.transform(ticks)) / length * self._axis.get_tick_space()
        return bool((slots_between >= self._slots_for_a_label(ticks)).all())

    def _slots_for_a_label(self, ticks: Array) -> float:
        shows_powers_of_ten = self._is_logarithmic and _spans_decades(self._axis)
        if self._direction == "y" or shows_powers_of_ten:
            return 1
        digits = max(len(f"{tick:g}") for tick in ticks)
        return max(1, SLOTS_FOR_A_GAP + SLOTS_FOR_A_DIGIT * digits)

    def __call__(self) -> Sequence[float]:
        low, high = _ends(self._axis)
        view = (low, high, self._axis.get_tick_space())
        if view not in self._chosen:
            self._chosen = {view: self._choose(low, high)}
        return self._chosen[view]

    def _choose(self, low: float, high: float) -> list[float]:
        slack = ROUNDING * (low if self._is_logarithmic else high - low)
        candidates = []
        for locator in self._locators():
            ticks = np.asarray(locator.tick_values(low, high))
            ticks = ticks[(ticks >= low - slack) & (ticks <= high + slack)]
            if len(ticks) > 1:
                candidates.append(ticks)
        roomy = [ticks for ticks in candidates if self._has_room(ticks)]
        if roomy:
            finest: Array = max(roomy, key=len)
            return list(finest)
        coarsest = min(candidates, key=len, default=np.array([low, high]))
        return [coarsest[0], coarsest[-1]]  # the axis is so short that only two fit

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        """Limits for data that have no extent, which on a logarithmic axis must be positive."""
        usual = LogLocator() if self._is_logarithmic else MaxNLocator()
        usual.set_axis(self._axis)
        return usual.nonsingular(v0, v1)


class _LogFormatter(Formatter):
    """Powers of ten on an axis of many decades, and plain numbers on a short one."""

    def __init__(self, axis: Axis) -> None:
        self._axis = axis

    def __call__(self, x: float, pos: int | None = None) -> str:
        if x <= 0:
            return ""
        low, high = _ends(self._axis)
        is_plain = 10.0 ** (PLAIN_POWERS[0] - 1) <= low and high < 10.0 ** PLAIN_POWERS[1]
        if is_plain and not _spans_decades(self._axis):
            return f"{x:g}"
        digits, power = f"{x:e}".split("e")
        factor = "" if float(digits) == 1 else f"{float(digits):g}{{\\times}}"
        return f"${factor}10^{{{int(power)}}}$"


def space_ticks(ax: Axes) -> None:
    ax.tick_params(pad=LABEL_DISTANCE)
    for direction, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if axis.get_scale() == "log":
            axis.set_major_formatter(_LogFormatter(axis))
            axis.set_minor_formatter(NullFormatter())
        elif axis.get_scale() == "linear":
            formatter = ScalarFormatter(useMathText=True)
            formatter.set_powerlimits(PLAIN_POWERS)
            axis.set_major_formatter(formatter)
        else:  # a scale that the caller chose keeps its own ticks
            continue
        axis.set_major_locator(_RoomyLocator(axis, direction))
