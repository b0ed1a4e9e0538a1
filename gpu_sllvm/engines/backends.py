"""Which back ends this machine has, and their devices."""

import logging
import platform
from collections.abc import Sequence

from gpu_sllvm.engines import native
from gpu_sllvm.engines.checkerboard import cuda_device, cuda_setup
from gpu_sllvm.engines.protocol import Device, Method
from gpu_sllvm.errors import InputError, RunError

log = logging.getLogger(__name__)

BACKENDS = ("cuda", "cpu", "numpy")


def _gpus(indices: Sequence[int]) -> list[Device]:
    """Those that are named, which must all work, or else all that do."""
    visible = cuda_setup.devices()
    if indices and max(indices) >= len(visible):
        raise InputError(f"there is no GPU {max(indices)}; --devices takes 0 to {len(visible) - 1} here")
    usable, reasons = [], []
    for device in [visible[index] for index in indices] or visible:
        try:
            usable.append(cuda_device.opened(device))
        except RunError as unusable:
            reasons.append(str(unusable))
    if not usable or (reasons and indices):
        raise InputError(". ".join(reasons))
    for reason in reasons:
        log.warning("%s. The other GPUs go on without it", reason)
    return usable


def devices_of(backend: str, gpus: Sequence[int] = ()) -> list[Device]:
    """Raises InputError, with the cure, for a back end that is absent."""
    if backend == "cuda":
        return _gpus(gpus)
    if backend == "cpu":
        return [Device(backend, name=f"{platform.machine()} {native.instruction_set()}")]
    return [Device(backend, name=platform.machine())]


def has_gpu() -> bool:
    try:
        return bool(cuda_setup.devices())
    except InputError:
        return False


def _devices_asked_for(method: Method, backend: str, gpus: Sequence[int]) -> list[Device]:
    if gpus and backend not in ("auto", "cuda"):
        raise InputError(f"--devices names GPUs, which --backend {backend} does not use")
    request = f"--backend {backend}"
    if backend == "auto":
        backend, request = "cuda", "--devices"
    if backend not in method.backends:
        raise InputError(f"{request} cannot run the {method.name} method; use --backend {method.backends[0]}")
    try:
        return devices_of(backend, gpus)
    except InputError as absent:
        raise InputError(f"{request} is not available: {absent}") from None


def _fastest_devices(method: Method) -> list[Device]:
    *faster, last = method.backends
    for backend in faster:
        try:
            return devices_of(backend)
        except InputError as absent:
            # Having no GPU is ordinary. Having one that lies idle, or no compiled kernels, deserves a warning.
            is_ordinary = backend == "cuda" and not cuda_setup.has_driver()
            level = logging.INFO if is_ordinary else logging.WARNING
            log.log(level, "not using the %s back end: %s", backend, absent)
    try:
        return devices_of(last)
    except InputError as absent:
        raise InputError(f"the {method.name} method is not available: {absent}") from None


def choose_devices(method: Method, backend: str = "auto", gpus: Sequence[int] = ()) -> list[Device]:
    """The devices of the back end that was asked for, or else of the fastest that is there."""
    if backend == "auto" and not gpus:
        return _fastest_devices(method)
    return _devices_asked_for(method, backend, gpus)
