"""A stand-in for the few CuPy calls of the `cuda` back end, and for the GPUs behind them.

It is stricter than CuPy. An array may be used only on the stream that made it, and a kernel's arguments, which CuPy
passes as they come (a Python int as int64, an array as its bare pointer), are held against the kernel's signature.
"""

import threading
import weakref
from collections import Counter
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import numpy as np

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.checkerboard import cuda_device, cuda_setup, cuda_tuning, trial

MOST_BLOCKS = (2**31 - 1, 2**16 - 1)  # along x and y
ARCHITECTURES = {12: (50, 60, 70, 75, 80, 90), 13: (75, 80, 90, 100, 120)}  # some that each NVRTC compiles for


class CUDARuntimeError(RuntimeError):
    __module__ = "cupy_backends.cuda.api.runtime"


class Array:
    """Like CuPy's, it never turns into a NumPy array by itself."""

    def __init__(self, machine, values, base=None):
        self._machine, self.values, self._base = machine, values, base
        self._stream = base._stream if base else machine.current.stream
        self.shape = values.shape

    def _own_values(self):
        assert self._stream is self._machine.current.stream, "an array was used on another stream"
        return self.values

    @property
    def data(self):
        assert self.values.flags.c_contiguous
        return SimpleNamespace(ptr=self.values.ctypes.data)

    def __getitem__(self, index):
        return Array(self._machine, self.values[index], self)

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array")

    def get(self):
        self._stream.synchronize()
        return self._machine.copy_to_host(self._own_values())

    def set(self, values):
        assert isinstance(values, np.ndarray) and (values.shape, values.dtype) == (self.shape, self.values.dtype)
        self._own_values()[...] = values


class Stream:
    def __init__(self, machine):
        self._machine, self.gpu = machine, machine.current.gpu

    def __enter__(self):
        current = self._machine.current
        assert self.gpu == current.gpu, "a stream was used on another GPU"
        current.streams.append(self)

    def __exit__(self, *_):
        self._machine.current.streams.pop()

    def synchronize(self):
        self._machine.wait_for(self)


class Current(threading.local):
    """What CUDA and CuPy keep for each thread."""

    def __init__(self):
        self.gpu, self.streams = None, []

    @property
    def stream(self):
        return self.streams[-1]


