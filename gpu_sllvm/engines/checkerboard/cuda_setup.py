"""Finds the driver, CuPy, the GPUs and NVRTC, explains what is missing, and compiles the kernels."""

import atexit
import ctypes
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gpu_sllvm.engines import native
from gpu_sllvm.engines.checkerboard.rules import ChannelTable
from gpu_sllvm.engines.protocol import Device
from gpu_sllvm.errors import InputError, RunError

OPTIONS = ("--std=c++17", "--fmad=false")
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")  # what RawModule adds by itself
INSTALL = 'pip install ".[cuda12]" in the gpu-sllvm folder, or ".[cuda13]" for a CUDA 13 driver'
OLDEST_FOR_CUDA_12 = 50  # sm_50
RESOURCES = re.compile(
    r"entry function '(?P<kernel>\w+)'"
    r".*?(?P<stores>\d+) bytes spill stores, (?P<loads>\d+) bytes spill loads"
    r".*?Used (?P<registers>\d+) registers",
    re.DOTALL,
)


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


def definitions_of(table: ChannelTable, dim: int) -> str:
    """What makes the source give the kernel of a table of channels. It holds nothing but whole numbers."""
    numbers = {
        "TABLE_DIM": [dim],
        "TABLE_HOPPING": [table.hopping],
        "TABLE_ROWS": [max(1, len(table.rows))],  # C++ has no empty arrays
        "TABLE_WORDS": table.words.tolist(),
    }
    return "".join(f"#define {name} {', '.join(f'{one:d}' for one in values)}\n" for name, values in numbers.items())


