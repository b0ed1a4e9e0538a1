"""Options in, a library call, text out. Each command imports the heavier libraries only when it runs."""

import gc
import os
import sys

from gpu_sllvm.errors import InputError, NoEstimateError, RunError

EXIT_FAILURE, EXIT_BAD_INPUT = 1, 2


def main() -> None:
    # NumPy and matplotlib read these when they are imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that we need
    os.environ["MPLBACKEND"] = "agg"  # pictures go to files, and a notebook's back end may not be installed here
    gc.set_threshold(50_000)  # importing makes many objects and no garbage
    from gpu_sllvm.cli.app import app

    try:
        app(prog_name="gpu-sllvm")
    except (InputError, NoEstimateError, RunError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILURE)
    finally:
        gc.freeze()  # spares the exit a last search of them
