"""Short runs whose every bit is known. A device must repeat them before it may produce data."""

import hashlib
from functools import cache

from gpu_sllvm.engines.methods import METHODS, method_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import KnownAnswer, Point


@cache
def cases() -> dict[str, KnownAnswer]:
    """Those of all methods, by name."""
    found: dict[str, KnownAnswer] = {}
    for method in METHODS.values():
        found |= method.known_answers()
    return found


def names_for(backend: str) -> list[str]:
    return [name for name, case in cases().items() if backend in method_of(case.point).backends]


def digest(case: KnownAnswer, device: Device) -> str:
    outcome = b"".join(method_of(case.point).outcome(case, device))
    return hashlib.sha256(outcome).hexdigest()[:16]


def _failure(device: Device, detail: str) -> RunError:
    return RunError(
        f"the {device.backend} back end on {device.name} failed its known-answer check ({detail}), "
        "so it produces no data. See gpu-sllvm doctor, or take another --backend",
    )


@cache
def verify(name: str, device: Device) -> None:
    case = cases()[name]
    found = digest(case, device)
    if found != case.digest:
        raise _failure(device, f"{name}: got {found}, expected {case.digest}")


def verify_for(point: Point, device: Device) -> None:
    """The checks that run the same kernels as a point does."""
    method = method_of(point)
    for name in method.known_answers_for(point):
        verify(name, device)
    if not method.passes_trial(point, device):
        raise _failure(device, "the kernel for these reactions does not give NumPy's bits")
