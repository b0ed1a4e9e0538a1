"""A stand-in for the few CuPy calls of the `cuda` back end. It runs the real kernels on the host through shim.h.

CuPy passes kernel arguments as they come: a Python int as int64, a float as float64, an array as its bare pointer.
So does this, but it then holds them against the kernel's own signature.

The environment shapes the machine:
    STAND_IN_GPUS             how many
    STAND_IN_DRIVER           "absent" for none
    STAND_IN_MULTIPROCESSORS  of each
    STAND_IN_MEMORY           bytes that each can really give, though it reports plenty
    STAND_IN_FAULT            "compiler" for no NVRTC, "arithmetic" for wrong results
    STAND_IN_SANITIZE         build with the address and undefined-behaviour sanitizers
"""

import ctypes
import os
import re
import threading
import weakref
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import host_build
import numpy as np

GPUS = int(os.environ.get("STAND_IN_GPUS", "1"))
FAULT = os.environ.get("STAND_IN_FAULT")
in_use, peak = Counter(), Counter()  # bytes, by device
_here = threading.local()


def _device():
    return getattr(_here, "device", 0)


class Device:
    def __init__(self, index):
        assert 0 <= index < GPUS
        self.index = index

    def __enter__(self):
        self.before, _here.device = _device(), self.index

    def __exit__(self, *_):
        _here.device = self.before


class ndarray:
    """Like CuPy's, it never turns into a NumPy array by itself."""

    def __init__(self, data, device, base=None):
        self._data, self._device, self._base = data, device, base
        self.dtype, self.flags = data.dtype, data.flags

    def _local(self):
        assert self._device == _device(), "an array was used on another device"
        return self._data

    def __getitem__(self, index):
        return ndarray(self._data[index], self._device, self)

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array")

    def get(self):
        return self._local().copy()

    def set(self, values):
        assert isinstance(values, np.ndarray) and (values.shape, values.dtype) == (self._data.shape, self.dtype)
        self._local()[...] = values

    def fill(self, value):
        self._local().fill(value)


def asarray(values):
    data, device = np.array(values, order="C"), _device()
    if in_use[device] + data.nbytes > int(os.environ.get("STAND_IN_MEMORY", 2**40)):
        raise MemoryError(f"Out of memory allocating {data.nbytes} bytes")
    in_use[device] += data.nbytes
    peak[device] = max(peak[device], in_use[device])
    array = ndarray(data, device)
    weakref.finalize(array, in_use.subtract, {device: data.nbytes})
    return array


def zeros(shape, dtype):
    return asarray(np.zeros(shape, dtype))


def _build(code, options):
    assert "--fmad=false" in options
    if FAULT == "arithmetic":
        code = code.replace("0.6931472f", "0.68f")
    names = [
        first or second for first, second in re.findall(r"__global__ void (\w+)\((?!BLOCK)|^ADVANCE\((\w+)", code, re.M)
    ]
    text = (Path(__file__).parents[1] / "shim.h").read_text() + code + "".join(f"\nEXPOSE({name})" for name in names)
    flags = [
        "-O1",
        "-std=c++17",
        "-ffp-contract=off",
        "-fno-strict-aliasing",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-Wno-unknown-pragmas",
    ]
    if os.environ.get("STAND_IN_SANITIZE"):
        flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    return host_build.library(text, flags)


class RawModule:
    def __init__(self, *, code, options):
        self.library = _build(code, options)

    def get_function(self, name):
        describe, launch, device = self.library[f"signature_{name}"], self.library[f"launch_{name}"], _device()
        describe.restype = ctypes.c_char_p
        wanted = describe().decode().split()

        def kernel(grid, block, arguments):
            assert device == _device() and 0 < grid[0] < 2**31 and 0 < block[0] <= 1024
            found = [f"*{one.dtype}" if isinstance(one, ndarray) else str(np.asarray(one).dtype) for one in arguments]
            if found != wanted:
                raise TypeError(f"{name} takes {wanted}, not {found}")
            held = [np.array(one._local().ctypes.data if isinstance(one, ndarray) else one) for one in arguments]
            launch(grid[0], block[0], (ctypes.c_void_p * len(held))(*(one.ctypes.data for one in held)))

        return kernel


def _device_count():
    if GPUS < 1:
        raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
    return GPUS


def _nvrtc_version():
    if FAULT == "compiler":
        raise RuntimeError("CuPy failed to load libnvrtc.so.12")
    return 12, 9


def get_default_memory_pool():
    return SimpleNamespace(free_bytes=lambda: 0)


cuda = SimpleNamespace(
    Device=Device,
    nvrtc=SimpleNamespace(getVersion=_nvrtc_version),
    runtime=SimpleNamespace(
        getDeviceCount=_device_count,
        getDeviceProperties=lambda index: {
            "name": f"stand-in {index}".encode(),
            "multiProcessorCount": int(os.environ.get("STAND_IN_MULTIPROCESSORS", "1")),
        },
        memGetInfo=lambda: (2**34, 2**34),
    ),
)
