"""A sweep depends neither on its terminal nor on file locks, and stays within its job's limits."""

import errno
import fcntl
import io
import os
import resource
import subprocess
import sys

import pytest
from helpers import COMMAND, assert_same_bits, command, flags, stopped, sweep

import gpu_sllvm
from gpu_sllvm import InputError

SMALL = {"size": 10, "steps": 20, "every": 10, "replicas": 4}
GIB = 2**30


@pytest.mark.parametrize("how", ["without a reader", "closed"])
def test_a_sweep_goes_on_without_standard_error(how, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, "sweep", *flags(**SMALL, output=tmp_path / "a.h5")],
        stdout=subprocess.PIPE,
        stderr=writer,
        preexec_fn=(lambda: os.close(2)) if how == "closed" else None,
    )
    os.close(writer)
    assert (done.returncode, done.stdout) == (0, b"")
    assert_same_bits(gpu_sllvm.load(tmp_path / "a.h5"), sweep(**SMALL))


@pytest.mark.parametrize(
    ("encoding", "arguments", "expected"),
    [
        ("latin-1", ["--help"], "predator-prey"),
        ("cp1252", ["analyze", "--help"], "lambda"),
        ("ascii", ["info", "FILE"], "+/-"),
        ("ascii", ["sweep", "--size=16", "--steps=1", "--workers=1", "--dry-run"], "1 x "),
    ],
)
def test_text_is_readable_in_any_encoding(encoding, arguments, expected):
    result = sweep(**SMALL)
    arguments = [result.path if one == "FILE" else one for one in arguments]
    printed = command(*arguments, env={"PYTHONIOENCODING": encoding}, errors="replace").stdout
    assert expected in printed and "\\u" not in printed


def test_a_dry_run_prints_in_a_program_whose_output_is_ascii(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), encoding="ascii", write_through=True))
    sweep(**SMALL, dry_run=True, workers=1)
    assert b"1 x cpu" in raw.getvalue()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, 524, errno.ENOSYS])
def test_a_file_system_without_locks_gets_a_warning_and_a_killed_job_continues(number, tmp_path, monkeypatch, caplog):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    stopped(**SMALL, output=tmp_path / "a.h5")
    assert "no locks" in caplog.text
    (tmp_path / "a.h5.parts/lock").write_text("4711\nanother-node\n")  # as a killed job leaves it
    assert_same_bits(sweep(**SMALL, output=tmp_path / "a.h5"), sweep(**SMALL))
    assert list(tmp_path.iterdir()) == [tmp_path / "a.h5"]


CGROUPS = {
    "version 2": {
        "self": "0::/slurm/job_7/step_0\n",
        "slurm/job_7/step_0/cpu.max": "max 100000\n",
        "slurm/job_7/step_0/memory.max": "max\n",
        "slurm/job_7/cpu.max": "250000 100000\n",
        "slurm/memory.max": f"{GIB // 2}\n",
    },
    "version 1": {
        "self": "5:memory:/slurm/job_7\n4:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/\n",
        "cpu/slurm/job_7/cpu.cfs_quota_us": "300000\n",
        "cpu/slurm/job_7/cpu.cfs_period_us": "100000\n",
        "cpu/cpu.cfs_quota_us": "-1\n",
        "cpu/cpu.cfs_period_us": "100000\n",
        "memory/slurm/memory.limit_in_bytes": f"{GIB // 2}\n",
    },
}


@pytest.mark.parametrize("version", CGROUPS)
def test_nested_control_groups_decide_the_threads_and_the_refusal(version, tmp_path, monkeypatch, caplog):
    for name, text in CGROUPS[version].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("gpu_sllvm.machine.CGROUPS_OF_THIS_PROCESS", tmp_path / "self")
    monkeypatch.setattr("gpu_sllvm.machine.CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    gpu_sllvm.sweep(**SMALL)
    assert "on 3 × cpu" in caplog.text
    with pytest.raises(InputError, match=r"512\.0 MiB"):
        sweep(size=1024, snapshots="0:1000:1", replicas=1)


def test_a_limit_on_virtual_memory_decides_the_threads_and_the_refusal(tmp_path):
    program = f"""
import os, resource, gpu_sllvm
resource.setrlimit(resource.RLIMIT_AS, ({GIB}, {GIB}))
os.sched_getaffinity = lambda _: set(range(64))
assert gpu_sllvm.sweep(size=100, steps=30, replicas=200).complete
gpu_sllvm.sweep(size=1024, snapshots="0:400:1", replicas=1, output="a.h5")
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert "of its 64 threads" in done.stderr and "InputError" in done.stderr and "ulimit -v" in done.stderr
    assert not list(tmp_path.iterdir())


def test_any_number_of_files_merge_under_a_limit_on_open_files(tmp_path):
    options = SMALL | {"replicas": 1, "predation": [0.1, 0.2], "steps": 10}
    paths = [sweep(**options, first_replica=number, output=tmp_path / f"{number}.h5").path for number in range(20)]
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (16, 16))}
    command("merge", *paths, "-o", tmp_path / "all.h5", **limited)
    assert_same_bits(gpu_sllvm.load(tmp_path / "all.h5"), sweep(**options | {"replicas": 20}))


def test_a_file_that_the_system_will_not_open_is_not_called_damaged(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*directory"):
        gpu_sllvm.load(tmp_path)
