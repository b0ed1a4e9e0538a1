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
TEXT_COMMENT_OR_KEY = re.compile(r"""("{3}|'{3})[\s\S]*?\1|"[^"\n]*"|'[^'\n]*'|#.*|\b(?P<key>\w+)(?=[ \t]*=)""")


def _decoded(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32"), False
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16"), False
    if b"\0" in raw[:2]:  # half of a letter in UTF-16 without a mark
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le"), False
    lines, is_guessed = [], False
    for line in raw.splitlines(keepends=True):  # so that a stray byte in a comment garbles no arrow elsewhere
        try:
            lines.append(line.decode("utf-8-sig"))
        except UnicodeDecodeError:
            # Options and numbers are ASCII in every Windows code page, so a wrong guess changes none of them.
            lines.append(line.decode("cp1252", errors="replace"))
            is_guessed = True
    return "".join(lines), is_guessed


def _with_key_quoted(found: re.Match[str]) -> str:
    return found[0] if found["key"] is None or found["key"].isascii() else f'"{found["key"]}"'


def _tidied(text: str) -> str:
    """Plain line ends and spaces, and what TOML insists on: true and false in lower case, quotes around a key δ."""
    text = re.sub(r"\r\n?", "\n", text)
    text = text.replace(NO_BREAK_SPACE, " ").rstrip(DOS_END_OF_FILE)
    text = TEXT_COMMENT_OR_KEY.sub(_with_key_quoted, text)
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
    advice = ""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
        if len(raw) > LARGEST_FILE or raw.startswith(HDF5_SIGNATURE):
            raise InputError("is not a TOML file of settings; the result file goes after -o")
        text, is_guessed = _decoded(raw)
        if is_guessed:
            advice = ". If letters such as → or δ came out wrong, save the file as UTF-8"
        options = read_declared(tomllib.loads(_tidied(text)), declared)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}{advice}") from None
    except (ValueError, RecursionError) as error:
        advice = f"Text, lists with commas and ranges need quotes{advice}"
        raise InputError(f"{path} is not valid TOML: {error}. {advice}") from None
    if not options:
        raise InputError(f"{path} holds no settings")
    return Options({name: _seen_from(path.parent, value) for name, value in options.items()})
