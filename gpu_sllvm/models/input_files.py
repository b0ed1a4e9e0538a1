"""The files that users write: TOML settings and .npy lattices. Nothing in them is unpickled or evaluated."""

import codecs
import hashlib
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import MOST_SITES, Start, read_options

LARGEST_TOML = 2**24


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every Windows code page, so a wrong guess can only garble a path.
        return raw.decode("cp1252", errors="replace")


def read_toml(path: Path) -> dict[str, Any]:
    """The options in a file, with its paths made relative to it."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_TOML + 1)
        if len(raw) > LARGEST_TOML or raw.startswith(b"\x89HDF"):
            raise InputError("is not a TOML file of settings; the result file goes after -o")
        text = re.sub(r"\r\n?", "\n", _decode(raw)).replace("\u00a0", " ").rstrip("\x1a")
        text = re.sub(r"(=\s*)(true|false)\b", lambda found: found[0].lower(), text, flags=re.IGNORECASE)
        given = read_options(tomllib.loads(text))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Text, lists with commas and ranges need quotes") from None
    if not given:
        raise InputError(f"{path} holds no settings")
    if "output" in given:
        given["output"] = path.parent / given["output"]
    if "start" in given and given["start"].path:
        given["start"] = replace(given["start"], path=str(path.parent / given["start"].path))
    return given


def start_from_array(lattice: Array, name: str) -> Start:
    if lattice.dtype.kind not in "iu":
        raise InputError(f"--start {name} has type {lattice.dtype}; save whole numbers, as in .astype('uint8')")
    if not 1 <= lattice.ndim <= 4 or len(set(lattice.shape)) != 1 or not 2 <= lattice.size <= MOST_SITES:
        raise InputError(f"--start {name} has shape {lattice.shape}; it needs 1 to 4 equal sides, each the --size")
    if lattice.min() < 0 or lattice.max() > 2:
        raise InputError(
            f"--start {name} has values from {lattice.min()} to {lattice.max()}; "
            "only 0 (empty), 1 (predator) and 2 (prey) are valid",
        )
    cells = np.array(lattice, dtype=np.uint8, order="C")
    return Start("file", hashlib.sha256(cells.data).hexdigest(), name, cells)


def read_start(name: str) -> Start:
    try:
        lattice = np.lib.format.open_memmap(name, mode="r")
    except OSError as error:
        raise InputError(f"--start {name} cannot be read: {error.strerror}") from None
    except Exception as error:  # NumPy's header parser raises whatever the damage leads it to
        raise InputError(
            f"--start {name} is not a .npy array of whole numbers, as numpy.save writes: {error}",
        ) from None
    return start_from_array(lattice, str(Path(name).resolve()))
