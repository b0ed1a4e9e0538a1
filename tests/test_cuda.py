"""The real `cuda` back end: on a GPU where there is one, and on the host through tests/cuda_on_host."""

import json
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from helpers import COMMAND, assert_same_bits, command, flags, stand_in, sweep
from test_same_bits import BASE, CASES

import gpu_sllvm
from gpu_sllvm.engines import backends
from gpu_sllvm.engines.checkerboard import cuda_setup

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("g++"),
    reason="the shim needs Linux and g++",
)

# Enough tiles that lanes take further ones, several warps count a replica, and the rows of counts run out.
LARGE = {
    "lanes refill": {"size": 272, "replicas": 3, "steps": 4, "snapshots": 4, "window": 4},
    "many samples": {"size": 16, "replicas": 2, "steps": 270, "every": 1},
}
RUN_ALL = """
import json, sys, gpu_sllvm
for name, options in json.loads(sys.argv[1]).items():
    gpu_sllvm.sweep(**options, backend="cuda", output=name + ".h5", quiet=True)
"""


def sanitized():
    runtimes = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    return stand_in(sanitize=1) | {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0"}


def python(code, *arguments, env, cwd=None):
    return subprocess.run(
        ["env", *(f"{k}={v}" for k, v in env.items()), COMMAND[0], "-c", code, *arguments],
        cwd=cwd,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("machine", ["host", "gpu"])
def test_cuda_gives_the_bits_of_the_cpu(machine, tmp_path):
    if machine == "gpu" and not backends.has_gpu():
        pytest.skip("no GPU")
    cases = {name: BASE | case for name, case in (CASES | LARGE).items()}
    done = python(RUN_ALL, json.dumps(cases), env=sanitized() if machine == "host" else {}, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for name, options in cases.items():
        result = gpu_sllvm.load(tmp_path / f"{name}.h5")
        assert result.attrs["backends"] == "cuda"
        assert_same_bits(result, sweep(**options))


@pytest.mark.parametrize(
    ("slip", "complaint"),
    [
        ("cuda.SIGNATURES['initialise'] = (*cuda.SIGNATURES['initialise'][:-1], float)", "initialise takes"),
        ("cuda.CudaTiles.allocate = lambda self, shape: cupy.zeros((*shape[:-1], 1), 'u8')", "AddressSanitizer"),
    ],
)
def test_the_shim_catches_a_planted_slip(slip, complaint):
    code = f"import cupy, gpu_sllvm.engines.checkerboard.cuda as cuda, gpu_sllvm; {slip}; gpu_sllvm.sweep(size=32)"
    assert complaint in python(code, env=sanitized()).stderr


@pytest.mark.skipif(not find_spec("cuda"), reason="no NVRTC")
@pytest.mark.parametrize("arch", [70, 75, 80, 86, 89, 90, 100, 120])
def test_the_kernels_compile_without_spills(arch):
    kernels = cuda_setup.compile_for(f"sm_{arch}")[1]
    assert len(kernels) == 8
    assert all(one["spill_bytes"] == 0 and one["registers"] > 0 for one in kernels.values())


def test_two_gpus_share_the_work(tmp_path):
    options = BASE | {"replicas": 7}
    command("sweep", *flags(**options, output=tmp_path / "a.h5"), env=stand_in(gpus=2))
    result = gpu_sllvm.load(tmp_path / "a.h5")
    assert result.attrs["devices"] == "stand-in 0, stand-in 1"
    assert_same_bits(result, sweep(**options))


def test_the_batch_shrinks_when_memory_runs_out(tmp_path):
    options = BASE | {"replicas": 12}
    done = command("sweep", *flags(**options, output=tmp_path / "a.h5"), env=stand_in(memory=40_000))
    assert "batch shrinks" in done.stderr
    assert_same_bits(gpu_sllvm.load(tmp_path / "a.h5"), sweep(**options))


def test_a_run_moves_between_back_ends(tmp_path):
    options = BASE | {"steps": 400, "replicas": 2}
    arguments = flags(**options, output=tmp_path / "a.h5")
    command("sweep", *arguments, "--backend=numpy", "--time-limit=1.5", code=75)
    sweep(**options, output=tmp_path / "b.h5")
    command("sweep", *arguments, "--backend=cuda", env=stand_in())
    result = gpu_sllvm.load(tmp_path / "a.h5")
    assert "cuda" in result.attrs["backends"]
    assert_same_bits(result, gpu_sllvm.load(tmp_path / "b.h5"))


def test_a_device_that_calculates_wrongly_produces_no_data(tmp_path):
    broken = stand_in(fault="arithmetic")
    assert "known-answer" in command("sweep", "--size=32", "-o", tmp_path / "a.h5", env=broken, code=1).stderr
    assert not list(tmp_path.iterdir())
    assert json.loads(command("doctor", "--json", env=broken, code=1).stdout)["backends"]["cuda"]["status"] == "failed"


@pytest.mark.parametrize(
    ("machine", "cause"),
    [
        ({"driver": "absent"}, "no NVIDIA driver"),
        ({"gpus": 0}, "CUDA_VISIBLE_DEVICES"),
        ({"fault": "compiler"}, "NVRTC"),
    ],
)
def test_an_absent_back_end_is_explained_and_never_replaced(machine, cause, tmp_path):
    assert cause in command("sweep", "--backend=cuda", "-o", tmp_path / "a.h5", env=stand_in(**machine), code=2).stderr
    assert not list(tmp_path.iterdir())


def test_missing_and_doubled_cupy_are_explained(tmp_path, monkeypatch):
    for name in ("cupy_cuda11x", "cupy_cuda13x"):
        (tmp_path / f"{name}-14.0.dist-info").mkdir()
        (tmp_path / f"{name}-14.0.dist-info/METADATA").write_text(f"Name: {name}\nVersion: 14.0\n")
    assert (
        "pip uninstall cupy-cuda11x"
        in command("doctor", env={"PYTHONPATH": f"{tmp_path}:{stand_in()['PYTHONPATH']}"}).stdout
    )
    monkeypatch.setattr(cuda_setup, "find_spec", lambda _: None)
    with pytest.raises(gpu_sllvm.InputError, match="CuPy is not installed"):
        cuda_setup.import_cupy()


@pytest.mark.skipif(cuda_setup.has_driver(), reason="this machine has a driver")
@pytest.mark.parametrize(("driver", "is_imported"), [("absent", False), ("present", True)])
def test_cupy_is_imported_only_where_there_is_a_driver(driver, is_imported):
    code = "import sys, gpu_sllvm; gpu_sllvm.sweep(size=16, steps=1); print('cupy' in sys.modules)"
    assert python(code, env=stand_in(driver=driver, gpus=0)).stdout.strip() == str(is_imported)


def test_auto_names_the_sizes_that_would_use_the_gpu(tmp_path):
    assert (
        "96 or 112"
        in command("sweep", "--size=100", "--steps=1", "--quiet", "-o", tmp_path / "a.h5", env=stand_in()).stderr
    )
