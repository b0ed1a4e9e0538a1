"""Which back ends exist, which method each runs, and how to open a batch on one."""

import logging
import os
import platform
from collections.abc import Sequence

from gpu_sllvm.engines import native
from gpu_sllvm.engines.checkerboard import cuda, cuda_setup
from gpu_sllvm.engines.checkerboard.batch import CheckerboardBatch
from gpu_sllvm.engines.checkerboard.cpu import CpuTiles
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.checkerboard.numpy_tiles import NumpyTiles
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.engines.checkerboard.window import windows
from gpu_sllvm.engines.events import EventBatch
from gpu_sllvm.engines.mean_field import MeanFieldBatch
from gpu_sllvm.engines.protocol import Batch, Device, Job
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.sweep import Sweep

log = logging.getLogger(__name__)

TILES: dict[str, type[Tiles]] = {"cuda": cuda.CudaTiles, "cpu": CpuTiles, "numpy": NumpyTiles}
BACKENDS_OF = {"checkerboard": tuple(TILES), "exact": ("cpu",), "mean-field": ("numpy", "cpu")}


def usable_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def devices_of(backend: str, gpus: Sequence[int] = ()) -> list[Device]:
    """Raises InputError, with the cure, for a back end that is absent."""
    if backend == "cuda":
        found = cuda_setup.devices()
        if gpus and max(gpus) >= len(found):
            raise InputError(f"there is no GPU {max(gpus)}; --devices takes 0 to {len(found) - 1} here")
        return [cuda.with_free_memory(found[index]) for index in gpus or range(len(found))]
    vectors = f" {native.instruction_set()}" if backend == "cpu" else ""
    return [Device(backend, name=platform.machine() + vectors)]


def has_gpu() -> bool:
    try:
        return bool(cuda_setup.devices())
    except InputError:
        return False


def choose_devices(method: str, backend: str = "auto", gpus: Sequence[int] = ()) -> list[Device]:
    """The devices of the back end that was asked for, or else of the fastest that is there."""
    if gpus and backend not in ("auto", "cuda"):
        raise InputError(f"--devices names GPUs, which --backend {backend} does not use")
    asked = f"--backend {backend}" if backend != "auto" else "--devices" if gpus else ""
    backend = "cuda" if gpus else backend
    if asked and backend not in BACKENDS_OF[method]:
        raise InputError(f"{asked} cannot run the {method} method; use --backend {BACKENDS_OF[method][0]}")
    *faster, last = [backend] if asked else BACKENDS_OF[method]
    for candidate in faster:
        try:
            return devices_of(candidate)
        except InputError as absent:
            # Having no GPU is ordinary. Having one that lies idle, or no compiled kernels, deserves a warning.
            is_ordinary = candidate == "cuda" and not os.access("/dev/nvidiactl", os.F_OK)
            log.log(
                logging.INFO if is_ordinary else logging.WARNING,
                "not using the %s back end: %s",
                candidate,
                absent,
            )
    try:
        return devices_of(last, gpus)
    except InputError as absent:
        raise InputError(f"{asked or f'the {method} method'} is not available: {absent}") from None


def check_runnable(sweep: Sweep, point: Point) -> None:
    """Raises InputError where a point is past a limit of its engine."""
    if point.method == "checkerboard":
        Schedule(sweep, point, windows(point))


def open_batch(job: Job, device: Device) -> Batch:
    if job.point.method == "checkerboard":
        return CheckerboardBatch(job, TILES[device.backend](job, device))
    return MeanFieldBatch(job) if job.point.method == "mean-field" else EventBatch(job)


def state_bytes(sweep: Sweep, point: Point) -> int:
    """Roughly the memory of one replica."""
    waiting_times = len(sweep.sampling.waiting)
    if point.method == "checkerboard":
        return point.sites // 8 * (2 + waiting_times)
    return 0 if sweep.is_mean_field else sweep.model.bytes_in_use(point) + 2 * waiting_times * point.sites


def full_batch(sweep: Sweep, point: Point, device: Device) -> int:
    """The fewest replicas that use a device well."""
    if device.backend == "cuda":
        return cuda.full_batch(device, Geometry.of(point), len(sweep.sampling.waiting))
    return max(1, 2**18 // point.sites) if point.method == "checkerboard" else 1
