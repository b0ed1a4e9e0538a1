"""TOML files of settings, as people's editors save them."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_sllvm.errors import InputError
from gpu_sllvm.options.option import Option, Options, read_declared
from gpu_sllvm.options.start import Start
from gpu_sllvm.options.tables import Table

LARGEST_FILE = 2**24  # bytes
HDF5_SIGNATURE = b"\x89HDF"
NO_BREAK_SPACE, DOS_END_OF_FILE = "\u00a0", "\x1a"


def _decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:  # half of a letter in UTF-16 without a mark
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every Windows code page, so a wrong guess can only garble a path or a name.
        return raw.decode("cp1252", errors="replace")


def _tidied(text: str) -> str:
    """Plain line ends and spaces, and true and false in the lower case that TOML insists on."""
    text = re.sub(r"\r\n?", "\n", text)
    text = text.replace(NO_BREAK_SPACE, " ").rstrip(DOS_END_OF_FILE)
    return re.sub(r"=\s*(true|false)\b", lambda found: found[0].lower(), text, flags=re.IGNORECASE)


def _seen_from(folder: Path, value: Any) -> Any:
    if isinstance(value, Table):
        return Table({name: _seen_from(folder, entry) for name, entry in value.items()})
    if isinstance(value, Path):
        return folder / value
    if isinstance(value, Start) and value.path:
        return replace(value, path=str(folder / value.path))
    return value


def read_toml(path: Path, declared: Mapping[str, Option]) -> Options:
    """The options in a file. Its paths are relative to the file."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
        if len(raw) > LARGEST_FILE or raw.startswith(HDF5_SIGNATURE):
            raise InputError("is not a TOML file of settings; the result file goes after -o")
        options = read_declared(tomllib.loads(_tidied(_decoded(raw))), declared)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Text, lists with commas and ranges need quotes") from None
    if not options:
        raise InputError(f"{path} holds no settings")
    return Options({name: _seen_from(path.parent, value) for name, value in options.items()})
