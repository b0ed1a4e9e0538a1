"""Writing that survives a kill or a full disk: a new file, fsync, rename. Nothing is changed in place."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gpu_sllvm.errors import InputError, RunError
from gpu_sllvm.options import values
from gpu_sllvm.options.toml import HDF5_SIGNATURE

TEMPORARY = ".tmp"


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def check_writable(name: str | os.PathLike[str], *, for_a_result: bool = False, flag: str = "--output") -> Path:
    """The path of an output, with ~ expanded. A table or a picture may never take the place of a result."""
    path = values.path(name)
    try:
        folder = path.resolve().parent
        if path.exists() and not path.is_file():
            raise InputError(f"{flag} {path} is a folder or a device; name a file")
        if not folder.is_dir():
            raise InputError(f"{flag} {path}: the folder {folder} does not exist")
        if not for_a_result and path.exists() and _is_hdf5(path):
            raise InputError(f"{flag} {path} is a result or another HDF5 file, and would be lost; name another file")
    except OSError as error:
        raise InputError(f"{flag} {path}: {error.strerror}") from None
    except RuntimeError:
        raise InputError(f"{flag} {path} is a link that leads in a circle") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{flag} {path}: the folder {folder} is not writable")
    return path


def _inherit_permissions(new: Path, old: Path) -> None:
    with suppress(OSError):  # there may be no old file, and not every file system has permissions
        before = old.stat()
        new.chmod(stat.S_IMODE(before.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, before.st_gid)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # not every system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole and on the disk. Until then it lies in `scratch`."""
    target = values.path(path).resolve()  # a link stays, and leads to the new file
    temporary = (scratch or target.parent) / f".{uuid.uuid4().hex}{TEMPORARY}"
    try:
        with temporary.open("x+b") as file:
            _inherit_permissions(temporary, target)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}. What was saved before is safe") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
