"""Lets a GPU choose, by timing them, the two settings that change no bit and that no count of instructions can.

A warp with many tiles to test keeps its lanes busy to the end. But a full batch then outgrows the cache, and a small
batch has too few warps to hide the wait for memory. Where the balance lies depends on the device.
"""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from time import perf_counter

from gpu_sllvm.engines.checkerboard.cuda import CudaTiles, full_batch
from gpu_sllvm.engines.checkerboard.geometry import Geometry
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.tiles import Columns
from gpu_sllvm.engines.checkerboard.window import windows
from gpu_sllvm.engines.protocol import STREAMS_PER_GPU, Device, DeviceMemoryError
from gpu_sllvm.engines.task import Task
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.restricted import Restricted

log = logging.getLogger(__name__)

FULL_SHARES = (256, 512, 1024, 2048)
LEAST_SHARES = (64, 128, 256)
SMALL_BATCH_SHARE = 32  # a trial of the least share has this many tiles for each warp that the device can hold
POINT = Restricted(size=256, predation=0.25, method="checkerboard")
TRIAL = Task(POINT, Sampling(steps=1000, every=1000), range(1))
TRIAL_PHASES = 24


def _seconds_per_replica(device: Device, replicas: int, streams: int) -> float:
    """Of a short run in coexistence, on that many streams at once. A first run warms the device up."""
    phases = Schedule(POINT, TRIAL.sampling, windows(POINT)).phases(0, TRIAL_PHASES)
    task = replace(TRIAL, replicas=range(replicas))
    batches = [CudaTiles(task, replace(device, stream=stream)) for stream in range(streams)]
    for tiles in batches:
        tiles.start_randomly(POINT)
        tiles.run(phases)
    with ThreadPoolExecutor(streams) as threads:
        began = perf_counter()
        list(threads.map(lambda tiles: tiles.run(phases), batches))
        return (perf_counter() - began) / replicas


def _replicas(device: Device, share: int) -> int:
    """Those of the trial that give each resident warp that many tiles."""
    sized = replace(device, gpu=replace(device.gpu, full_share=share))
    return full_batch(sized, Geometry.of(POINT), Columns.of(TRIAL))


@cache
def _best_shares(device: Device) -> tuple[int, int]:
    def with_full_batches(share: int) -> float:
        return _seconds_per_replica(device, _replicas(device, share), STREAMS_PER_GPU)

    def with_a_small_batch(share: int) -> float:
        trying = replace(device, gpu=replace(device.gpu, least_share=share))
        return _seconds_per_replica(trying, _replicas(device, SMALL_BATCH_SHARE), 1)

    return min(FULL_SHARES, key=with_full_batches), min(LEAST_SHARES, key=with_a_small_batch)


def tuned(device: Device) -> Device:
    """The device with its fastest settings. Each GPU is timed once in a process."""
    try:
        full_share, least_share = _best_shares(device)
    except DeviceMemoryError:
        log.warning("GPU %d has too little memory to be tuned, and keeps the default settings", device.index)
        return device
    return replace(device, gpu=replace(device.gpu, full_share=full_share, least_share=least_share))
