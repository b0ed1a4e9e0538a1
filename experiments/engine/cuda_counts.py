"""Counts what a warp of the two-dimensional kernel costs, for cuda_cost.py.

The disassembly gives the instructions of each section of the kernel. The real kernel, run on the host through
tests/cuda_on_host, tells how often each warp executes each section.
"""

import ctypes
import re
import subprocess
import sysconfig
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from cuda_on_host.machine import Machine, plugged_in
from cuda_on_host.runners import Shim

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import backends
from gpu_sllvm.engines.checkerboard import cuda_setup
from gpu_sllvm.engines.checkerboard.cpu import CpuTiles
from gpu_sllvm.engines.checkerboard.cuda import CudaTiles
from gpu_sllvm.engines.checkerboard.cuda_device import WARP
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.engines.checkerboard.window import windows
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.engines.task import Task
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.restricted import Restricted

# A scheduler issues one instruction a cycle. The integer pipe takes two cycles for one, and the slow pipe eight.
INTEGER_PIPE = ("LOP3", "SHF", "SEL", "FSEL", "ISETP", "FSETP", "IADD3", "LEA", "PRMT", "MOV", "I2FP", "PLOP3", "VIADD")
SLOW_PIPE = ("POPC", "I2F", "F2I", "MUFU", "FLO")
INTEGER_CYCLES, SLOW_CYCLES = 2, 8

# The predation rate, and a time at which the activity is the average of the usual run.
AGES = {"coexistence": (0.25, 2500), "threshold": (0.0422, 26_000)}
DEATH_PER_MCS = Restricted().death / 4
SECTIONS = ("start", "head", "refill", "scan", "round")

# As `Tally` in tests/cuda_on_host/shim.h. The first ballot finds the idle lanes, and the second the live tiles.
BALLOT = [("line", "u4"), ("calls", "u4"), ("votes", "u4")]
TALLY = np.dtype([("idle", BALLOT), ("live", BALLOT), ("syncs", "u4")])
SYNCS_PER_REFILL = 2


@dataclass(frozen=True)
class Listing:
    """One kernel's machine code."""

    opcodes: list[str]
    jumps: list[tuple[int, int]]  # from which instruction to which


def listing(cubin: bytes, kernel: str) -> Listing:
    disassembler = next(Path(sysconfig.get_path("purelib")).glob("nvidia/*/bin/nvdisasm"), "nvdisasm")
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(cubin)
        text = subprocess.run([disassembler, "-c", file.name], capture_output=True, text=True, check=True).stdout
    from_its_start = text.split(f".text.{kernel}:")[1]
    own_lines = re.split(r"\n\$__internal|\n//-----", from_its_start)[0].splitlines()
    instructions: list[str] = []
    labels = {}
    for line in own_lines:
        if label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = len(instructions)
        elif instruction := re.match(r"\s*/\*\w+\*/\s*(?:@\S+\s+)?(.*);", line):
            instructions.append(instruction[1])
    jumps = []
    for position, text in enumerate(instructions):
        if jump := re.match(r"BRA.*(\.L_x_\d+)", text):
            jumps.append((position, labels[jump[1]]))
    return Listing([re.split(r"[. ]", text)[0] for text in instructions], jumps)


def sections(code: Listing) -> dict[str, list[str]]:
    """The opcodes of each section of `advance`. Its inner loop is the scan for live tiles, its outer the rounds."""
    loops = [(target, source + 1) for source, target in code.jumps if target < source]
    (scan, after_scan), (head, after_round) = loops[:2]
    around_scan = [(source + 1, target) for source, target in code.jumps if head < source < scan < after_scan <= target]
    refill, after_refill = next(jump for jump in around_scan if jump[1] < after_round)
    opcodes = code.opcodes
    return {
        "start": opcodes[:head],
        "head": opcodes[head:refill],
        "refill": opcodes[refill:scan] + opcodes[after_scan:after_refill],
        "scan": opcodes[scan:after_scan],
        "round": opcodes[after_refill:after_round],
    }


def cycles_by_pipe(opcodes: list[str]) -> list[int]:
    """Of issuing, of the integer pipe, and of the slow pipe. They work at once, so the busiest sets the time."""
    integer = sum(opcode in INTEGER_PIPE for opcode in opcodes)
    slow = sum(opcode in SLOW_PIPE for opcode in opcodes)
    return [len(opcodes), INTEGER_CYCLES * integer, SLOW_CYCLES * slow]


@cache
def aged(regime: str) -> tuple[Task, Array, Array]:
    """A replica of 1024² at the regime's age: its task, its words, and its next two phases, which are whole ones."""
    predation, age = AGES[regime]
    point = Restricted(size=1024, predation=predation, method="checkerboard")
    task = Task(point, Sampling(steps=2 * age, every=age), range(1))
    schedule = Schedule(point, task.sampling, windows(point))
    tiles = CpuTiles(task, Device("cpu"))
    tiles.start_randomly(point)
    done = schedule.phases_for(samples=2)
    tiles.run(schedule.phases(0, done + 1))
    return task, tiles.lattices, schedule.phases(done + 1, done + 3)


def window_of(regime: str) -> float:
    _, _, phases = aged(regime)
    return float(phases["rates"][0, 0] / DEATH_PER_MCS)


@dataclass(frozen=True)
class Warps:
    """Some warps in one phase."""

    executions: Array  # [warp, section]
    live_share: float  # of the tiles
    lane_use: float  # the share of the lanes that begin a round with a tile


@cache
def warps_in(regime: str, mcs: float, share: int) -> Warps:
    """In a phase of that length, each testing that many tiles."""
    task, words, phases = aged(regime)
    phase = phases[:1].copy()
    phase["rates"] *= mcs / window_of(regime)
    shim = Shim(cuda_setup.source(), cuda_setup.OPTIONS)
    with plugged_in(Machine(lambda *_: shim, multiprocessors=1000)):  # so many that the least share holds
        (device,) = backends.devices_of("cuda")
        tiles = CudaTiles(task, replace(device, gpu=replace(device.gpu, least_share=share)))
        tiles.write(tiles.lattices, words)
        tiles.run(phase)
    count = tiles.geometry.places // share
    shim.library.tallies.restype = ctypes.c_void_p
    tally = np.frombuffer(ctypes.string_at(shim.library.tallies(), count * TALLY.itemsize), TALLY)

    heads = tally["idle"]["calls"]
    rounds = heads - 1  # the last head only returns
    refills = tally["syncs"] // SYNCS_PER_REFILL + 1
    executions = np.stack([np.ones(count), heads, refills, tally["live"]["calls"], rounds], axis=1)
    live = int(tally["live"]["votes"].sum())
    going_on = int((WARP * heads - tally["idle"]["votes"]).sum())
    return Warps(executions, live / tiles.geometry.places, (live + going_on) / (WARP * int(rounds.sum())))
