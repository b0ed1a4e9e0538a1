"""Short runs whose every bit is known. A device must repeat them before it may produce data."""

import hashlib
from dataclasses import replace
from functools import cache

from gpu_sllvm.engines.methods import METHODS, method_of
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import KnownAnswer, Point

REPLICAS = range(5, 8)


@cache
def cases() -> dict[str, KnownAnswer]:
    """Those of all methods, by name."""
    found: dict[str, KnownAnswer] = {}
    for method in METHODS.values():
        found |= method.known_answers()
    return found


def digest(case: KnownAnswer, device: Device) -> str:
    task = Task(case.point, case.sampling, REPLICAS, keep_state=True)
    # Spread over a whole GPU, these few tiles would never make a lane take a second one.
    batch = method_of(case.point).open_batch(task, replace(device, multiprocessors=0))
    batch.advance_to_the_end()
    found = hashlib.sha256()
    for values in batch.records.values():
        if values.dtype.kind == "i":
            found.update(values.astype("<i8").tobytes())
    for index in range(len(REPLICAS)):
        for occupation in batch.occupations(index):
            found.update(occupation.astype("<i4").tobytes())
    return found.hexdigest()[:16]


@cache
def verify(name: str, device: Device) -> None:
    case = cases()[name]
    found = digest(case, device)
    if found != case.digest:
        raise RunError(
            f"the {device.backend} back end on {device.name} failed its known-answer check ({name}: got {found}, "
            f"expected {case.digest}), so it produces no data. See gpu-sllvm doctor, or take another --backend",
        )


def verify_for(point: Point, device: Device) -> None:
    """The checks that run the same kernels as a point does."""
    for name in method_of(point).known_answers_for(point):
        verify(name, device)
