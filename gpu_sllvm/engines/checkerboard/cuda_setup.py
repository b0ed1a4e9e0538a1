"""Finds CuPy, the GPUs and NVRTC, explains what is missing, and compiles the kernels."""

import ctypes
import re
import sys
import warnings
from functools import cache
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gpu_sllvm.engines import native
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.errors import InputError, RunError

OPTIONS = ("--std=c++17", "--fmad=false")
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")  # what RawModule adds by itself
INSTALL = 'pip install ".[cuda12]" in the gpu-sllvm folder, or ".[cuda13]" for a CUDA 13 driver'


@cache
def source() -> str:
    """The kernels as one text, since CuPy's disk cache does not notice a change in an included header."""
    included: set[Path] = set()

    def joined(path: Path) -> str:
        if path.resolve() in included:
            return ""
        included.add(path.resolve())
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda found: joined(path.parent / found[1]), text)

    return joined(native.kernel_folder() / "checkerboard" / "gpu.cu")


def has_driver() -> bool:
    """Whether the NVIDIA driver's library loads. Its device files would not tell, since WSL has none."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def import_cupy() -> Any:
    if find_spec("cupy") is None:
        raise InputError(f"CuPy is not installed. Run {INSTALL}")
    names = {(one.name or "").lower().replace("_", "-") for one in distributions()}
    wheels = sorted(name for name in names if re.fullmatch(r"cupy(-cuda\d+x?|-rocm.*)?", name))
    if len(wheels) > 1:
        raise InputError(
            f"CuPy is installed twice, and the copies overwrite each other. "
            f"Run pip uninstall {' '.join(wheels)}, then {INSTALL}",
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the CUDA path; `devices` gives the clearer message
            import cupy
    except Exception as error:
        raise InputError(f"CuPy does not import ({error}). Uninstall it, then run {INSTALL}") from None
    return cupy


def devices() -> list[Device]:
    """The visible GPUs. Raises InputError, with the cure, if none can be used."""
    if not has_driver():  # asked first, since CuPy takes most of a second to import
        raise InputError(
            "there is no NVIDIA driver. Install one on a machine with a GPU; in a container, add --gpus all",
        )
    cupy = import_cupy()
    runtime = cupy.cuda.runtime
    try:
        count = runtime.getDeviceCount()
    except RuntimeError as error:
        raise InputError(
            f"CUDA finds no usable GPU ({error}). Check nvidia-smi and CUDA_VISIBLE_DEVICES; "
            "a driver older than CuPy's CUDA needs an update, or the cuda12 extra",
        ) from None
    if count == 0:
        raise InputError("no GPU is visible. Check nvidia-smi and CUDA_VISIBLE_DEVICES")
    try:
        cupy.cuda.nvrtc.getVersion()
    except Exception as error:
        raise InputError(f"NVRTC, the CUDA compiler, is missing ({error}). Run {INSTALL}") from None
    found = []
    for index in range(count):
        properties = runtime.getDeviceProperties(index)
        found.append(Device("cuda", index, properties["name"].decode(), properties["multiProcessorCount"]))
    return found


def compile_for(arch: str) -> tuple[bytes, dict[str, dict[str, int]]]:
    """Machine code for an architecture, and each kernel's registers and spills. It needs no GPU."""
    if not re.fullmatch(r"sm_\d+[a-z]?", arch):
        raise InputError(f"--arch needs a name such as sm_80, not {arch!r}")
    try:
        from cuda.bindings import nvrtc

        supported = nvrtc.nvrtcGetSupportedArchs()[1]
    except Exception as error:
        raise InputError(f"NVRTC, the CUDA compiler, is missing ({error}). Run {INSTALL}") from None
    if int(re.sub(r"\D", "", arch)) not in supported:
        raise InputError(f"--arch {arch} is not among this NVRTC's: {', '.join(f'sm_{one}' for one in supported)}")

    options = [*OPTIONS, *CUPY_OPTIONS, f"-arch={arch}", "--ptxas-options=-v"]
    if nvrtc.nvrtcVersion()[1:] >= (12, 9):
        options.append("--no-cache")  # a cached compile reports nothing
    program = nvrtc.nvrtcCreateProgram(source().encode(), b"gpu.cu", 0, [], [])[1]
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [one.encode() for one in options])
        log = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
        nvrtc.nvrtcGetProgramLog(program, log)
        if status or b"warning #" in log:
            raise RunError(f"the CUDA kernels do not compile cleanly for {arch}:\n{log.decode()}")
        cubin = bytearray(nvrtc.nvrtcGetCUBINSize(program)[1])
        nvrtc.nvrtcGetCUBIN(program, cubin)
    finally:
        nvrtc.nvrtcDestroyProgram(program)
    pattern = r"entry function '(\w+)'.*?(\d+) bytes spill stores, (\d+) bytes spill loads.*?Used (\d+) registers"
    return bytes(cubin), {
        name: {"registers": int(registers), "spill_bytes": int(stores) + int(loads)}
        for name, stores, loads, registers in re.findall(pattern, log.decode(), re.DOTALL)
    }
