"""Finds the kernels that were installed with the package."""

import ctypes
import os
from functools import cache
from pathlib import Path

import gpu_sllvm
from gpu_sllvm.errors import InputError

INSTRUCTION_SETS = ("portable", "avx2", "avx512")


@cache
def kernel_folder() -> Path:
    for package in gpu_sllvm.__path__:  # an editable installation has two
        if Path(package, "kernels").is_dir():
            return Path(package, "kernels")
    from importlib.metadata import PackageNotFoundError, distribution  # which is slow to import

    try:  # a checkout: the built kernels lie where pip put them
        return Path(str(distribution("gpu-sllvm").locate_file("gpu_sllvm/kernels")))
    except PackageNotFoundError:
        return Path(__file__).parents[2] / "kernels"


@cache
def library(name: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(kernel_folder() / f"{name}.lib.so"))
    except OSError as error:
        raise InputError(
            f"the compiled CPU kernels did not load ({error}). Install GCC or Clang, then install gpu-sllvm again",
        ) from None


def usable_instruction_sets() -> tuple[str, ...]:
    return INSTRUCTION_SETS[: library("detect").vector_level() + 1]


def instruction_set() -> str:
    """The widest that this processor runs, unless GPU_SLLVM_VECTORS names another."""
    usable = usable_instruction_sets()
    chosen = os.environ.get("GPU_SLLVM_VECTORS", usable[-1])
    if chosen not in usable:
        raise InputError(f"GPU_SLLVM_VECTORS is {chosen!r}, but this processor runs only {', '.join(usable)}")
    return chosen