class Machine:
    """`runner(code, options)` compiles the kernels; see runners.py."""

    def __init__(self, runner, gpus=1, multiprocessors=1, memory=2**40, fault=None):
        self._runner, self._multiprocessors, self._memory, self._fault = runner, multiprocessors, memory, fault
        self.architectures = [80] * gpus
        self.nvrtc = 12
        self.taken = set()  # GPUs that another process holds in exclusive mode
        self.resident_blocks = {}  # on a multiprocessor, by kernel, where it is not 2

        self.current = Current()
        self.touched = set()  # GPUs on which a context was asked for
        self.in_use, self.peak = Counter(), Counter()  # bytes, by GPU
        self.allocations = {}  # the bytes of each array, by address
        self.launches = []
        self.copied_to_host = 0

        self.__version__ = "stand-in"
        self.cuda = SimpleNamespace(
            Device=lambda gpu: SimpleNamespace(use=lambda: self._use(gpu)),
            Stream=lambda non_blocking: Stream(self),
            get_current_stream=lambda: self.current.stream,
            driver=SimpleNamespace(
                ctxGetCurrent=lambda: int(self.current.gpu is not None),
                occupancyMaxActiveBlocksPerMultiprocessor=lambda name, *_: self.resident_blocks.get(name, 2),
            ),
            nvrtc=SimpleNamespace(getVersion=self._nvrtc_version, getSupportedArchs=lambda: ARCHITECTURES[self.nvrtc]),
            runtime=SimpleNamespace(
                driverGetVersion=lambda: 12090,
                getDevice=lambda: self.current.gpu or 0,
                getDeviceCount=self._count_gpus,
                getDeviceProperties=self._properties,
                memGetInfo=lambda: (2**34, 2**34),
            ),
        )

    def _use(self, gpu):
        assert 0 <= gpu < len(self.architectures)
        self.touched.add(gpu)
        if gpu in self.taken:
            raise CUDARuntimeError("cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable")
        self.current.gpu = gpu

    def _count_gpus(self):
        if not self.architectures:
            raise CUDARuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
        return len(self.architectures)

    def _properties(self, gpu):
        major, minor = divmod(self.architectures[gpu], 10)
        name = f"stand-in {gpu}".encode()
        return {"name": name, "multiProcessorCount": self._multiprocessors, "major": major, "minor": minor}

    def _nvrtc_version(self):
        if self._fault == "compiler":
            raise RuntimeError("CuPy failed to load libnvrtc.so.12")
        return self.nvrtc, 0

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def _hold(self, values):
        gpu, address, size = self.current.gpu, values.ctypes.data, values.nbytes
        assert values.dtype.names is None, "CuPy has no structured arrays"
        if self.in_use[gpu] + size > self._memory:
            raise MemoryError(f"Out of memory allocating {size} bytes")
        self.in_use[gpu] += size
        self.peak[gpu] = max(self.peak[gpu], self.in_use[gpu])
        self.allocations[address] = values.reshape(-1).view(np.uint8)
        array = Array(self, values)
        weakref.finalize(array, self._release, gpu, address)
        return array

    def _release(self, gpu, address):
        self.in_use[gpu] -= self.allocations.pop(address).nbytes

    def asarray(self, values):
        return self._hold(np.array(values, order="C"))

    def zeros(self, shape, dtype):
        return self._hold(np.zeros(shape, dtype))

    def copy_to_host(self, values):
        self.copied_to_host += values.nbytes
        return values.copy()

    def RawModule(self, *, code, options):
        runner, gpu = self._runner(code, options), self.current.gpu
        return SimpleNamespace(get_function=lambda name: Kernel(self, runner, name, gpu))

    def launch(self, runner, name, grid, block_size, arguments):
        self.launches.append(SimpleNamespace(name=name, grid=grid, arguments=arguments, stream=self.current.stream))
        is_lost = self._fault == "results" and len(self.launches) % 5 == 0
        if not is_lost:
            runner.launch(name, grid, block_size, arguments, self.allocations.copy())

    def wait_for(self, stream):
        """Nothing to do, since a launch returns only when it is over."""


class Kernel:
    def __init__(self, machine, runner, name, gpu):
        self._machine, self._runner, self._name, self._gpu = machine, runner, name, gpu
        self.kernel = SimpleNamespace(ptr=name)

    def __call__(self, grid, block, arguments):
        (block_size,) = block
        assert self._gpu == self._machine.current.gpu and 0 < block_size <= 1024
        assert all(type(blocks) is int and 0 < blocks <= most for blocks, most in zip(grid, MOST_BLOCKS, strict=True))
        numbers = [
            np.uint64(one._own_values().ctypes.data) if isinstance(one, Array) else np.asarray(one)[()]
            for one in arguments
        ]
        found, wanted = [str(number.dtype) for number in numbers], self._runner.signature(self._name)
        if found != wanted:
            raise TypeError(f"{self._name} takes {wanted}, not {found}")
        self._machine.launch(self._runner, self._name, grid, block_size, numbers)


def _forget_the_gpus():
    of_devices = (cuda_device._stream, cuda_device._module, cuda_device.loaded, cuda_device.resident_warps)
    for cached in (*of_devices, cuda_tuning._best_shares, known_answers.verify, trial.agrees_with_numpy):
        cached.cache_clear()


@contextmanager
def plugged_in(machine, has_driver=True):
    """Puts a machine in CuPy's place within this process."""
    _forget_the_gpus()
    try:
        with mock.patch.multiple(cuda_setup, import_cupy=lambda: machine, has_driver=lambda: has_driver):
            yield machine
    finally:
        _forget_the_gpus()
