"""Machines whose GPUs, driver or installation are not as one would wish."""

import shutil
import sys
from importlib.util import find_spec

import pytest
from cuda_on_host.machine import Machine, plugged_in
from cuda_on_host.runners import Shim
from helpers import assert_same_bits, command, python, stand_in, sweep
from test_same_bits import BASE

import gpu_sllvm
from gpu_sllvm.engines import backends
from gpu_sllvm.engines.checkerboard import cuda_setup

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("g++"),
    reason="the shim needs Linux and g++",
)


@pytest.fixture
def two_gpus():
    with plugged_in(Machine(Shim, gpus=2)) as machine:
        yield machine


def test_no_gpu_is_touched_but_those_that_are_named(two_gpus):
    two_gpus.taken = {0}
    assert sweep(**BASE, backend="auto", devices=[1]).attrs["devices"] == "stand-in 1"
    assert two_gpus.touched == {1}


def test_the_callers_own_gpu_stays_current(two_gpus):
    two_gpus.cuda.Device(0).use()
    sweep(**BASE, backend="auto", devices=[1])
    assert two_gpus.current.gpu == 0


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_an_unusable_gpu_is_named_and_the_others_run(two_gpus, backend, caplog):
    two_gpus.taken = {0}
    result = sweep(**BASE, backend=backend)
    assert "GPU 0 (stand-in 0) failed: cudaErrorDevicesUnavailable" in caplog.text
    assert result.attrs["devices"] == "stand-in 1"
    assert_same_bits(result, sweep(**BASE))


def test_an_unusable_gpu_that_was_asked_for_is_an_error(two_gpus):
    two_gpus.taken = {0}
    with pytest.raises(gpu_sllvm.InputError, match=r"GPU 0 .* busy"):
        sweep(**BASE, backend="auto", devices=[0, 1])


def test_without_a_usable_gpu_auto_warns_and_takes_the_cpu(two_gpus, caplog):
    two_gpus.taken = {0, 1}
    assert sweep(**BASE, backend="auto").attrs["backends"] == "cpu"
    assert "not using the cuda back end" in caplog.text
    with pytest.raises(gpu_sllvm.InputError, match=r"GPU 0 .* GPU 1 "):
        sweep(**BASE, backend="cuda")


@pytest.mark.parametrize("architecture", [61, 70])
def test_pascal_and_volta_are_sent_to_the_cuda12_extra(two_gpus, architecture):
    two_gpus.architectures = [architecture]
    two_gpus.nvrtc = 13
    with pytest.raises(gpu_sllvm.InputError, match=rf"is sm_{architecture}.*take the cuda12 extra"):
        sweep(**BASE, backend="cuda")
    two_gpus.nvrtc = 12
    assert sweep(**BASE, backend="cuda").complete


def test_the_driver_says_how_many_warps_a_kernel_has_room_for():
    def batches(hopping):
        machine.launches.clear()
        sweep(size=256, steps=0, hopping=hopping, replicas=48, backend="cuda")
        return sum(launch.name == "initialise" for launch in machine.launches)

    with plugged_in(Machine(Shim)) as machine:
        machine.resident_blocks = {"advance_2d": 3, "advance_2d_hopping": 1}
        for hopping in (0, 1):
            batches(hopping)  # the known answers launch too
        # 12 warps of 1,024 tiles are 24 replicas in two colours, and 4 warps are 16 replicas in four.
        assert (batches(0), batches(1)) == (2, 3)


@pytest.mark.parametrize("points", [[0.25], [0.2, 0.25, 0.3]])
def test_a_dry_run_times_the_batch_that_will_run(points, capsys):
    with plugged_in(Machine(Shim)) as machine:
        options = {"size": 32, "steps": 4, "replicas": 2, "predation": points, "backend": "cuda"}
        sweep(**options)
        machine.launches.clear()
        machine.peak.clear()
        sweep(**options)
        real = [(launch.name, launch.grid) for launch in machine.launches], machine.peak[0]
        machine.launches.clear()
        machine.peak.clear()
        sweep(**options, dry_run=True)
        assert ([(launch.name, launch.grid) for launch in machine.launches], machine.peak[0]) == real
    assert "on cuda (stand-in 0)" in capsys.readouterr().out.replace("1 × ", "")


@pytest.mark.skipif(not find_spec("cupy"), reason="no CuPy")
def test_the_real_cupy_imports_and_caches_where_home_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    code = """
from gpu_sllvm.engines.checkerboard.cuda_setup import import_cupy
cache = import_cupy().cuda.compiler._kernel_cache_backend
cache.save("kernel", b"code", "")
print(cache.load("kernel"))
"""
    done = python(code, env={"HOME": tmp_path / "file" / "home", "TMPDIR": tmp_path})
    assert done.stdout.strip() == "b'code'", done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.skipif(cuda_setup.has_driver(), reason="this machine has a driver")
@pytest.mark.parametrize(("driver", "is_imported"), [("absent", False), ("present", True)])
def test_cupy_is_imported_only_where_there_is_a_driver(driver, is_imported):
    code = "import sys, gpu_sllvm; gpu_sllvm.sweep(size=16, steps=1); print('cupy' in sys.modules)"
    assert python(code, env=stand_in(driver=driver, gpus=0)).stdout.strip() == str(is_imported)


def test_a_device_that_calculates_wrongly_produces_no_data(tmp_path):
    broken = stand_in(fault="results")
    assert "known-answer" in command("sweep", "--size=32", "-o", tmp_path / "a.h5", env=broken, code=1).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("shape", "has_driver", "cause"),
    [
        ({}, False, "no NVIDIA driver"),
        ({"gpus": 0}, True, "CUDA_VISIBLE_DEVICES"),
        ({"fault": "compiler"}, True, "NVRTC"),
    ],
)
def test_an_absent_back_end_is_explained_and_never_replaced(shape, has_driver, cause, tmp_path):
    with plugged_in(Machine(Shim, **shape), has_driver), pytest.raises(gpu_sllvm.InputError, match=cause):
        sweep(backend="cuda", output=tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def test_missing_and_doubled_cupy_are_explained(tmp_path, monkeypatch):
    for name in ("cupy_cuda11x", "cupy_cuda13x"):
        (tmp_path / f"{name}-14.0.dist-info").mkdir()
        (tmp_path / f"{name}-14.0.dist-info/METADATA").write_text(f"Name: {name}\nVersion: 14.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(cuda_setup, "has_driver", lambda: True)
    cuda_setup.import_cupy.cache_clear()
    for found, cure in ((object(), "pip uninstall cupy-cuda11x"), (None, "CuPy is not installed")):
        monkeypatch.setattr(cuda_setup, "find_spec", lambda _, found=found: found)
        with pytest.raises(gpu_sllvm.InputError, match=cure):
            backends.devices_of("cuda")


def test_auto_names_the_sizes_that_would_use_the_gpu(two_gpus, caplog):
    sweep(size=100, steps=1, backend="auto")
    assert "96 or 112" in caplog.text
