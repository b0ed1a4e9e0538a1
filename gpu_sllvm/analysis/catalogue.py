"""The kinds of analysis. A kind is a file in kinds/ and a line here.

The file of the kind "some-name" is kinds/some_name.py. It holds the estimator `some_name`, which takes plain arrays,
and `of_result(result, choices)`, which returns a list of fits. Nothing heavy is imported here, so `--help` is quick.
"""

from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from types import ModuleType


class Constancy(Enum):
    """When the rates must be constant for a kind to mean something."""

    FROM_ZERO = auto()  # as for a power of the time since then
    IN_RANGE = auto()  # at the times that --range or --skip leaves
    LATE = auto()  # in the range, and in all but the start of the run, by which it judges whether that has settled
    NO_FACTORS = auto()  # nor a map, since it works with the rates' values
    NOT_NEEDED = auto()


@dataclass(frozen=True)
class Kind:
    gives: str  # for `analyze --help`
    options: tuple[str, ...] = ("range",)  # those of `analyze` that it takes
    constancy: Constancy = Constancy.FROM_ZERO


KINDS = {
    "stationary": Kind(
        "the phase and the stationary densities; β with --critical",
        ("range", "critical"),
        Constancy.LATE,
    ),
    "threshold": Kind("the critical rate, from a sweep across it", ("range", "exponent")),
    "decay": Kind("α of the critical decay", ("range", "critical")),
    "spreading": Kind("δ, θ and z, from a single predator", ("range", "critical")),
    "finite-size": Kind("β/ν⊥, z and the moment ratio, from a sweep over size at the threshold"),
    "aging": Kind("b and Λ/z of the autocorrelation"),
    "relaxation": Kind("the relaxation time; zν with --critical", ("range", "critical"), Constancy.IN_RANGE),
    "warning": Kind(
        "whether the autocorrelation still ages, so that the system has not relaxed",
        (),
        Constancy.NOT_NEEDED,
    ),
    "damping": Kind("the frequency and the damping of the first oscillations", ("skip",), Constancy.IN_RANGE),
    "spectrum": Kind("the same for the erratic oscillations of the stationary state", ("skip",), Constancy.IN_RANGE),
    "correlations": Kind("correlation lengths", constancy=Constancy.NOT_NEEDED),
    "ages": Kind("the prey's lifetime", constancy=Constancy.LATE),
    "stability": Kind("the mean field's threshold and fixed points", (), Constancy.NO_FACTORS),
    "bifurcation": Kind("the regime of the herbivores' delay map", ()),
}


def python_name(kind: str) -> str:
    return kind.replace("-", "_")


def file_of(kind: str) -> ModuleType:
    return import_module(f"gpu_sllvm.analysis.kinds.{python_name(kind)}")