def has_driver() -> bool:
    """Whether the NVIDIA driver's library loads. Its device files would not tell, since WSL has none."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _check_installed_once() -> None:
    if find_spec("cupy") is None:
        raise InputError(f"CuPy is not installed. Run {INSTALL}")
    from importlib.metadata import distributions  # which is slow to import

    names = {(one.name or "").lower().replace("_", "-") for one in distributions()}
    wheels = sorted(name for name in names if re.fullmatch(r"cupy(-cuda\d+x?|-rocm.*)?", name))
    if len(wheels) > 1:
        raise InputError(
            f"CuPy is installed twice, and the copies overwrite each other. "
            f"Run pip uninstall {' '.join(wheels)}, then {INSTALL}",
        )


def _provide_kernel_cache() -> None:
    """CuPy fails without a folder for compiled kernels. Where its own cannot be written, it gets a temporary one."""
    try:
        folder = Path(os.environ.get("CUPY_CACHE_DIR") or Path.home() / ".cupy" / "kernel_cache")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the latter if the user has no home at all
        temporary = tempfile.mkdtemp(prefix="gpu-sllvm-kernels-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        os.environ["CUPY_CACHE_DIR"] = temporary


@cache
def import_cupy() -> Any:
    _check_installed_once()
    _provide_kernel_cache()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the CUDA path; `devices` gives the clearer message
            import cupy
    except Exception as error:
        raise InputError(f"CuPy does not import ({error}). Uninstall it, then run {INSTALL}") from None
    return cupy


def devices() -> list[Device]:
    """The visible GPUs, none of which this touches. Raises InputError, with the cure, if none can be used."""
    if not has_driver():  # asked first, since CuPy takes most of a second to import
        raise InputError(
            "there is no NVIDIA driver. Install one on a machine with a GPU; in a container, add --gpus all",
        )
    cuda = import_cupy().cuda
    try:
        names = [cuda.runtime.getDeviceProperties(gpu)["name"] for gpu in range(cuda.runtime.getDeviceCount())]
    except RuntimeError as error:
        raise InputError(
            f"CUDA finds no usable GPU ({error}). Check nvidia-smi and CUDA_VISIBLE_DEVICES; "
            "a driver older than CuPy's CUDA needs an update, or the cuda12 extra",
        ) from None
    if not names:
        raise InputError("no GPU is visible. Check nvidia-smi and CUDA_VISIBLE_DEVICES")
    try:
        cuda.nvrtc.getVersion()
    except Exception as error:
        raise _missing_compiler(error) from None
    return [Device("cuda", index, name.decode()) for index, name in enumerate(names)]


def _missing_compiler(error: Exception) -> InputError:
    return InputError(f"NVRTC, the CUDA compiler, is missing ({error}). Run {INSTALL}")


def _cure_for_old(architecture: int) -> str:
    if architecture < OLDEST_FOR_CUDA_12:
        return "No CUDA that CuPy supports compiles for it"
    return 'Uninstall cupy-cuda13x, and take the cuda12 extra: pip install ".[cuda12]" in the gpu-sllvm folder'


def check_architecture(device: Device, architecture: int) -> None:
    """Raises RunError for a GPU that is too old for the installed NVRTC. Pascal, for instance, is 60 or 61."""
    oldest = min(import_cupy().cuda.nvrtc.getSupportedArchs())
    if architecture < oldest:
        raise RunError(
            f"GPU {device.index} ({device.name}) is sm_{architecture}, and this CUDA starts at sm_{oldest}. "
            f"{_cure_for_old(architecture)}",
        )


def _nvrtc() -> Any:
    """NVRTC without CuPy, which compiles only for a GPU that is there."""
    try:
        from cuda.bindings import nvrtc

        nvrtc.nvrtcVersion()  # loads the library
    except Exception as error:
        raise _missing_compiler(error) from None
    return nvrtc


def _fetch(program: Any, what: str) -> bytes:
    """The ProgramLog, the PTX or the CUBIN of a compiled program."""
    _status, size = getattr(_nvrtc(), f"nvrtcGet{what}Size")(program)
    content = bytearray(size)
    getattr(_nvrtc(), f"nvrtcGet{what}")(program, content)
    return bytes(content)


@contextmanager
def _compiled(code: str, arch: str, options: Sequence[str]) -> Iterator[Any]:
    nvrtc = _nvrtc()
    encoded = [option.encode() for option in (*options, *CUPY_OPTIONS, f"-arch={arch}")]
    _status, program = nvrtc.nvrtcCreateProgram(code.encode(), b"gpu.cu", 0, [], [])
    try:
        (has_failed,) = nvrtc.nvrtcCompileProgram(program, len(encoded), encoded)
        log = _fetch(program, "ProgramLog").decode()
        if has_failed or "warning #" in log:
            raise RunError(f"the CUDA kernels do not compile cleanly for {arch}:\n{log}")
        yield program
    finally:
        nvrtc.nvrtcDestroyProgram(program)


def ptx_for(arch: str, code: str, options: Sequence[str]) -> str:
    """What NVRTC makes of the code before it becomes machine code, for a name such as compute_80."""
    with _compiled(code, arch, options) as program:
        return _fetch(program, "PTX").decode().rstrip("\0")


def compile_for(arch: str, definitions: str = "") -> tuple[bytes, dict[str, dict[str, int]]]:
    """Machine code for an architecture, and each kernel's registers and spills. It needs no GPU."""
    named = re.fullmatch(r"sm_(\d+)[a-z]?", arch)
    if not named:
        raise InputError(f"--arch needs a name such as sm_80, not {arch!r}")
    architecture = int(named[1])
    _status, supported = _nvrtc().nvrtcGetSupportedArchs()
    if architecture not in supported:
        message = f"--arch {arch} is not among this NVRTC's: {', '.join(f'sm_{one}' for one in supported)}"
        if architecture < min(supported):
            message += f". {_cure_for_old(architecture)}"
        raise InputError(message)

    options = [*OPTIONS, "--ptxas-options=-v"]
    _status, *version = _nvrtc().nvrtcVersion()
    if version >= [12, 9]:
        options.append("--no-cache")  # a cached compile reports nothing
    with _compiled(definitions + source(), arch, options) as program:
        machine_code, log = _fetch(program, "CUBIN"), _fetch(program, "ProgramLog").decode()
    resources = {}
    for found in RESOURCES.finditer(log):
        spilled = int(found["stores"]) + int(found["loads"])
        resources[found["kernel"]] = {"registers": int(found["registers"]), "spill_bytes": spilled}
    return machine_code, resources
