"""Text for the user. Whatever has become of the terminal, writing it never stops a sweep.

Notices go through the `gpu_sllvm` logger, and to standard error unless the application handles logging.
"""

import codecs
import logging
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

READABLE = "gpu-sllvm-readable"  # a way to handle what an encoding lacks, as in text.encode("ascii", READABLE)
CLEAR_LINE = "\r\x1b[K"
PLAIN = {
    **{"±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "→": "->", "√": "sqrt", "∞": "inf", "∅": "0", "⊥": "perp"},
    **{
        "≈": "~",
        "≤": "<=",
        "≥": ">=",
        "⟨": "<",
        "⟩": ">",
        "²": "^2",
        "³": "^3",
        "⁻": "^-",
        "λ": "lambda",
        "Λ": "Lambda",
    },
}


def _plainly(character: str) -> str:
    if character in PLAIN:
        return PLAIN[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    without_accents = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return without_accents or character.encode("ascii", "backslashreplace").decode()


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plainly, error.object[error.start : error.end])), error.end


codecs.register_error(READABLE, _spelled_out)


def readable(text: str, stream: TextIO | None) -> str:
    """The text with plain letters for those that the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, READABLE).decode(encoding)


def send_nowhere(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


class StandardError:
    """As sys.stderr, but it may be closed, or have lost its reader."""

    @property
    def encoding(self) -> str:
        return getattr(sys.stderr, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        try:
            return sys.stderr.isatty()
        except (AttributeError, OSError, ValueError):
            return False

    def fileno(self) -> int:
        return sys.stderr.fileno()

    def write(self, text: str) -> None:
        try:
            sys.stderr.write(readable(text, sys.stderr))
            sys.stderr.flush()
        except (AttributeError, ValueError):  # it is None, or closed
            pass
        except OSError:
            # Python would try again at the exit, and turn that failure into exit code 120.
            with suppress(OSError, ValueError):
                send_nowhere(sys.stderr.fileno())

    def flush(self) -> None:
        """Each write has done that."""


standard_error = StandardError()


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            text = f"warning: {text}"
        if standard_error.isatty():
            text = CLEAR_LINE + text  # of the progress bar
        standard_error.write(f"{text}\n")


@contextmanager
def notices(quiet: bool) -> Iterator[None]:
    log, handler = logging.getLogger("gpu_sllvm"), _ToStandardError()
    level = log.level
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    if not log.hasHandlers():
        log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
