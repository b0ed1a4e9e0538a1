"""An ESTIMATE of the CUDA kernel's speed, by counting. It needs no GPU; `gpu-sllvm benchmark` measures on one.

    pip install ".[test]" nvidia-cuda-nvdisasm
    python experiments/engine/cuda_cost.py

The disassembly gives the instructions of the scan for live tiles, of swapping tiles, and of one step. The real
kernel, run on the host through tests/cuda_on_host, tells how often a warp executes each. A scheduler issues one
instruction a cycle; the integer pipe takes two cycles for one, and the bit-count pipe eight. Latency is taken
as hidden, so this is an upper estimate.
"""

import ctypes
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests/cuda_on_host"))
os.environ["STAND_IN_GPUS"] = "1"

from gpu_sllvm.engines.checkerboard import cuda, cuda_setup
from gpu_sllvm.engines.methods import METHODS
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.options import read_options

# Architecture, multiprocessors, boost clock and memory bandwidth, as NVIDIA specifies the SXM boards.
GPUS = {"A100": ("sm_80", 108, 1.41e9, 1.555e12), "H100": ("sm_90", 132, 1.98e9, 3.35e12)}
# The predation rate, a time at which the activity is the average of the usual run, and the MCS to count.
REGIMES = {"coexistence": (0.25, 2500, 60), "threshold": (0.0422, 26_000, 280)}
SLOW_PIPE = ("POPC", "I2F", "F2I", "MUFU", "FLO")
INTEGER_PIPE = ("LOP3", "SHF", "SEL", "FSEL", "ISETP", "FSETP", "IADD3", "LEA", "PRMT", "MOV", "I2FP", "PLOP3", "VIADD")


def sections(cubin):
    """The opcodes of the scan, the loop's head, the swap and the step in `advance_2d`."""
    disassembler = next(Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvdisasm"), "nvdisasm")
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(cubin)
        text = subprocess.run([disassembler, "-c", file.name], capture_output=True, text=True, check=True).stdout
    code, labels = [], {}
    for line in re.split(r"\n\$__internal", text.split(".text.advance_2d:")[1])[0].splitlines():
        if label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = len(code)
        elif instruction := re.match(r"\s*/\*\w+\*/\s*(?:@\S+\s+)?(.*);", line):
            code.append(instruction[1])
    jumps = [(at, labels[to[1]]) for at, one in enumerate(code) if (to := re.match(r"BRA.*(\.L_x_\d+)", one))]
    (scan_end, scan), (loop_end, loop) = [(at, to) for at, to in jumps if to < at][:2]
    generator = next(at for at in range(loop, loop_end) if re.search("0x2daee0ad|0x326172a9", code[at]))
    step = max(at for at, _ in jumps if at < generator)
    swap, after_swap = next((at, to) for at, to in jumps if at > loop and at < to <= step)
    opcodes = [one.split()[0].split(".")[0] for one in code]
    return {
        "scan": opcodes[scan : scan_end + 1],
        "head": opcodes[loop : swap + 1] + opcodes[after_swap:step],
        "swap": opcodes[swap + 1 : after_swap],
        "step": opcodes[step : loop_end + 1],
    }


def count_on_host(predation, age, steps):
    """For each site-MCS: warp executions of each section, lane steps, and tiles visited."""
    plan = make_sweep(read_options({"predation": predation, "steps": age + steps, "every": age}))
    task = Task(plan.points[0], plan.sampling, range(1))
    batch = METHODS["checkerboard"].open_batch(task, Device("cpu"))
    while not batch.advance(2):
        pass
    device = Device("cuda", multiprocessors=1)
    tiles = cuda.CudaTiles(task, device)
    # Each warp gets the share that it has in a full batch.
    tiles._share, tiles._advancing_threads = cuda.FULL_SHARE, cuda.WARP * tiles.geometry.places // cuda.FULL_SHARE
    tiles.write(tiles.lattices, batch._tiles.lattices)
    first, last = (batch._schedule.phases_for(samples) for samples in (2, 3))
    phases = batch._schedule.phases(first, last)[1:-1]  # the whole windows

    library = cuda._module(device.index).library
    library.tallies.restype = ctypes.POINTER(ctypes.c_uint64 * 5)
    before = np.array(library.tallies().contents)
    tiles.run(phases, 0)
    warps, warp_steps, lane_steps, syncs, ballots = np.array(library.tallies().contents) - before
    scans, visits = warps * cuda.FULL_SHARE / cuda.WARP, len(phases) * tiles.geometry.places
    site_mcs = visits * 64 * phases["rates"][0, 0] / (plan.points[0].death / 4)
    found = {
        "scan": scans,
        "head": ballots - scans,
        "swap": syncs,
        "step": warp_steps,
        "lanes": lane_steps,
        "visits": visits,
    }
    return {name: value / site_mcs for name, value in found.items()} | {
        "events": 3 * 0.025 / 4 * batch.records["predator_count"][0, 1] / 2**20,
    }


def main():
    counts = {regime: count_on_host(*settings) for regime, settings in REGIMES.items()}
    for gpu, (arch, multiprocessors, clock, bandwidth) in GPUS.items():
        cubin, kernels = cuda_setup.compile_for(arch)
        registers, parts = kernels["advance_2d"]["registers"], sections(cubin)
        warps = min(64, 65536 // (32 * 8 * -(-registers // 8)) // 4 * 4)
        print(f"{gpu} ({arch}): {registers} registers, occupancy {warps}/64 warps")
        print("  instructions:", ", ".join(f"{name} {len(opcodes)}" for name, opcodes in parts.items()))
        for regime, count in counts.items():
            issued, integer, slow = (
                sum(count[name] * sum(not pipe or one in pipe for one in opcodes) for name, opcodes in parts.items())
                for pipe in ((), INTEGER_PIPE, SLOW_PIPE)
            )
            speed = 4 * multiprocessors * clock / max(issued, 2 * integer, 8 * slow)
            # A visit reads the tile and, between them, one resting tile. Only a live tile is written.
            moved = 32 * count["visits"] + 16 * (count["lanes"] - count["events"])
            print(
                f"  {regime}: lane use {count['lanes'] / count['step'] / 32:.0%}, "
                f"{32 * issued / count['events']:.0f} lane instructions an event, {moved:.3f} bytes a site-MCS; "
                f"estimate {speed:.1e} site-MCS/s, bandwidth limit {bandwidth / moved:.1e}",
            )


if __name__ == "__main__":
    main()
