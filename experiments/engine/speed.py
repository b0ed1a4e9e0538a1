"""Speed and memory of whole `gpu-sllvm sweep` processes, start-up and output included.

    python experiments/engine/speed.py [SECTION ...]

It wants two idle cores and about ten minutes. A machine's speed drifts, so the two sides of a ratio take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median

from gpu_sllvm.benchmark import measure
from gpu_sllvm.engines.protocol import Device

COMMAND = [sys.executable, "-m", "gpu_sllvm"]
RUNS = {"coexistence": {"predation": 0.25, "steps": 3000}, "threshold": {"predation": 0.0422, "steps": 100_000}}


def timed(arguments):
    """Wall seconds, CPU seconds and peak MiB."""
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(arguments, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def process_seconds(**options):
    with tempfile.TemporaryDirectory() as folder:
        options = {"backend": "cpu", "workers": 1, "output": Path(folder, "a.h5")} | options
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        return timed([*COMMAND, "sweep", "--quiet", *flags])


def literal_speed():
    return measure({"method": "exact", "steps": 1000, "every": 1000}, Device("cpu"), 0.7, "literal")["speed"]


def times_literal(seconds, work, turns=1):
    """The speed of a run as a multiple of the literal algorithm's just before and after it."""
    baselines, found = [literal_speed()], []
    for _ in range(turns):
        speed = work / seconds()
        baselines.append(literal_speed())
        found.append(speed / mean(baselines[-2:]))
    return median(found)


def time_ratio(options, other, turns):
    return median(process_seconds(**options | other)[0] / process_seconds(**options)[0] for _ in range(turns))


def process_ratio(turns, **options):
    work = 2**20 * options["steps"] * options["replicas"]
    return times_literal(lambda: process_seconds(**options, every=options["steps"] // 30)[0], work, turns)


def ratios():
    print(f"literal algorithm: {literal_speed():.3g} site-MCS/s")
    for regime, options in RUNS.items():
        one, four = process_ratio(5, **options, replicas=1), process_ratio(2, **options, replicas=4)
        exact = process_ratio(2, **options, replicas=1, method="exact")
        print(f"{regime}, × literal: one replica {one:.0f}, four replicas {four:.0f}, exact method {exact:.0f}")
    print(f"--help: {median(timed([*COMMAND, '--help'])[0] for _ in range(9)):.2f} s")


def threads():
    for label, options in (
        ("16 replicas of 1024²", {"replicas": 16}),
        ("one 4096² lattice", {"size": 4096, "replicas": 1}),
    ):
        gain = time_ratio(options | {"steps": 3000, "every": 100, "workers": 2}, {"workers": 1}, 2)
        print(f"two threads, {label}: {gain:.2f} × one")


def sizes():
    for regime, steps in (("coexistence", 300), ("threshold", 1000)):
        options = RUNS[regime] | {"steps": steps, "every": steps // 5}
        seconds = {
            size: process_seconds(**options, size=size, replicas=(8192 // size) ** 2)[0] for size in (256, 1024, 8192)
        }
        print(
            f"time per site, {regime}:",
            ", ".join(f"{size}² {one / seconds[1024]:.2f}" for size, one in seconds.items()),
        )


def sampling():
    for regime, options in RUNS.items():
        sparse = options | {"replicas": 4 if regime == "coexistence" else 1, "every": options["steps"]}
        cost = time_ratio(sparse, {"every": 200, "waiting": "200,400,1000,2000"}, 7) - 1
        print(f"sampling every 200 MCS with four waiting times, {regime}: {cost:+.1%}")


def checkpoints():
    """At the default of 60 s the cost drowns in the noise, so it is measured 200 times as often."""
    options = {"size": 2048, "steps": 3000, "every": 200, "waiting": "200,400,1000", "replicas": 1}
    cost = time_ratio(options, {"checkpoint_every": 0.3}, 3) - 1
    print(f"a checkpoint each 0.3 s: {cost:+.1%}, which is {cost / 200:+.2%} at the default")


def replicas():
    for count in (200, 2000):
        seconds, _, memory = process_seconds(steps=40, every=2, waiting="10,20,30", replicas=count, workers=2)
        print(f"{count} replicas of 1024², three waiting times: {seconds:.1f} s, {memory:.0f} MiB")
    options = {"size": 256, "start": "single-predator", "predation": 0.04222, "steps": 32_000, "replicas": 100_000}
    for sampled in ({"per_decade": 10}, {"every": 50}):
        seconds, _, memory = process_seconds(**options | sampled)
        print(f"100,000 spreading runs on one core, {sampled}: {seconds:.0f} s, {memory:.0f} MiB")


def dask():
    import distributed

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        wall, busy, _ = process_seconds(
            **RUNS["threshold"],
            per_decade=20,
            replicas=12,
            scheduler=cluster.scheduler_address,
        )
    print(f"the client of a Dask run is busy for {busy / wall:.0%} of {wall:.0f} s")


SECTIONS = {one.__name__: one for one in (ratios, threads, sizes, sampling, checkpoints, replicas, dask)}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
