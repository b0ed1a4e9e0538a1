"""The local exponent α(t) = −d ln y / d ln t of a curve, and its corrections to scaling:

    α(t) = α + c₁ (t₁/t)^ω + c₂ (t₁/t) + c₃ (t₁/t)² + c₄ (t₁/t)³ + c₅ (t₁/t)⁴,

where t₁ is the start of the fit range. One model has ω = 1/4 and one ω = 1/2. Together the terms can follow any
correction that falls as t^(−1/4) or faster, so none of their exponents needs to be the true one. Precise data need the
last two for the end of the transient, which would otherwise pass for a slow correction or a rate that is off.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from gpu_sllvm.analysis.extrapolation import FREE, Average, Data, along_a_curve
from gpu_sllvm.analysis.fit import Curve, Range
from gpu_sllvm.analysis.resampling import error_of
from gpu_sllvm.analysis.series import local_slopes
from gpu_sllvm.arrays import Array, Floats

CORRECTION_EXPONENTS = (0.25, 0.5, 1, 2)
TIME_EXPONENTS = (*CORRECTION_EXPONENTS, 3, 4)  # those of a local exponent in time
SLOW_WIDTH, FAST_WIDTH = 0.2, 0.3  # about as large as the exponents themselves
# At [model, term], for the limit and for each correction. A width of 0 leaves a term out.
_FAST_WIDTHS = [FAST_WIDTH for exponent in TIME_EXPONENTS if exponent >= 1]
WIDTHS = np.array([[FREE, SLOW_WIDTH, 0, *_FAST_WIDTHS], [FREE, 0, SLOW_WIDTH, *_FAST_WIDTHS]])

LEAST_ERROR = 2e-4  # the terms follow no real curve more closely, however precise the data
LARGEST_CORRECTION = 0.3  # at the start of a range; the terms are the beginning of a series in what is small
LEAST_SPAN = 8  # a power law over a smaller factor in time is no evidence
WIDEST_SPAN = 600  # precise early points would outweigh all others, and can lie flat by chance
ROUNDING = 1.001


@dataclass(frozen=True)
class LocalExponents:
    """α(t) on intervals of time."""

    begins: Floats
    ends: Floats
    rows: Floats  # at [resampled row, interval]
    errors: Floats  # smoothed along the curve

    @property
    def time(self) -> Floats:
        return np.asarray(np.sqrt(self.begins * self.ends))

    @property
    def values(self) -> Floats:
        return np.asarray(self.rows[0])

    @property
    def data(self) -> Data:
        return along_a_curve(self.rows, self.errors)

    def __len__(self) -> int:
        return len(self.errors)

    def only(self, kept: Array) -> "LocalExponents":
        return LocalExponents(self.begins[kept], self.ends[kept], self.rows[:, kept], self.errors[kept])

    def within(self, fit_range: Range) -> "LocalExponents":
        begin, end = fit_range
        return self.only((self.begins * ROUNDING >= begin) & (self.ends <= end * ROUNDING))

    def as_curve(self, sign: int = 1, label: str = "") -> Curve:
        return Curve(self.time, sign * self.values, error_of(self.rows), label, "points")


def local_exponents(time: Array, rows: Array) -> LocalExponents:
    slopes = local_slopes(time, rows)
    return LocalExponents(slopes.edges[:-1], slopes.edges[1:], -slopes.rows, np.hypot(slopes.errors, LEAST_ERROR))


def scaling_terms(time: Array, start: float) -> Floats:
    """At [term, time]: the limit, and then its corrections."""
    return np.array([(start / time) ** exponent for exponent in (0, *TIME_EXPONENTS)])


class FitFrom(Protocol):
    """A fit whose first amplitudes are those of `scaling_terms`."""

    start: float
    end: float
    average: Average


FitType = TypeVar("FitType", bound=FitFrom)


def choose_start(good_fits: Iterable[FitType]) -> tuple[FitType, float] | None:
    """From the good fits in the order of their starts: the first whose corrections are small, and where to start.

    A range that only just fits still holds the end of the transient, so the start is at least twice the earliest.
    """
    earliest = chosen = None
    for chosen in good_fits:
        earliest = earliest or chosen
        if abs(chosen.average.amplitudes[1 : 1 + len(TIME_EXPONENTS)].sum()) < LARGEST_CORRECTION:
            break
    if earliest is None or chosen is None:
        return None
    return chosen, max(chosen.start, min(2 * earliest.start / ROUNDING, chosen.end / LEAST_SPAN))
