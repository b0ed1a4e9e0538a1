"""Stochastic lattice predator–prey ensembles on GPUs and CPUs.

The public interface is what `__all__` lists here, in `gpu_sllvm.analysis` and in `gpu_sllvm.plots`.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, which keeps commands quick. Editors read __init__.pyi, which is made from this.
_HOMES = {
    "sweep": "ensemble.run",
    "load": "results.result",
    "Result": "results.result",
    "merge": "results.merge",
    "find_threshold": "search",
    "Lattice": "lattice",
    "InputError": "errors",
    "RunError": "errors",
    "NoEstimateError": "errors",
}
_PACKAGES = ("analysis", "plots")

__all__ = sorted([*_HOMES, *_PACKAGES])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"gpu_sllvm.{_HOMES[name]}"), name)
    if name in _PACKAGES:
        return import_module(f"gpu_sllvm.{name}")
    raise AttributeError(f"module 'gpu_sllvm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
