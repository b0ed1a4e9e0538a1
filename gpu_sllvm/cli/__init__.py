"""Options in, a library call, text out. Each command imports the heavier libraries only when it runs."""

import gc
import io
import os
import sys

from gpu_sllvm.errors import InputError, NoEstimateError, RunError
from gpu_sllvm.notices import READABLE, notices, send_nowhere, standard_error

EXIT_FAILURE, EXIT_BAD_INPUT = 1, 2


def _prepare_streams() -> None:
    for descriptor, stream in enumerate((sys.stdin, sys.stdout, sys.stderr)):
        if stream is None:  # it is closed, and the next file that we open must not inherit what is meant for it
            send_nowhere(descriptor)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=READABLE)


def run(arguments: list[str]) -> None:
    """One command line. It ends by raising SystemExit with its exit code."""
    from gpu_sllvm.cli.app import app

    try:
        with notices(quiet=True):
            app(arguments, prog_name="gpu-sllvm")
    except (InputError, NoEstimateError, RunError, OSError, MemoryError) as error:
        standard_error.write(f"error: {str(error) or 'out of memory'}\n")
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILURE)


def main() -> None:
    # NumPy and matplotlib read these when they are imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that we need
    os.environ["MPLBACKEND"] = "agg"  # pictures go to files, and a notebook's back end may not be installed here
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    _prepare_streams()
    try:
        run(sys.argv[1:])
    finally:
        gc.freeze()  # spares the exit a last search of them
