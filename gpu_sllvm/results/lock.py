"""One writer for each output. The system drops the lock with its process, so a dead sweep leaves no obstacle."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from gpu_sllvm.errors import InputError
from gpu_sllvm.results.files import TEMPORARY
from gpu_sllvm.results.parts import parts_folder

log = logging.getLogger(__name__)


@contextmanager
def locked(output: Path) -> Iterator[Path]:
    """Yields the output's folder of parts, and removes it afterwards if it is empty."""
    folder = parts_folder(output)
    lock = filelock.FileLock(folder / "lock")
    try:
        folder.mkdir(exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another sweep is running on --output {output} and holds its lock; wait, or stop it",
        ) from None
    except NotImplementedError:
        log.warning("this file system has no locks, so a second sweep on %s would go unnoticed", output)
    except OSError as error:
        raise InputError(f"--output {output}: cannot write {folder}: {error.strerror}") from None
    try:
        for abandoned in folder.glob(f".*{TEMPORARY}"):
            abandoned.unlink()
        yield folder
    finally:
        with suppress(OSError):
            (folder / "lock").unlink()
            folder.rmdir()
        lock.release()
