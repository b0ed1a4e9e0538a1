"""One writer for each output. The system drops the lock with its process, so a dead sweep leaves no obstacle."""

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gpu_sllvm.errors import InputError
from gpu_sllvm.results.files import TEMPORARY
from gpu_sllvm.results.parts import parts_folder

log = logging.getLogger(__name__)

HELD_BY_ANOTHER = (errno.EAGAIN, errno.EACCES)


def _lock(file: BinaryIO) -> None:
    """Libraries fall back on a marker file where locks fail, and that would outlive a job that is killed."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_still_there(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _locked_file(output: Path, path: Path) -> BinaryIO:
    while True:
        try:
            path.parent.mkdir(exist_ok=True)
            file = path.open("a+b")
        except OSError as error:
            raise InputError(f"--output {output}: cannot write {path.parent}: {error.strerror}") from None
        try:
            _lock(file)
        except OSError as error:
            if error.errno in HELD_BY_ANOTHER:
                file.close()
                raise InputError(
                    f"another sweep is running on --output {output} and holds its lock; wait, or stop it",
                ) from None
            log.warning(
                "this file system gives no locks (%s), so a second sweep on %s would go unnoticed",
                error,
                output,
            )
            return file
        if _is_still_there(file, path):
            return file
        file.close()  # a sweep has ended and removed it just now


@contextmanager
def locked(output: Path) -> Iterator[Path]:
    """Yields the output's folder of parts, and removes it afterwards if it is empty."""
    folder = parts_folder(output)
    try:
        with _locked_file(output, folder / "lock"):
            try:
                for abandoned in folder.glob(f".*{TEMPORARY}"):
                    abandoned.unlink()
                yield folder
            finally:
                with suppress(OSError):
                    (folder / "lock").unlink()
    finally:
        with suppress(OSError):  # only now, since NFS keeps a trace of a removed file until it is closed
            folder.rmdir()
