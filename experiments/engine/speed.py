"""Speed and memory of whole `gpu-sllvm sweep` processes, start-up and output included.

    python experiments/engine/speed.py [SECTION ...]

It wants two idle cores and about ten minutes. A machine's speed drifts, so the two sides of a ratio take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

from gpu_sllvm.benchmark import measure
from gpu_sllvm.engines import native
from gpu_sllvm.engines.protocol import Device

Options = dict[str, Any]

COMMAND = [sys.executable, "-m", "gpu_sllvm"]
SITES = 1024**2
REGIMES: dict[str, Options] = {
    "coexistence": {"predation": 0.25, "steps": 3000, "every": 100, "replicas": 10},
    "threshold": {"predation": 0.0422, "steps": 100_000, "every": 4000, "replicas": 4},
}
TURNS = 3  # a ratio is the median of this many


class Cost(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    peak_mib: float


def cost_of(arguments: list[str], environment: dict[str, str] | None = None) -> Cost:
    began = time.perf_counter()
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, env=os.environ | (environment or {}))
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), arguments)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def sweep_cost(options: Options, vectors: str | None = None) -> Cost:
    """On one thread and with the widest vectors, unless something else is asked for."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"backend": "cpu", "workers": 1, "output": Path(folder, "a.h5")} | options
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        environment = {"GPU_SLLVM_VECTORS": vectors or native.instruction_set()}
        return cost_of([*COMMAND, "sweep", "--quiet", *flags], environment)


def literal_speed() -> float:
    """In site-MCS for each CPU second."""
    options = {"method": "exact", "steps": 1000, "every": 1000}
    return float(measure(options, Device("cpu"), seconds=0.7, kernel="literal")["speed"])


def times_literal(cpu_seconds: Callable[[], float], site_mcs: float, turns: int) -> float:
    """The speed of a run as a multiple of the literal algorithm's just before and after it."""
    ratios = []
    before = literal_speed()
    for _ in range(turns):
        speed = site_mcs / cpu_seconds()
        after = literal_speed()
        ratios.append(speed / mean([before, after]))
        before = after
    return median(ratios)


def sweep_times_literal(options: Options, vectors: str | None = None, turns: int = TURNS) -> float:
    site_mcs = SITES * options["steps"] * options["replicas"]
    return times_literal(lambda: sweep_cost(options, vectors).cpu_seconds, site_mcs, turns)


def added_share(options: Options, addition: Options) -> float:
    """The share of CPU time that more options add to a sweep."""
    ratios = [sweep_cost(options | addition).cpu_seconds / sweep_cost(options).cpu_seconds for _ in range(TURNS)]
    return median(ratios) - 1


def checkerboard() -> None:
    print(f"literal algorithm: {literal_speed():.3g} site-MCS/s")
    wide_vectors = [name for name in native.usable_instruction_sets() if name != "portable"]
    for vectors in wide_vectors or ["portable"]:
        for regime, options in REGIMES.items():
            print(f"{vectors}, {regime}: {sweep_times_literal(options, vectors):.0f} × literal", flush=True)


def exact() -> None:
    for regime, options in REGIMES.items():
        ratio = sweep_times_literal(options | {"method": "exact", "replicas": 1}, turns=1)
        print(f"exact method, {regime}: {ratio:.0f} × literal")


def start_up() -> None:
    empty_sweep = median(sweep_cost({"steps": 0, "replicas": 1}).cpu_seconds for _ in range(TURNS))
    help_page = median(cost_of([*COMMAND, "--help"]).cpu_seconds for _ in range(TURNS))
    print(f"a sweep of no steps: {empty_sweep:.2f} s; --help: {help_page:.2f} s")


def threads() -> None:
    cases = {"16 replicas of 1024²": {"replicas": 16}, "one 4096² lattice": {"size": 4096, "replicas": 1}}
    for label, case in cases.items():
        options = REGIMES["coexistence"] | case
        gain = sweep_cost(options).wall_seconds / sweep_cost(options | {"workers": 2}).wall_seconds
        print(f"two threads, {label}: {gain:.2f} × one")


def sizes() -> None:
    largest = 8192
    for regime, steps in (("coexistence", 300), ("threshold", 1000)):
        seconds = {}
        for size in (256, 1024, largest):
            same_sites = {"size": size, "replicas": (largest // size) ** 2, "steps": steps, "every": steps // 5}
            seconds[size] = sweep_cost(REGIMES[regime] | same_sites).cpu_seconds
        for size in (256, largest):
            print(f"time per site, {regime}: {size}² takes {seconds[size] / seconds[1024]:.2f} × 1024²")


def sampling() -> None:
    options = REGIMES["coexistence"] | {"replicas": 4}
    additions: list[Options] = [{"waiting": "200,400,1000,2000"}, {"patch": 32}, {"correlations": "1000:3000:100"}]
    for addition in additions:
        print(f"coexistence with {addition}: {added_share(options, addition):+.0%}")


def checkpoints() -> None:
    """At the default interval the cost drowns in the noise, so it is measured far more often."""
    default_seconds, seconds = 60, 0.3
    options = {"size": 2048, "steps": 3000, "every": 200, "waiting": "200,400,1000", "replicas": 1}
    share = added_share(options, {"checkpoint_every": seconds})
    print(f"a checkpoint each {seconds} s: {share:+.1%}, or {share * seconds / default_seconds:+.2%} at the default")


def replicas() -> None:
    for count in (200, 2000):
        cost = sweep_cost({"steps": 40, "every": 2, "waiting": "10,20,30", "replicas": count, "workers": 2})
        print(f"{count} replicas of 1024², three waiting times: {cost.wall_seconds:.1f} s, {cost.peak_mib:.0f} MiB")
    options = {"size": 256, "start": "single-predator", "predation": 0.04222, "steps": 32_000, "replicas": 100_000}
    for samples in ({"per_decade": 10}, {"every": 50}):
        cost = sweep_cost(options | samples)
        print(f"100,000 spreading runs on one core, {samples}: {cost.wall_seconds:.0f} s, {cost.peak_mib:.0f} MiB")


def dask() -> None:
    import distributed

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        cost = sweep_cost(REGIMES["threshold"] | {"replicas": 12, "scheduler": cluster.scheduler_address})
    print(
        f"the client of a Dask run is busy for {cost.cpu_seconds / cost.wall_seconds:.0%} of {cost.wall_seconds:.0f} s",
    )


SECTIONS = {
    section.__name__: section
    for section in (checkerboard, exact, start_up, threads, sizes, sampling, checkpoints, replicas, dask)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        if name not in SECTIONS:
            sys.exit(f"there is no section {name!r}; choose from: {', '.join(SECTIONS)}")
        SECTIONS[name]()
