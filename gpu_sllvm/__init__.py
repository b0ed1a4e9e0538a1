"""Stochastic lattice predator–prey ensembles on GPUs and CPUs.

The public interface is what `__all__` lists here, in `gpu_sllvm.analysis` and in `gpu_sllvm.plots`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_sllvm.errors import InputError, NoEstimateError, RunError

if TYPE_CHECKING:
    from gpu_sllvm import analysis, plots
    from gpu_sllvm.engines.lattice import Lattice
    from gpu_sllvm.ensemble.run import sweep
    from gpu_sllvm.results.merge import merge
    from gpu_sllvm.results.result import Result, load
    from gpu_sllvm.search import find_threshold

__all__ = [
    "InputError",
    "Lattice",
    "NoEstimateError",
    "Result",
    "RunError",
    "analysis",
    "find_threshold",
    "load",
    "merge",
    "plots",
    "sweep",
]

# Imported on first use, which keeps `gpu-sllvm --help` quick.
_HOMES = {
    "Lattice": "engines.lattice",
    "sweep": "ensemble.run",
    "merge": "results.merge",
    "Result": "results.result",
    "load": "results.result",
    "find_threshold": "search",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("gpu-sllvm")
    if name in _HOMES:
        return getattr(import_module(f"gpu_sllvm.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"gpu_sllvm.{name}")
    raise AttributeError(f"module 'gpu_sllvm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
