"""Builds shared libraries for the stand-in, and keeps them for the next process."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path


def library(source, flags):
    name = hashlib.sha256(repr((source, flags)).encode()).hexdigest()[:16]
    path = Path(tempfile.gettempdir()) / f"cuda-on-host-{os.getuid()}-{name}.so"
    if not path.exists():
        unfinished = path.with_suffix(f".{os.getpid()}")
        compiler = ["g++", "-shared", "-fPIC", *flags, "-x", "c++", "-", "-o", unfinished]
        subprocess.run(compiler, input=source.encode(), check=True)
        unfinished.replace(path)
    return ctypes.CDLL(str(path))


def load_driver():
    """An empty library under the name of NVIDIA's. Once it is loaded, asking for that name finds it."""
    library("", ["-Wl,-soname,libcuda.so.1"])
