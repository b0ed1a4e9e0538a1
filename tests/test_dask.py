"""A real scheduler and worker processes on the loopback interface."""

import json
import subprocess
import sys

import pytest
from helpers import assert_same_bits, command, finish, flags, parts, start, sweep, wait_until

import gpu_sllvm

distributed = pytest.importorskip("distributed")

OPTIONS = {"size": 256, "steps": 20_000, "every": 100, "waiting": 300, "replicas": 8}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        scheduler = self.launch("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), scheduler)
        self.address = json.loads(file.read_text())["address"]

    def launch(self, *arguments):
        line = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(line, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def worker(self, *more):
        return self.launch("worker", self.address, "--nthreads", "1", "--no-nanny", *more)


@pytest.fixture
def cluster(tmp_path_factory):
    made = Cluster(tmp_path_factory.mktemp("cluster"))
    yield made
    for process in made.processes:
        process.kill()
        process.wait()


def test_workers_may_die_and_join_and_the_client_may_stop(cluster, tmp_path):
    output, victim = tmp_path / "a.h5", cluster.worker()
    cluster.worker()
    with distributed.Client(cluster.address) as client:
        client.wait_for_workers(2)
    arguments = [
        "sweep",
        *flags(**OPTIONS, output=output, scheduler=cluster.address, checkpoint_every=0.1, backend="cpu"),
    ]
    process = start(*arguments)
    wait_until(lambda: len(parts(output)) >= 3, process)
    victim.kill()
    while "is gone" not in (line := process.stderr.readline()):
        assert line
    process.terminate()
    finish(process, 75)
    cluster.worker()
    command(*arguments)
    assert_same_bits(gpu_sllvm.load(output), sweep(**OPTIONS))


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
