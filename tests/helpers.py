import io
import logging
import os
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gpu_sllvm
from gpu_sllvm import cli

TESTS = Path(__file__).parent
COMMAND = [sys.executable, "-m", "gpu_sllvm"]


def sweep(**options):
    return gpu_sllvm.sweep(quiet=True, **{"backend": "cpu", **options})


def stopped(**options):
    """A run that its time limit stops after its first task. Under the exact method that is one replica."""
    result = sweep(**options | {"time_limit": 0.001, "workers": 1})
    assert not result.complete
    return result


def flags(**options):
    def text(value):
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)

    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={text(value)}") for name, value in options.items()
    ]


def start(*arguments, env=(), **more):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        env={**os.environ, **dict(env)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **more,
    )


def finish(process, code=0):
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err, err
    assert process.returncode == code, err
    return subprocess.CompletedProcess(process.args, code, out, err)


def command(*arguments, code=0, **surroundings):
    """It runs in this process, which is far quicker, unless it needs surroundings of its own, as `start` takes them."""
    if surroundings:
        return finish(start(*arguments, **surroundings), code)
    on_termination = signal.getsignal(signal.SIGTERM)
    with (
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        mock.patch.object(logging.getLogger("gpu_sllvm"), "propagate", False),  # or pytest would take the notices
        pytest.raises(SystemExit) as ending,
    ):
        cli.run(list(map(str, arguments)))
    signal.signal(signal.SIGTERM, on_termination)
    assert ending.value.code == code, err.getvalue()
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), err.getvalue())


def python(code, *arguments, env, cwd=None):
    """Runs code in a new process, with further variables in its environment."""
    variables = [f"{name}={value}" for name, value in env.items()]
    return subprocess.run(
        ["env", *variables, sys.executable, "-c", code, *arguments],
        cwd=cwd,
        capture_output=True,
        text=True,
    )


def stand_in(**settings):
    """The environment in which the `cuda` back end runs on the host."""
    return {"PYTHONPATH": str(TESTS / "cuda_on_host")} | {
        f"STAND_IN_{name.upper()}": str(value) for name, value in settings.items()
    }


def wait_until(condition, process=None):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.01)


def parts(output):
    return set(Path(f"{output}.parts").glob("*.npz"))


def assert_same_bits(first, second, but=()):
    assert first.complete and second.complete
    assert set(first) ^ set(second) <= set(but)
    for name in set(first) - set(but):
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def deviation(value, error, expected, expected_error=0.0):
    """The largest distance in standard errors. Where there is no error, the values must be equal."""
    value, expected = np.asarray(value, dtype=float), np.asarray(expected, dtype=float)
    assert (np.isnan(value) == np.isnan(expected)).all()
    return np.nanmax(abs(value - expected) / (np.hypot(error, np.asarray(expected_error, dtype=float)) + 1e-6))
