"""Short runs whose every bit is known. A device must repeat them before it may produce data."""

import hashlib
from dataclasses import replace
from functools import cache
from typing import Any

from gpu_sllvm.engines.backends import open_batch
from gpu_sllvm.engines.protocol import Device, Job
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.options import Point, read_options
from gpu_sllvm.models.sweep import make_sweep

_RATES = {"death": 0.3, "predation": 0.9, "steps": 6, "every": 3}
_TILES = {**_RATES, "method": "checkerboard", "window": 2, "waiting": 3}
_HOPS = {**_TILES, "hopping": 0.4, "window": 3}
_EVENTS = {**_RATES, "method": "exact", "size": 10}

# The checkerboard's digests are those of the NumPy back end.
CASES: dict[str, tuple[dict[str, Any], str]] = {
    "checkerboard 1d": ({**_TILES, "dim": 1, "size": 512}, "a793d447a9265cdf"),
    "checkerboard 2d": ({**_TILES, "dim": 2, "size": 48}, "318da08e6a05e95f"),
    "checkerboard 3d": ({**_TILES, "dim": 3, "size": 16}, "57f0db31b5f176cf"),
    "checkerboard 1d hopping": ({**_HOPS, "dim": 1, "size": 512}, "2bae1b6316dd457a"),
    "checkerboard 2d hopping": ({**_HOPS, "dim": 2, "size": 32}, "7c1db6651a1e0f44"),
    "checkerboard 3d hopping": ({**_HOPS, "dim": 3, "size": 16}, "15c89c34fc2922ef"),
    "exact restricted": ({**_EVENTS, "hopping": 0.4, "waiting": 3}, "b7e2ae02ddb015bc"),
    "exact unrestricted": ({**_EVENTS, "model": "unrestricted"}, "7fb6231b4eabbb61"),
    "exact well-mixed": ({**_EVENTS, "model": "well-mixed"}, "ced830ea6d4f258e"),
    "exact herbivores": ({"model": "herbivores", "size": 10, "steps": 30, "regrowth": 5}, "4285ecaab23162bb"),
}


def digest(case: str, device: Device) -> str:
    sweep = make_sweep(read_options(CASES[case][0]))
    job = Job(sweep, range(5, 8), sweep.blank_records(sweep.points[0], 3))
    # Spread over a whole GPU, these few tiles would never make a lane take a second one.
    batch = open_batch(job, replace(device, multiprocessors=0))
    while not batch.advance(len(sweep.times)):
        pass
    found = hashlib.sha256()
    for counts in job.records.values():
        if counts.dtype.kind == "i":
            found.update(counts.astype("<i8").tobytes())
    for index in range(3):
        for occupation in batch.occupations(index):
            found.update(occupation.astype("<i4").tobytes())
    return found.hexdigest()[:16]


@cache
def verify(case: str, device: Device) -> None:
    if (found := digest(case, device)) != CASES[case][1]:
        raise RunError(
            f"the {device.backend} back end on {device.name} failed its known-answer check ({case}: got {found}, "
            f"expected {CASES[case][1]}), so it produces no data. See gpu-sllvm doctor, or take another --backend",
        )


def verify_for(point: Point, device: Device) -> None:
    """The check that runs the same kernel as a point does."""
    if point.method == "checkerboard":
        verify(f"checkerboard {point.dim}d{' hopping' * (point.hopping > 0)}", device)
    elif point.method == "exact":
        verify(f"exact {point.model}", device)
