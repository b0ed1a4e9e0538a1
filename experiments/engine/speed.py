"""The speeds and the memory of sweeps on a CPU, as docs/performance.md gives them.

    python experiments/engine/speed.py [SECTION ...]

It wants two idle cores and about ten minutes. A machine's speed drifts, so the two sides of a ratio take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
import observables_cost

import gpu_sllvm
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
TURNS = 3
REPLICAS_AND_TURNS = {"checkerboard": (4, TURNS), "exact": (1, 2)}  # of the comparisons within each method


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
    """Of a whole process, on one thread and with the widest vectors, unless something else is asked for."""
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


def seconds_in_sweep(options: Options) -> float:
    """CPU time without Python's start, which would hide a part of any difference between two sweeps."""
    began = time.process_time()
    gpu_sllvm.sweep(**options, backend="cpu", workers=1, quiet=True)
    return time.process_time() - began


def times_as_long(plain: Options, others: dict[str, Options], turns: int = TURNS) -> dict[str, float]:
    """Each of the other sweeps over the plain one. All take turns, and the fastest turn of each counts."""
    sweeps = [plain, *others.values()]
    plain_seconds, *seconds = np.min([[seconds_in_sweep(one) for one in sweeps] for _ in range(turns)], axis=0)
    return {label: own / plain_seconds for label, own in zip(others, seconds, strict=True)}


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
    for regime, steps in (("coexistence", 200), ("threshold", 500)):
        run = REGIMES[regime] | {"steps": steps, "every": steps // 5}
        same_sites = {f"{size}²": run | {"size": size, "replicas": (largest // size) ** 2} for size in (256, largest)}
        for label, ratio in times_as_long(run | {"replicas": largest**2 // SITES}, same_sites, turns=1).items():
            print(f"time per site, {regime}: {label} takes {ratio:.2f} × 1024²")


def memory() -> None:
    for count in (200, 2000):
        cost = sweep_cost({"steps": 6, "every": 1, "waiting": "1,2,3", "replicas": count, "workers": 2})
        print(f"{count} replicas of 1024² with three waiting times: {cost.peak_mib:.0f} MiB")


def spreading() -> None:
    options = {"size": 256, "start": "single-predator", "predation": 0.04222, "steps": 32_000, "replicas": 100_000}
    cost = sweep_cost(options | {"per_decade": 10})
    print(f"100,000 spreading runs on one core: {cost.cpu_seconds:.0f} s, {cost.peak_mib:.0f} MiB")


def checkpoints() -> None:
    """At the default interval the cost drowns in the noise, so it is measured far more often."""
    default_seconds, seconds = 60, 0.3
    options = {"size": 2048, "steps": 3000, "every": 200, "waiting": "200,400,1000", "replicas": 1}
    (ratio,) = times_as_long(options, {"often": options | {"checkpoint_every": seconds}}).values()
    share = ratio - 1
    print(f"a checkpoint each {seconds} s: {share:+.1%}, or {share * seconds / default_seconds:+.2%} at the default")


def dask() -> None:
    import distributed

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        cost = sweep_cost(REGIMES["threshold"] | {"replicas": 12, "scheduler": cluster.scheduler_address})
    share = cost.cpu_seconds / cost.wall_seconds
    print(f"the client of a Dask run is busy for {share:.0%} of {cost.wall_seconds:.0f} s")


def observables() -> None:
    observables_cost.main()


def reactions() -> None:
    """The restricted model written as reactions, which have a quarter of its rates."""
    rules = "A -> 0 @ mu; A B -> A A @ k; B 0 -> B B @ sigma"
    for method, (replicas, turns) in REPLICAS_AND_TURNS.items():
        for regime, options in REGIMES.items():
            run = {"method": method, "replicas": replicas, "steps": options["steps"], "every": options["every"]}
            rates = {"mu": 0.025 / 4, "k": options["predation"] / 4, "sigma": 1 / 4}
            written = run | {"reactions": rules, "rate": rates, "predators": 0.3, "prey": 0.3}
            (ratio,) = times_as_long(options | run, {"reactions": written}, turns - 1).values()
            print(f"{method}, {regime}: reactions have {1 / ratio:.2f} of the built-in model's speed", flush=True)


def environments() -> None:
    """In coexistence. The factors in time have a mean of 1, so that they leave about as many events."""
    steps = 1500
    rough = np.random.default_rng(0).uniform(0.5, 1, (1024, 1024))
    additions: dict[str, Options] = {
        "a ramp of predation": {"vary": {"predation": [[0, 0.9], [steps, 1.1]]}},
        "seasons of predation": {"vary": {"predation": [[0, 0.9], [50, 1.1], [100, 0.9]]}, "period": 100},
        "a map of predation from ½ to 1": {"map": {"predation": rough}},
        "such a map of every rate": {"map": dict.fromkeys(("death", "predation", "birth"), rough)},
    }
    for method, (replicas, turns) in REPLICAS_AND_TURNS.items():
        plain = REGIMES["coexistence"] | {"method": method, "replicas": replicas, "steps": steps}
        varied = {label: plain | addition for label, addition in additions.items()}
        for label, ratio in times_as_long(plain, varied, turns).items():
            print(f"{method}, {label}: {ratio - 1:+.0%}", flush=True)


SPEEDS = (checkerboard, exact, start_up, observables, reactions, environments)
LARGER_RUNS = (threads, sizes, memory, spreading, checkpoints, dask)
SECTIONS = {section.__name__: section for section in (*SPEEDS, *LARGER_RUNS)}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        if name not in SECTIONS:
            sys.exit(f"there is no section {name!r}; choose from: {', '.join(SECTIONS)}")
        began = time.perf_counter()
        # A command's peak memory counts that of the process which starts it, so each section gets a fresh one.
        with ProcessPoolExecutor(max_workers=1) as fresh_process:
            fresh_process.submit(SECTIONS[name]).result()
        print(f"({name} took {time.perf_counter() - began:.0f} s)", flush=True)
