"""The commands that report on the hardware."""

import json

from helpers import command


def test_doctor_and_benchmark_list_the_back_ends():
    backends = json.loads(command("doctor", "--json").stdout)["backends"]
    assert backends["cpu"]["status"] == backends["numpy"]["status"] == "ok"
    rows = json.loads(command("benchmark", "--size=64", "--seconds=0.05", "--json").stdout)
    assert {"cpu", "numpy"} <= {row["backend"] for row in rows} and all(row["speed"] > 0 for row in rows)
