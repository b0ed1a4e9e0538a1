"""The Python interface explains itself, to `help()` and to a type checker."""

import doctest
import inspect
import subprocess
import sys

import pytest
from helpers import TESTS, command
from matplotlib import pyplot

import gpu_sllvm
from gpu_sllvm import analysis, plots

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (gpu_sllvm, analysis, plots)
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}
FUNCTIONS = [name for name, public in PUBLIC.items() if inspect.isfunction(public)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_gives_each_argument_the_result_and_an_example(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert [one for one in signature.parameters if f"{one}: " not in text and one != "options"] == []
    assert "Returns:" in text or signature.return_annotation is None
    assert ">>>" in text


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        assert not runner.run(example).failed
    pyplot.close("all")


SCRIPT = """
import numpy as np
import gpu_sllvm

gpu_sllvm.sweep(size=64).predator_density
gpu_sllvm.sweep("a.toml", mu=np.linspace(0.1, 0.2), waiting="1:9:2", steps=1e5, start=np.zeros((4, 4))).complete
gpu_sllvm.Lattice(64, predation=0.1).advance(10)
gpu_sllvm.find_threshold(death=0.1)["critical_predation"].value
gpu_sllvm.analysis.analyze("decay", gpu_sllvm.load("a.h5"))[0].details
gpu_sllvm.sweep(sise=64)  # rejected
gpu_sllvm.sweep(dry_run=True).complete  # rejected
gpu_sllvm.sweep(overwrite=[1])  # rejected
gpu_sllvm.Lattice(replicas=2)  # rejected
gpu_sllvm.find_threshold(predation=0.1)  # rejected
"""


def test_a_type_checker_knows_the_keywords_and_the_result(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "script.py"],
        cwd=TESTS.parent,  # where `make lint` has left its cache
        capture_output=True,
        text=True,
    )
    rejected = {int(line.split(":")[1]) for line in checked.stdout.splitlines() if ": error:" in line}
    expected = {number for number, line in enumerate(SCRIPT.splitlines(), start=1) if line.endswith("rejected")}
    assert rejected == expected, checked.stdout


def test_the_help_of_sweep_is_grouped():
    printed = command("sweep", "--help").stdout
    herbivores = printed.split("Only for the herbivores model:")[1].split("\n\n")[0]
    assert "--regrowth" in herbivores and "--death" not in herbivores
    assert "--death" in printed.split("Rates:")[1].split("\n\n")[0]
