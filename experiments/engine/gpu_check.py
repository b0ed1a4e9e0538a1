"""Proves and measures the `cuda` back end on a real GPU, and prints a short report. `make gpu-check` runs this.

    python experiments/engine/gpu_check.py [--rehearse]

A rehearsal needs no GPU. It takes the same steps on the stand-in of tests/cuda_on_host, with tiny sweeps.
"""

import argparse
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from gpu_sweeps import README, REGIMES, sweeps_in, timed

import gpu_sllvm
from gpu_sllvm.engines import backends
from gpu_sllvm.engines.checkerboard import cuda_setup, cuda_tuning
from gpu_sllvm.errors import InputError, RunError

ROOT = Path(__file__).parents[2]
Options = dict[str, Any]
Resize = Callable[[Options], Options]
FILES_WITH_GPU_TESTS = ("tests/test_cuda.py", "tests/test_checkerboard_reactions.py")

# A quench through both regimes, with every observable that the kernels count.
LONG_RUN: Options = README | {"size": 1024, "replicas": 2, "patch": 100, "correlations": [0, 1000]}
TINY: Options = {"size": 16, "steps": 4, "every": 2, "per_decade": None, "replicas": 2, "waiting": [2]}


def tiny(options: Options) -> Options:
    smaller = {"burn_in": 2, "patch": 3, "correlations": [2]}
    return options | TINY | {name: value for name, value in smaller.items() if name in options}


def machine(_: Resize) -> Iterator[str]:
    cupy = cuda_setup.import_cupy()
    major, minor = cupy.cuda.nvrtc.getVersion()
    yield f"gpu-sllvm {version('gpu-sllvm')}, Python {platform.python_version()}, {platform.platform()}"
    yield f"CuPy {cupy.__version__}, NVRTC {major}.{minor}, driver {cupy.cuda.runtime.driverGetVersion()}"
    for device in backends.devices_of("cuda"):
        gpu = cuda_tuning.tuned(device).gpu
        yield (
            f"GPU {device.index}: {device.name}, {gpu.resident_warps['advance_2d']} resident warps; "
            f"it chose a full share of {gpu.full_share} tiles and a least share of {gpu.least_share}"
        )


def tests(_: Resize) -> Iterator[str]:
    command = [sys.executable, "-m", "pytest", "-q", *FILES_WITH_GPU_TESTS, "-k", "real_gpu or a_gpu_gives"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    summary = done.stdout.strip().splitlines()[-1]
    if done.returncode or "skipped" in summary:
        print(done.stdout, done.stderr, file=sys.stderr)
        raise RunError(summary)
    yield summary


def bits(resize: Resize) -> Iterator[str]:
    options = resize(LONG_RUN)
    on_gpu, on_cpu = (gpu_sllvm.sweep(**options, backend=backend, quiet=True) for backend in ("cuda", "cpu"))
    for name in on_cpu:
        if np.asarray(on_gpu[name]).tobytes() != np.asarray(on_cpu[name]).tobytes():
            raise RunError(f"{name} differs between the GPU and the CPU")
    steps = options["burn_in"] + options["steps"]
    yield f"{steps:,} MCS on {options['size']}² give the CPU's bits in every array"


def speed(resize: Resize) -> Iterator[str]:
    timed(resize(sweeps_in("coexistence")["one point of 8 replicas"]))  # takes the costs that a process has once
    for regime in REGIMES:
        for label, options in sweeps_in(regime).items():
            timing = timed(resize(options))
            yield f"{regime}, {label}: {timing.speed:.2g} site-MCS/s in {timing.seconds:.3g} s"
    yield f"the README's command: {timed(resize(README)).seconds:.3g} s"


def rehearse_on_the_stand_in() -> None:
    """Starts this script again, since the stand-in has to be there when Python starts."""
    stand_in = str(ROOT / "tests" / "cuda_on_host")
    if os.environ.get("PYTHONPATH") != stand_in:
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | {"PYTHONPATH": stand_in})


def main() -> int:
    parser = argparse.ArgumentParser(description="Prove and measure the cuda back end.")
    parser.add_argument("--rehearse", action="store_true", help="without a GPU, on the stand-in and with tiny sweeps")
    resize: Resize = dict
    if parser.parse_args().rehearse:
        rehearse_on_the_stand_in()
        resize = tiny
    try:
        backends.devices_of("cuda")
    except InputError as absent:
        print(f"There is nothing to check: {absent}", file=sys.stderr)
        return 2

    print("Please send back this report.\n")
    has_failed = False
    for step in (machine, tests, bits, speed):
        try:
            for line in step(resize):
                print(f"{step.__name__:8} {line}", flush=True)
        except (InputError, RunError) as error:
            print(f"{step.__name__:8} FAILED: {error}", flush=True)
            has_failed = True
    print("\nSomething FAILED." if has_failed else "\nAll is well.")
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
