"""Writing that survives a kill or a full disk: a new file, fsync, rename. Nothing is changed in place."""

import io
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from gpu_sllvm.errors import InputError, RunError

TEMPORARY = ".tmp"


def check_writable(path: Path) -> None:
    folder = path.absolute().parent
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"--output {path} is a folder or a device; name a file")
        if not folder.is_dir():
            raise InputError(f"--output {path}: the folder {folder} does not exist")
    except OSError as error:
        raise InputError(f"--output {path}: {error.strerror}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"--output {path}: the folder {folder} is not writable")


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole and on the disk."""
    temporary = (scratch or path.parent) / f".{uuid.uuid4().hex}{TEMPORARY}"
    try:
        with temporary.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
        with suppress(OSError):  # not every system can sync a folder
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror or error}. What was saved before is safe; "
            "make room, and run the same command again",
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


class _Shield(io.RawIOBase):
    """Hides write errors from HDF5, which can crash the process on one, and keeps the first for `check`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = io.FileIO(file.fileno(), "r+", closefd=False)
        self._error: OSError | None = None

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer) or 0

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._noting():
            while rest and not self._error:
                rest = rest[self._file.write(rest) or 0 :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._noting():
            self._file.truncate(size)
        return size or 0

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._error = self._error or error

    def check(self) -> None:
        if self._error:
            raise self._error


@contextmanager
def replacing_hdf5(path: Path, scratch: Path | None = None) -> Iterator[tuple[Any, Callable[[], None]]]:
    """The open file, and a function that raises if the disk has refused anything so far."""
    with replacing(path, scratch) as raw:
        shield = _Shield(raw)
        try:
            with h5py.File(shield, "w", track_order=True) as file:
                yield file, shield.check
        finally:
            shield.check()
