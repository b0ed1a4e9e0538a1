"""The commands that report on the hardware."""

import json
import shutil

import pytest
from helpers import command, stand_in

from gpu_sllvm.cli.benchmark import benchmark
from gpu_sllvm.cli.doctor import doctor


def test_doctor_holds_the_back_ends_against_known_answers(capsys):
    doctor(as_json=True)
    backends = json.loads(capsys.readouterr().out)["backends"]
    assert backends["cpu"]["status"] == backends["numpy"]["status"] == "ok"
    doctor()
    assert backends["numpy"]["detail"] in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("g++"), reason="the stand-in needs g++")
def test_doctor_fails_for_a_gpu_that_calculates_wrongly():
    done = command("doctor", "--json", env=stand_in(fault="results"), code=1)
    assert json.loads(done.stdout)["backends"]["cuda"]["status"] == "failed"


def test_benchmark_times_the_back_ends(capsys):
    benchmark(size=64, seconds=0.02, as_json=True)
    rows = json.loads(capsys.readouterr().out)
    assert {"cpu", "numpy"} <= {row["backend"] for row in rows} and all(row["speed"] > 0 for row in rows)
