"""How a lattice begins: at random, from a single predator, or from a user's array."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values
from gpu_sllvm.options.npy import open_npy, require_shape_of_a_lattice

EMPTY, PREDATOR, PREY, THIRD = range(4)  # what a site of a lattice holds


@dataclass(frozen=True)
class Start:
    """A user's lattice is known by its digest, so that its file may move between runs."""

    kind: str = "random"  # or "single-predator", or "file"
    digest: str = ""
    path: str = field(default="", compare=False)
    lattice: Array | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return self.path or self.kind


def read_start(value: object) -> Start:
    """The reader of the option. A file is only named here, and `load_start` reads it."""
    if isinstance(value, Start):
        return value
    if values.is_array(value):
        return start_from_array(np.asarray(value), "array")
    name = values.text(value)
    if values.plain_name(name) in ("random", "single-predator"):
        return Start(values.plain_name(name))
    if not name.lower().endswith(".npy"):
        raise ValueError(f"must be random, single-predator or a .npy file, not {name!r}")
    return Start("file", path=str(values.path(name)))


def start_from_array(lattice: Array, name: str) -> Start:
    if lattice.dtype.kind not in "biuf":
        raise InputError(f"--start {name} has type {lattice.dtype}; it needs the whole numbers 0, 1 and 2")
    require_shape_of_a_lattice(lattice, f"--start {name}")
    if not EMPTY <= lattice.min() <= lattice.max() <= THIRD:
        raise InputError(
            f"--start {name} has values from {lattice.min()} to {lattice.max()}; "
            "only 0 (empty), 1 (predator), 2 (prey) and, with --reactions, 3 (the third species) are valid",
        )
    cells = np.array(lattice, dtype=np.uint8, order="C")
    if not np.array_equal(cells, lattice):
        raise InputError(f"--start {name} holds {lattice[cells != lattice][0]}; it needs whole numbers")
    return Start("file", hashlib.sha256(cells.data).hexdigest(), name, cells)


def load_start(path: str) -> Start:
    lattice = open_npy(path, f"--start {path}", "whole numbers")
    return start_from_array(lattice, str(Path(path).absolute()))
