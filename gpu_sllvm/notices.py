"""Notices go through the `gpu_sllvm` logger, and to standard error unless the application handles logging."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        clear_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(clear_bar + "warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), file=sys.stderr)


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
