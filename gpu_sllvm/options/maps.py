"""A factor for each site, by which a rate varies in space."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values
from gpu_sllvm.options.limits import LARGEST_FACTOR
from gpu_sllvm.options.npy import open_npy, require_shape_of_a_lattice
from gpu_sllvm.options.numbers import as_text

ARRAY = "array"  # in the place of a path, for a map that was given in Python

# By digest, so that the thousand files of a merge hold one copy of their map.
_factors_in_memory: WeakValueDictionary[str, Floats] = WeakValueDictionary()


@dataclass(frozen=True)
class Map:
    """A map is known by its digest, so that its file may move or go."""

    digest: str
    factors: Floats = field(compare=False)  # in the lattice's shape
    path: str = field(default=ARRAY, compare=False)
    largest: float = field(default=1.0, compare=False)  # of the factors

    @cached_property
    def mean(self) -> float:
        return float(self.factors.mean())

    def __str__(self) -> str:
        return self.path

    def __repr__(self) -> str:
        return f"<Map of shape {self.factors.shape}, digest {self.digest[:12]}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.factors, dtype=dtype)


def read_map(value: object) -> Map | Path | Array:
    """The reader of the option. It knows no rate's name, so `load_map` reads the file and checks the factors."""
    if isinstance(value, Map):
        return value
    if isinstance(value, list | tuple) or values.is_array(value):
        if np.ma.is_masked(value):
            raise ValueError("has masked sites; fill them, as with .filled(0)")
        try:
            return np.asarray(value)
        except ValueError:
            raise ValueError("has rows of unequal length") from None
    if isinstance(value, int | float):
        raise ValueError(f"needs a .npy file or an array with a factor for each site, not {value!r}")
    return values.path(values.text(value))


def _require_valid_factors(factors: Floats, subject: str) -> None:
    is_valid = (factors >= 0) & (factors <= LARGEST_FACTOR)
    if is_valid.all():
        return
    site = tuple(int(index) for index in np.unravel_index(is_valid.argmin(), factors.shape))
    factor = float(factors[site])
    found = "NaN" if np.isnan(factor) else f"the {'negative ' if factor < 0 else ''}factor {as_text(factor)}"
    raise InputError(f"{subject} has {found} at the site {site}; a factor must be from 0 to {as_text(LARGEST_FACTOR)}")


def map_from_array(array: Array, rate: str, path: str = ARRAY) -> Map:
    """The digest depends on the numbers alone, and not on their type or their order in memory."""
    subject = f"--map {rate}={path}"
    if array.dtype.kind not in "biuf":
        raise InputError(f"{subject} has type {array.dtype}; it needs real numbers, whole numbers or booleans")
    require_shape_of_a_lattice(array, subject)
    factors = np.array(array, dtype="<f8", order="C")
    factors += 0.0  # which turns -0 into 0
    _require_valid_factors(factors, subject)
    factors.flags.writeable = False
    hashed = hashlib.sha256(repr(factors.shape).encode())
    hashed.update(factors.data)
    digest = hashed.hexdigest()
    return Map(digest, _factors_in_memory.setdefault(digest, factors), path, float(factors.max()))


def load_map(given: Map | Path | Array, rate: str) -> Map:
    if isinstance(given, Map):
        return given
    if isinstance(given, Path):
        return map_from_array(open_npy(str(given), f"--map {rate}={given}", "numbers"), rate, str(given.absolute()))
    return map_from_array(given, rate)
