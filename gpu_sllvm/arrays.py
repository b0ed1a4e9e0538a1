"""Names for the array types in signatures, and for a corner of an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]


def corner(shape: tuple[int, ...]) -> tuple[slice, ...]:
    """The index of the part that has this shape and lies at the start of each axis."""
    return tuple(slice(length) for length in shape)
