"""Two ways to execute the kernels without a GPU. Each compiles a module, tells a kernel's signature, and launches."""

import ctypes
import re
from functools import cache
from pathlib import Path

import numpy as np
from ptx_interpreter.grid import Grid
from ptx_interpreter.memory import Memory
from ptx_interpreter.program import read_kernels

from cuda_on_host import building
from gpu_sllvm.engines.checkerboard import cuda_setup

FLAGS = ["-O1", "-std=c++17", "-ffp-contract=off", "-fno-strict-aliasing"]
WARNINGS = ["-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class Shim:
    """The CUDA source as it is, compiled for the host behind shim.h."""

    def __init__(self, code, options, sanitize=False):
        assert "--fmad=false" in options
        for_a_table, built_in = code.split("#ifdef TABLE_WORDS")[1].split("#else")
        in_use = for_a_table if "#define TABLE_WORDS" in code else built_in
        names = re.findall(r"(?:__global__ void |\nADVANCE\()(\w+)", in_use)
        exposed = "".join(f"\nEXPOSE({name})" for name in names)
        source = Path(__file__).with_name("shim.h").read_text() + code + exposed
        self.library = building.library(source, FLAGS + WARNINGS + (SANITIZERS if sanitize else []))

    def signature(self, name):
        describe = self.library[f"signature_{name}"]
        describe.restype = ctypes.c_char_p
        return describe().decode().split()

    def launch(self, name, grid, block_size, arguments, _allocations):
        held = [np.array(number) for number in arguments]
        addresses = np.array([number.ctypes.data for number in held], np.uintp)
        self.library[f"launch_{name}"](*grid, block_size, addresses.ctypes)


@cache
def _kernels(code, options):
    return read_kernels(cuda_setup.ptx_for("compute_80", code, options))


class Ptx:
    """What NVRTC makes of the source, in the interpreter."""

    def __init__(self, code, options):
        self.kernels = _kernels(code, options)

    def signature(self, name):
        return [str(kind) for kind in self.kernels[name].parameters.values()]

    def launch(self, name, grid, block_size, arguments, allocations):
        Grid(self.kernels[name], grid, block_size, arguments, Memory(allocations)).run()
