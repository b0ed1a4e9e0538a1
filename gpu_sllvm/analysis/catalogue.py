"""The kinds of analysis. A kind is a file in kinds/ and a line here.

The file of the kind "some-name" is kinds/some_name.py. It holds the estimator `some_name`, which takes plain arrays,
and `of_result(result, choices)`, which returns a list of fits. Nothing heavy is imported here, so `--help` is quick.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class Kind:
    gives: str  # for `analyze --help`
    options: tuple[str, ...] = ("range",)  # those of `analyze` that it takes


KINDS = {
    "stationary": Kind("the phase and the stationary densities; β with --critical", ("range", "critical")),
    "threshold": Kind("the critical rate, from a sweep across it"),
    "decay": Kind("α of the critical decay", ("range", "critical")),
    "spreading": Kind("δ, θ and z, from a single predator", ("range", "critical")),
    "finite-size": Kind("β/ν⊥, z and the moment ratio, from a sweep over size at the threshold"),
    "aging": Kind("b and Λ/z of the autocorrelation"),
    "relaxation": Kind("the relaxation time; zν with --critical", ("range", "critical")),
    "warning": Kind("whether the autocorrelation still ages, so that the system has not relaxed", ()),
    "damping": Kind("the frequency and the damping of the first oscillations", ("skip",)),
    "spectrum": Kind("the same for the erratic oscillations of the stationary state", ("skip",)),
    "correlations": Kind("correlation lengths"),
    "ages": Kind("the prey's lifetime"),
    "stability": Kind("the mean field's threshold and fixed points", ()),
    "bifurcation": Kind("the regime of the herbivores' delay map", ()),
}


def python_name(kind: str) -> str:
    return kind.replace("-", "_")


def file_of(kind: str) -> ModuleType:
    return import_module(f"gpu_sllvm.analysis.kinds.{python_name(kind)}")
