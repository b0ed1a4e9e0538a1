"""What NVRTC really makes of the kernels: executed in tests/ptx_interpreter, and compiled for each architecture."""

from importlib.util import find_spec

import numpy as np
import pytest
from cuda_on_host.machine import Machine, plugged_in
from cuda_on_host.runners import Ptx
from helpers import assert_same_bits, sweep
from ptx_interpreter.grid import Grid
from ptx_interpreter.memory import Memory
from ptx_interpreter.program import PtxError, read_kernels

import gpu_sllvm
from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.checkerboard import cuda_setup
from gpu_sllvm.engines.checkerboard.cuda_device import ADVANCE_KERNELS

pytestmark = pytest.mark.skipif(not find_spec("cuda"), reason="no NVRTC")

KERNELS = {"initialise", "count", "count_pairs", "count_profiles", *ADVANCE_KERNELS}
SHORT = {"size": 16, "steps": 2, "every": 1, "replicas": 3}
RUNS = {
    "several blocks, and the highest replicas": SHORT
    | {"size": 96, "steps": 1, "replicas": 5, "first_replica": 2 * 10**9},
    "a scan": SHORT | {"predation": [0.1, 4], "waiting": [0, 1], "patch": 9, "correlations": 2},
    "dead tiles, and a total rate of zero": SHORT | {"size": 32, "predators": 0.002, "prey": 0.99, "death": [0, 1]},
    "tiny rates": SHORT | {"death": 1e-12, "predation": 1e-12, "birth": 1e-12},
}


@pytest.fixture(scope="module")
def machine():
    with plugged_in(Machine(Ptx)) as plugged:
        yield plugged


@pytest.mark.parametrize("name", [name for name in known_answers.names_for("cuda") if "last bits" in name])
def test_each_kernel_keeps_the_last_bits(machine, name):
    machine.launches.clear()
    known_answers.verify(name, *backends.devices_of("cuda"))
    assert len({launch.name for launch in machine.launches}) == 4  # its own, and the three that all share


@pytest.mark.parametrize("run", RUNS)
def test_a_sweep_gives_the_bits_of_the_cpu(machine, run):
    assert_same_bits(sweep(**RUNS[run], backend="cuda"), sweep(**RUNS[run]))


def test_every_float_operation_names_its_rounding():
    """Otherwise ptxas, which no test here executes, would be free to fuse it with another."""
    kernels = Ptx(cuda_setup.source(), cuda_setup.OPTIONS).kernels
    assert set(kernels) == KERNELS
    instructions = [instruction for kernel in kernels.values() for run in kernel.runs for instruction in run]
    on_floats = [one for one in instructions if one.name in ("add", "sub", "mul", "div") and np.float32 in one.types]
    assert on_floats and all("rn" in instruction.modes for instruction in on_floats)
    assert not any(instruction.name == "fma" for instruction in instructions)


def test_no_kernel_keeps_an_array_in_local_memory():
    """An index that the compiler cannot work out sends a whole struct there, and no count of spills shows that."""
    kernels = Ptx(cuda_setup.source(), cuda_setup.OPTIONS).kernels
    assert [name for name, kernel in kernels.items() if kernel.bytes_in["local"]] == []


def with_contraction(code, options):
    return code, tuple(option.replace("--fmad=false", "--fmad=true") for option in options)


def with_a_fourth_digit_changed(code, options):
    return code.replace("0.3322597f", "0.3323597f"), options


@pytest.mark.parametrize("slip", [with_contraction, with_a_fourth_digit_changed])
def test_a_slip_in_the_last_bits_fails_the_known_answers_and_yields_no_data(slip, tmp_path):
    with plugged_in(Machine(lambda code, options: Ptx(*slip(code, options)))):
        with pytest.raises(gpu_sllvm.RunError, match=r"known-answer check \(checkerboard 2d, last bits"):
            sweep(**SHORT, backend="cuda", output=tmp_path / "a.h5")
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("mov.u64 %rd0, 1008; st.global.u32 [%rd0], %r0;", "outside every array"),
        ("mov.u64 %rd0, 1002; ld.global.u32 %r0, [%rd0];", "misaligned"),
        ("mov.u32 %r0, %tid.x; setp.eq.s32 %p0, %r0, 3; @%p0 ret; bar.warp.sync -1;", "never reaches"),
        ("sin.approx.f32 %r0, %r0;", "does not know"),
    ],
)
def test_the_interpreter_refuses_what_is_wrong_or_unknown(body, complaint):
    text = f".visible .entry slip() {{ .reg .pred %p<1>; .reg .b32 %r<1>; .reg .b64 %rd<1>; {body} ret; }}"
    with pytest.raises(PtxError, match=complaint):
        Grid(read_kernels(text)["slip"], (1, 1), 32, [], Memory({1000: np.zeros(8, np.uint8)})).run()


@pytest.mark.parametrize("arch", [70, 75, 80, 86, 89, 90, 100, 120])
def test_the_kernels_compile_without_spills(arch):
    _, kernels = cuda_setup.compile_for(f"sm_{arch}")
    assert set(kernels) == KERNELS
    assert all(one["spill_bytes"] == 0 and one["registers"] > 0 for one in kernels.values()), kernels
