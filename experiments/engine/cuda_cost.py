"""An ESTIMATE of whole sweeps on a GPU. It needs none; `make gpu-check` measures the same sweeps on one.

    pip install ".[test]" nvidia-cuda-nvdisasm
    python experiments/engine/cuda_cost.py [BOARD ...]

Each sweep really runs, from its options to its file, on a modelled GPU whose launches take the time that their
instructions need. cuda_counts.py counts those, and cuda_model.py is the GPU. It wants an idle machine for two minutes.
"""

import sys
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

sys.path.append(str(Path(__file__).parents[2] / "tests"))

import cuda_counts
from cuda_model import Board, Costs, ModelledGpu
from cuda_on_host.machine import plugged_in
from gpu_sweeps import README, REGIMES, Timing, sweeps_in, timed

from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.checkerboard import cuda_tuning
from gpu_sllvm.engines.protocol import Gpu

# Multiprocessors, boost clock and memory bandwidth, as NVIDIA specifies the SXM boards.
BOARDS = {"A100": Board("sm_80", 108, 1.41e9, 1.555e12), "H100": Board("sm_90", 132, 1.98e9, 3.35e12)}
# One hitch of the host can make a brief sweep half as long again, so it counts with the median of several turns.
BRIEF_SECONDS, FURTHER_TURNS = 0.7, 6


def describe_kernel(costs: Costs) -> None:
    print(f"  {costs.registers} registers, {4 * costs.resident_blocks} warps on a multiprocessor")
    print("  instructions:", ", ".join(f"{name} {len(opcodes)}" for name, opcodes in costs.sections.items()))
    for regime in REGIMES:
        warps = cuda_counts.warps_in(regime, cuda_counts.window_of(regime), Gpu().full_share)
        print(f"  {regime}: {warps.live_share:.0%} of the tiles live, {warps.lane_use:.0%} of the lanes begin a round")


def estimate(gpu: ModelledGpu, options: dict[str, Any]) -> tuple[Timing, float]:
    """The whole sweep, and the seconds in which the device works."""
    gpu.is_waited_for = False
    timed(options)  # works out the cost of each launch, which is no time of the host's
    gpu.is_waited_for, gpu.busy_seconds = True, 0.0
    timings = [timed(options)]
    busy_seconds = gpu.busy_seconds
    if timings[0].seconds < BRIEF_SECONDS:
        timings += [timed(options) for _ in range(FURTHER_TURNS)]
    return Timing(median(timing.seconds for timing in timings), timings[0].site_mcs), busy_seconds


def describe_sweeps(gpu: ModelledGpu) -> None:
    for regime in REGIMES:
        for label, options in sweeps_in(regime).items():
            timing, busy = estimate(gpu, options)
            print(
                f"  {regime}, {label}: {timing.speed:.2g} site-MCS/s in {timing.seconds:.3g} s; "
                f"the device alone {timing.site_mcs / busy:.2g}",
                flush=True,
            )
    timing, _ = estimate(gpu, README)
    print(f"  the README's command: {timing.seconds / 60:.2g} minutes, {gpu.peak[0] / 2**20:.0f} MiB on the device")


def main() -> None:
    for name in sys.argv[1:] or BOARDS:
        print(f"{name} ({BOARDS[name].arch}), all estimated")
        costs = Costs(BOARDS[name])
        describe_kernel(costs)
        # A process checks and tunes a GPU once. The model could not pass the one, and would flatter the other.
        with (
            plugged_in(ModelledGpu(costs)) as gpu,
            mock.patch.object(known_answers, "verify"),
            mock.patch.object(cuda_tuning, "_best_shares", return_value=(Gpu().full_share, Gpu().least_share)),
        ):
            describe_sweeps(gpu)


if __name__ == "__main__":
    main()
