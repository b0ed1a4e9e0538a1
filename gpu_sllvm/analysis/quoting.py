"""A value with its error, as tables and figures show it."""

import math

MOST_DECIMALS = 12
ROUNDING_NOISE = 1e-10  # a smaller relative error, as of a mean field, is none


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (math.isfinite(value) and math.isfinite(error) and error > ROUNDING_NOISE * abs(value)):
        return f"{value:.6g}"
    decimals = min(MOST_DECIMALS, max(0, 1 - math.floor(math.log10(error))))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
