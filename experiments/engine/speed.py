"""Speed and memory of whole `gpu-sllvm sweep` processes, start-up and output included.

    python experiments/engine/speed.py [SECTION ...]

It wants two idle cores and about ten minutes. Each time is the best of a few, since other load only adds to it.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "gpu_sllvm"]
RUNS = {"coexistence": {"predation": 0.25, "steps": 3000}, "threshold": {"predation": 0.0422, "steps": 100_000}}


def timed(arguments, repeats=3, env=()):
    """Wall seconds, CPU seconds and peak MiB of the quickest repeat."""
    found = []
    for _ in range(repeats):
        began = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, env={**os.environ, **dict(env)})
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, arguments
        found.append((time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(found)


def process_seconds(repeats=3, env=(), **options):
    with tempfile.TemporaryDirectory() as folder:
        options = {"backend": "cpu", "workers": 1, "output": Path(folder, "a.h5")} | options
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        return timed([*COMMAND, "sweep", "--quiet", "--overwrite", *flags], repeats, env)


def literal_speed():
    rows = json.loads(subprocess.check_output([*COMMAND, "benchmark", "--json", "--seconds=1"]))
    return max(row["speed"] for row in rows if row["method"] == "literal")


def ratios():
    literal = literal_speed()
    print(f"literal algorithm: {literal:.3g} site-MCS/s")
    for regime, options in RUNS.items():
        for label, more in (
            ("one replica", {"replicas": 1}),
            ("four replicas", {"replicas": 4}),
            ("exact", {"replicas": 1, "method": "exact"}),
        ):
            seconds = process_seconds(
                5 if label == "one replica" else 2, **options | more, every=options["steps"] // 30
            )[0]
            print(f"{regime}, {label}: {2**20 * options['steps'] * more['replicas'] / seconds / literal:.0f} × literal")
    print(f"--help: {timed([*COMMAND, '--help'], 9)[0]:.2f} s")


def threads():
    for label, options in (
        ("16 replicas of 1024²", {"replicas": 16}),
        ("one 4096² lattice", {"size": 4096, "replicas": 1}),
    ):
        one, two = (process_seconds(2, **options, steps=3000, every=100, workers=workers)[0] for workers in (1, 2))
        print(f"two threads, {label}: {one / two:.2f} × one")


def sizes():
    for regime, steps in (("coexistence", 500), ("threshold", 4000)):
        options = RUNS[regime] | {"steps": steps, "every": steps // 5}
        seconds = {
            size: process_seconds(1, **options, size=size, replicas=(8192 // size) ** 2)[0]
            for size in (256, 1024, 4096, 8192)
        }
        print(
            f"time per site, {regime}:",
            ", ".join(f"{size}² {one / seconds[1024]:.2f}" for size, one in seconds.items()),
        )


def sampling():
    for regime, options in RUNS.items():
        options = options | {"replicas": 4 if regime == "coexistence" else 1}
        plans = ({"every": options["steps"]}, {"every": 200, "waiting": "200,400,1000,2000"})
        turns = [[process_seconds(1, **options, **plan)[0] for plan in plans] for _ in range(7)]
        sparse, dense = map(min, zip(*turns, strict=True))
        print(f"sampling every 200 MCS with four waiting times, {regime}: {dense / sparse - 1:+.1%}")


def checkpoints():
    """At the default of 60 s the cost drowns in the noise, so it is measured 60 times as often."""
    options = {"size": 2048, "steps": 6000, "every": 200, "waiting": "200,400,1000", "replicas": 1}
    never, often = (process_seconds(**options, checkpoint_every=seconds)[0] for seconds in (1e6, 1))
    print(f"a checkpoint each second: {often / never - 1:+.1%}")


def replicas():
    for count in (200, 2000):
        seconds, _, memory = process_seconds(1, steps=40, every=2, waiting="10,20,30", replicas=count, workers=2)
        print(f"{count} replicas of 1024², three waiting times: {seconds:.1f} s, {memory:.0f} MiB")
    options = {"size": 256, "start": "single-predator", "predation": 0.04222, "steps": 32_000, "replicas": 100_000}
    for sampled in ({"per_decade": 10}, {"every": 50}):
        seconds, _, memory = process_seconds(1, **options | sampled)
        print(f"100,000 spreading runs on one core, {sampled}: {seconds:.0f} s, {memory:.0f} MiB")


def gpu_host():
    """The host's side of the `cuda` back end, with a stand-in for an A100 whose kernels do nothing."""
    code = """
import cupy, resource, time, gpu_sllvm
from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.checkerboard import cuda
known_answers.verify = lambda *_: None
launch, launches = cuda._launch, []
cuda._launch = lambda *arguments: (launches.append(0), launch(*arguments))
gpu_sllvm.sweep(steps=0, replicas=1, backend="cuda", quiet=True)
options = dict(quench_from=0.25, burn_in=8000, predation=0.0422, steps=100_000, per_decade=20)
began = time.perf_counter()
gpu_sllvm.sweep(**options, waiting=[1000, 1500, 2000], replicas=2000, backend="cuda", quiet=True)
print(f"2,000 quenched replicas of 1024²: {cupy.peak[0] / 2**20:.0f} MiB on the device, "
      f"{resource.getrusage(0).ru_maxrss / 1024:.0f} MiB on the host, "
      f"{1e6 * (time.perf_counter() - began) / len(launches):.0f} µs of the host for each launch, besides CuPy's own")
"""
    machine = {
        "PYTHONPATH": str(Path(__file__).parents[2] / "tests/cuda_on_host"),
        "STAND_IN_FAULT": "idle",
        "STAND_IN_MULTIPROCESSORS": "108",
    }
    subprocess.run([sys.executable, "-c", code], env=os.environ | machine, check=True)


def dask():
    import distributed

    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        wall, busy, _ = process_seconds(
            1, **RUNS["threshold"], per_decade=20, replicas=24, scheduler=cluster.scheduler_address
        )
    print(f"the client of a Dask run is busy for {busy / wall:.0%} of {wall:.0f} s")


SECTIONS = {one.__name__: one for one in (ratios, threads, sizes, sampling, checkpoints, replicas, gpu_host, dask)}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
