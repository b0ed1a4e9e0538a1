"""HDF5 files, opened through Python's own files. That way HDF5 takes no locks, and never meets a full disk."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.results.files import replacing


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Names the cause of whatever goes wrong in reading a result file."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except (OSError, KeyError, TypeError, ValueError, IndexError, AttributeError, RuntimeError) as error:
        if isinstance(error, OSError) and error.filename:  # the system's word, not HDF5's
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} is not a gpu-sllvm result, or it is damaged ({cause})") from None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """An h5py file, whose attribute `raw` is the plain file beneath it."""
    with reading(path):
        raw = path.open("rb")
    with raw:
        with reading(path):
            file = h5py.File(raw, "r")
        file.raw = raw
        with file:
            yield file


def plain_attribute(value: Any) -> Any:
    """The netCDF tools turn single values into arrays, and text into bytes."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.flat[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def values_of(dataset: Any, where: Any = ()) -> Array:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr(errors="replace")[where], dtype=str)
    return np.asarray(dataset[where])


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
                written = self._file.write(rest) or 0
                rest = rest[written:]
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
def replacing_hdf5(path: Path, scratch: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """The open file, and a function that raises if the disk has refused anything so far."""
    with replacing(path, scratch) as raw:
        shield = _Shield(raw)
        try:
            with h5py.File(shield, "w", track_order=True) as file:
                yield file, shield.check
        finally:
            shield.check()
