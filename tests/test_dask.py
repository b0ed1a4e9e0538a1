"""Real schedulers and workers on the loopback interface."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import assert_same_bits, finish, flags, parts, start, sweep, wait_until

import gpu_sllvm

distributed = pytest.importorskip("distributed")

OPTIONS = {"size": 256, "steps": 10_000, "every": 100, "waiting": 300, "replicas": 8}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WORKER = ["worker", "--nthreads", "1", "--no-nanny"]


@pytest.fixture
def launch(tmp_path_factory):
    """Starts Dask's own commands, each as a process."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def launch_one(*arguments):
        line = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        processes.append(subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield launch_one
    for process in processes:
        process.kill()
        process.wait()


def launch_scheduler(launch, file, *more):
    """Its process and its address."""
    process = launch("scheduler", "--port", 0, "--scheduler-file", file, *more)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), process)
    return process, json.loads(file.read_text())["address"]


@pytest.fixture
def cluster():
    """A scheduler within this process, where `scale` adds workers too."""
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as made:
        yield made


DIES_IN_ITS_SECOND_TASK = """
import os
from gpu_sllvm.ensemble import dask_pool
from gpu_sllvm.engines.work import work

def work_once(*arguments):
    dask_pool.work = lambda *_: os._exit(1)
    return work(*arguments)

dask_pool.work = work_once
"""


def test_workers_may_die_and_join_and_the_client_may_stop(cluster, launch, tmp_path):
    output = tmp_path / "a.h5"
    running = flags(output=output, scheduler=cluster.scheduler_address, checkpoint_every=0.02, backend="cpu")
    process = start("sweep", *flags(**OPTIONS), *running)
    for _ in range(2):
        saved = parts(output)
        launch(*WORKER, cluster.scheduler_address, "--preload", DIES_IN_ITS_SECOND_TASK)
        while "is gone" not in (line := process.stderr.readline()):
            assert line
        assert parts(output) - saved
    process.terminate()
    finish(process, 75)
    cluster.scale(2)
    assert_same_bits(sweep(**OPTIONS, output=output, scheduler=cluster.scheduler_address), sweep(**OPTIONS))


def test_a_worker_with_other_random_streams_is_refused(cluster, launch, caplog):
    options = OPTIONS | {"steps": 300}
    other_streams = "import gpu_sllvm.engines.protocol as protocol; protocol.STREAM_VERSION = 0"
    launch(*WORKER, cluster.scheduler_address, "--preload", other_streams)
    with cluster.get_client() as client:
        with pytest.raises(gpu_sllvm.RunError, match="refused"):
            sweep(**options, scheduler=client)
        assert "version 0 of the random streams" in caplog.text
        cluster.scale(1)
        client.wait_for_workers(2)
        assert_same_bits(sweep(**options, scheduler=client), sweep(**options))


def test_a_worker_needs_no_file_of_a_map(cluster, tmp_path):
    np.save(tmp_path / "ground.npy", np.tri(16))
    options = {"map": {"birth": tmp_path / "ground.npy"}, "vary": "death=0:1,50:2", "steps": 50, "profile": 50}
    here = sweep(**options, method="exact")
    (tmp_path / "ground.npy").unlink()
    cluster.scale(1)
    assert_same_bits(sweep(**here.settings, scheduler=cluster), here)


def recurse(*_):
    recurse()


class UnspeakableError(Exception):
    def __reduce__(self):
        raise TypeError

    def __repr__(self):
        raise TypeError


def fail(*_):
    raise UnspeakableError


@pytest.mark.parametrize(("fault", "named"), [(recurse, "RecursionError"), (fail, "UnspeakableError")])
def test_an_error_that_cannot_be_pickled_ends_the_sweep_and_is_named(fault, named, cluster, monkeypatch):
    monkeypatch.setattr("gpu_sllvm.ensemble.dask_pool.work", fault)
    cluster.scale(1)
    with pytest.raises(gpu_sllvm.RunError, match=named):
        sweep(size=16, scheduler=cluster, time_limit=20)


def test_a_sweep_saves_and_leaves_when_the_scheduler_hangs(launch, tmp_path, monkeypatch):
    scheduler, address = launch_scheduler(launch, tmp_path / "scheduler.json")
    launch(*WORKER, address)
    endless = {"size": 64, "steps": 10**8, "every": 10**6, "replicas": 1, "checkpoint_every": 0.1}
    process = start("sweep", *flags(**endless, output=tmp_path / "a.h5", scheduler=address))
    with distributed.Client(address) as client:
        wait_until(lambda: parts(tmp_path / "a.h5"), process)
        scheduler.send_signal(signal.SIGSTOP)
        try:
            process.terminate()
            assert not sweep(**endless, scheduler=client, time_limit=0.5).complete
            monkeypatch.setattr("gpu_sllvm.ensemble.dask_link.LONGEST_SILENCE", 0.5)
            with pytest.raises(gpu_sllvm.RunError, match="not answered"):
                sweep(**endless, scheduler=client)
            assert "saved" in finish(process, 75).stderr
        finally:
            scheduler.send_signal(signal.SIGCONT)
    assert gpu_sllvm.load(tmp_path / "a.h5").attrs["progress"] > 0


def test_a_scheduler_without_the_package_is_named(launch, tmp_path):
    hidden = "import sys; sys.modules['gpu_sllvm'] = None"
    _, address = launch_scheduler(launch, tmp_path / "scheduler.json", "--preload", hidden)
    with pytest.raises(gpu_sllvm.RunError, match="scheduler's environment"):
        sweep(size=16, scheduler=address, time_limit=20)


def test_an_adaptive_cluster_grows_to_the_work_that_there_is(cluster):
    """Between two polls Dask counts both a new task and its placeholders, so it may briefly ask for a little more."""
    with cluster.get_client() as client:
        adaptive = cluster.adapt(minimum=0, maximum=8, interval="100ms")

        def most_asked_for():
            return max(advice["n"] for _, advice in adaptive.log if advice["status"] == "up")

        assert sweep(size=16, steps=10, scheduler=cluster, time_limit=30).complete
        assert most_asked_for() < 3
        sweep(size=256, steps=10**8, every=10**6, replicas=3, scheduler=client, time_limit=2)
        assert 3 <= most_asked_for() < adaptive.maximum
        wait_until(lambda: not cluster.scheduler.tasks)
