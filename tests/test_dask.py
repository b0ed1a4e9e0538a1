"""A real scheduler and worker processes on the loopback interface."""

import json
import signal
import subprocess
import sys

import pytest
from helpers import assert_same_bits, finish, flags, parts, start, sweep, wait_until

import gpu_sllvm

distributed = pytest.importorskip("distributed")

OPTIONS = {"size": 256, "steps": 10_000, "every": 100, "waiting": 300, "replicas": 8}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, *more):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.launch("scheduler", "--port", "0", "--scheduler-file", str(file), *more)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), self.scheduler)
        self.address = json.loads(file.read_text())["address"]

    def launch(self, *arguments):
        line = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(line, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def worker(self, *more):
        return self.launch("worker", self.address, "--nthreads", "1", "--no-nanny", *more)


@pytest.fixture
def cluster(tmp_path_factory, request):
    made = Cluster(tmp_path_factory.mktemp("cluster"), *getattr(request, "param", ()))
    yield made
    for process in made.processes:
        process.kill()
        process.wait()


DIES_IN_ITS_SECOND_TASK = """
import os
from gpu_sllvm.ensemble import dask_pool
from gpu_sllvm.engines.work import work

def work_once(*arguments):
    dask_pool.work = lambda *_: os._exit(1)
    return work(*arguments)

dask_pool.work = work_once
"""


def test_workers_may_die_and_join_and_the_client_may_stop(cluster, tmp_path):
    output = tmp_path / "a.h5"
    running = flags(output=output, scheduler=cluster.address, checkpoint_every=0.02, backend="cpu")
    process = start("sweep", *flags(**OPTIONS), *running)
    for _ in range(2):
        saved = parts(output)
        cluster.worker("--preload", DIES_IN_ITS_SECOND_TASK)
        while "is gone" not in (line := process.stderr.readline()):
            assert line
        assert parts(output) - saved
    process.terminate()
    finish(process, 75)
    cluster.worker()
    cluster.worker()
    assert_same_bits(sweep(**OPTIONS, output=output, scheduler=cluster.address), sweep(**OPTIONS))


def test_a_worker_with_other_random_streams_is_refused(cluster, caplog):
    options = OPTIONS | {"steps": 300}
    cluster.worker("--preload", "import gpu_sllvm.engines.protocol as protocol; protocol.STREAM_VERSION = 0")
    with distributed.Client(cluster.address) as client:
        with pytest.raises(gpu_sllvm.RunError, match="refused"):
            sweep(**options, scheduler=client)
        assert "version 0 of the random streams" in caplog.text
        cluster.worker()
        client.wait_for_workers(2)
        assert_same_bits(sweep(**options, scheduler=client), sweep(**options))


def test_a_sweep_saves_and_leaves_when_the_scheduler_hangs(cluster, tmp_path, monkeypatch):
    cluster.worker()
    endless = {"size": 64, "steps": 10**8, "every": 10**6, "replicas": 1, "checkpoint_every": 0.1}
    process = start("sweep", *flags(**endless, output=tmp_path / "a.h5", scheduler=cluster.address))
    with distributed.Client(cluster.address) as client:
        wait_until(lambda: parts(tmp_path / "a.h5"), process)
        cluster.scheduler.send_signal(signal.SIGSTOP)
        try:
            process.terminate()
            assert not sweep(**endless, scheduler=client, time_limit=0.5).complete
            monkeypatch.setattr("gpu_sllvm.ensemble.dask_link.LONGEST_SILENCE", 0.5)
            with pytest.raises(gpu_sllvm.RunError, match="not answered"):
                sweep(**endless, scheduler=client)
            assert "saved" in finish(process, 75).stderr
        finally:
            cluster.scheduler.send_signal(signal.SIGCONT)
    assert gpu_sllvm.load(tmp_path / "a.h5").attrs["progress"] > 0


@pytest.mark.parametrize("cluster", [("--preload", "import sys; sys.modules['gpu_sllvm'] = None")], indirect=True)
def test_a_scheduler_without_the_package_is_named(cluster):
    with pytest.raises(gpu_sllvm.RunError, match="scheduler's environment"):
        sweep(size=16, scheduler=cluster.address, time_limit=20)


def test_an_adaptive_cluster_grows_to_the_work_that_there_is():
    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster,
        cluster.get_client() as client,
    ):
        adaptive = cluster.adapt(minimum=0, maximum=8, interval="100ms")

        def most_asked_for():
            return max(advice["n"] for _, advice in adaptive.log if advice["status"] == "up")

        assert sweep(size=16, steps=10, scheduler=cluster, time_limit=30).complete
        assert most_asked_for() == 1
        sweep(size=256, steps=10**8, every=10**6, replicas=3, scheduler=client, time_limit=2)
        assert most_asked_for() == 3
        wait_until(lambda: not cluster.scheduler.tasks)
