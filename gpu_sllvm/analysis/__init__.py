"""Estimates with errors. Each function takes plain arrays whose first axis is the replica, and returns a Fit.

`analyze` applies them to a result. Where the data support no estimate they raise NoEstimateError.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_sllvm.analysis.catalogue import KINDS, python_name

if TYPE_CHECKING:
    from gpu_sllvm.analysis.apply import analyze
    from gpu_sllvm.analysis.fit import Estimate, Fit
    from gpu_sllvm.analysis.kinds.ages import ages
    from gpu_sllvm.analysis.kinds.aging import aging
    from gpu_sllvm.analysis.kinds.bifurcation import bifurcation
    from gpu_sllvm.analysis.kinds.correlations import correlations
    from gpu_sllvm.analysis.kinds.damping import damping
    from gpu_sllvm.analysis.kinds.decay import decay
    from gpu_sllvm.analysis.kinds.finite_size import finite_size
    from gpu_sllvm.analysis.kinds.relaxation import relaxation
    from gpu_sllvm.analysis.kinds.spectrum import spectrum
    from gpu_sllvm.analysis.kinds.spreading import spreading
    from gpu_sllvm.analysis.kinds.stability import stability
    from gpu_sllvm.analysis.kinds.stationary import stationary
    from gpu_sllvm.analysis.kinds.threshold import threshold
    from gpu_sllvm.analysis.kinds.warning import warning
    from gpu_sllvm.analysis.scaling import critical_exponent

__all__ = [
    "Estimate",
    "Fit",
    "ages",
    "aging",
    "analyze",
    "bifurcation",
    "correlations",
    "critical_exponent",
    "damping",
    "decay",
    "finite_size",
    "relaxation",
    "spectrum",
    "spreading",
    "stability",
    "stationary",
    "threshold",
    "warning",
]

# Imported on first use, so that one kind does not wait for the parts of SciPy that the others need.
_HOMES = {
    "Estimate": "fit",
    "Fit": "fit",
    "analyze": "apply",
    "critical_exponent": "scaling",
    **{python_name(kind): f"kinds.{python_name(kind)}" for kind in KINDS},
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpu_sllvm.analysis' has no attribute {name!r}")
    return getattr(import_module(f"gpu_sllvm.analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
