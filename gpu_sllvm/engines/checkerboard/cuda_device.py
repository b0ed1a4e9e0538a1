"""Working on one GPU through CuPy: its streams and kernels, and whether it can be used at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from gpu_sllvm.engines.checkerboard import cuda_setup
from gpu_sllvm.engines.checkerboard.rules import Rules
from gpu_sllvm.engines.protocol import Device, DeviceMemoryError, Gpu
from gpu_sllvm.errors import RunError

WARP, BLOCK = 32, 128  # threads, as in kernels/checkerboard/gpu.cu
WARPS_IN_BLOCK = BLOCK // WARP


def advance_kernel(dim: int, hopping: bool) -> str:
    return f"advance_{dim}d_hopping" if hopping else f"advance_{dim}d"


ADVANCE_KERNELS = [advance_kernel(dim, hopping) for dim in (1, 2, 3) for hopping in (False, True)]


class Kernel(NamedTuple):
    name: str
    definitions: str = ""  # that stand before the source, for a module other than the built-in one


def kernel_for(rules: Rules, dim: int) -> Kernel:
    """The one that advances tiles under these rules."""
    if rules.is_built_in:
        return Kernel(advance_kernel(dim, rules.table.hopping))
    return Kernel("advance_reactions", cuda_setup.definitions_of(rules.table, dim))


@cache
def _stream(gpu: int, number: int) -> Any:
    """Streams last, because CuPy keeps freed memory for the stream that had it."""
    return cuda_setup.import_cupy().cuda.Stream(non_blocking=True)


@contextmanager
def _current(cupy: Any, gpu: int) -> Iterator[None]:
    """CuPy's own `with Device(gpu)` ends by going to GPU 0, which opens a context there even if it is not ours."""
    had_one = bool(cupy.cuda.driver.ctxGetCurrent())
    earlier = cupy.cuda.runtime.getDevice() if had_one else gpu
    try:
        cupy.cuda.Device(gpu).use()
        yield
    finally:
        if earlier != gpu:
            cupy.cuda.Device(earlier).use()


@contextmanager
def on(device: Device) -> Iterator[Any]:
    """Gives CuPy, working on the device's stream. Its errors become ours."""
    cupy = cuda_setup.import_cupy()
    try:
        with _current(cupy, device.index), _stream(device.index, device.stream):
            yield cupy
    except MemoryError as error:
        raise DeviceMemoryError(f"GPU {device.index} is out of memory: {error}") from None
    except Exception as error:
        is_from_cupy = type(error).__module__.startswith("cupy")
        if not is_from_cupy:
            raise
        raise RunError(f"GPU {device.index} ({device.name}) failed: {error}") from None


@cache
def _module(gpu: int, definitions: str) -> Any:
    return cuda_setup.import_cupy().RawModule(code=definitions + cuda_setup.source(), options=cuda_setup.OPTIONS)


@cache
def loaded(gpu: int, kernel: Kernel) -> Any:
    """To be asked for within `on`. CuPy passes arguments unchecked, so every number needs its NumPy type."""
    return _module(gpu, kernel.definitions).get_function(kernel.name)


@cache
def resident_warps(device: Device, kernel: Kernel) -> int:
    """How many warps of a kernel the GPU holds at once."""
    with on(device) as cupy:
        function = loaded(device.index, kernel).kernel.ptr
        blocks = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(function, BLOCK, 0)
        multiprocessors = cupy.cuda.runtime.getDeviceProperties(device.index)["multiProcessorCount"]
    return int(multiprocessors * blocks * WARPS_IN_BLOCK)


def opened(device: Device) -> Device:
    """The device with what its driver says of it. Raises RunError if it cannot be used.

    This takes a context and loads the kernels, so it is only for the GPUs that are asked for.
    """
    with on(device) as cupy:
        properties = cupy.cuda.runtime.getDeviceProperties(device.index)
        cuda_setup.check_architecture(device, 10 * properties["major"] + properties["minor"])
        warps = {name: resident_warps(device, Kernel(name)) for name in ADVANCE_KERNELS}
        unused, _total = cupy.cuda.runtime.memGetInfo()
        free_bytes = unused + cupy.get_default_memory_pool().free_bytes()
    return replace(device, gpu=Gpu(warps, free_bytes))
