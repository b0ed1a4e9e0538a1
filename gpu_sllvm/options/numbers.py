"""Rounding noise, as in the 0.30000000000000004 of np.linspace(0.1, 0.5, 5), and numbers as text."""

from typing import Any

import numpy as np

MEANT_DIGITS = 12  # further digits of a double are noise
MEANT_DIGITS_IN_SINGLE_PRECISION = 6
LARGEST_SINGLE = 1e38


def without_noise(value: Any) -> Any:
    """The number that was meant. Two settings are the same if this makes them equal. It changes only floats."""
    if not isinstance(value, float):
        return value
    short = float(f"{value:.{MEANT_DIGITS_IN_SINGLE_PRECISION}g}")
    if abs(short) < LARGEST_SINGLE and float(np.float32(short)) == value:  # it has come from an array of float32
        return short
    return float(f"{value:.{MEANT_DIGITS}g}")


def as_text(number: float) -> str:
    """With as many digits as it needs to differ from any other setting."""
    return f"{without_noise(number):.{MEANT_DIGITS}g}"
