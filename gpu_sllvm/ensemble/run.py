"""`gpu_sllvm.sweep`: from options to a checked sweep, to a plan, to a run, to a result."""

import logging
import os
import shutil
import tempfile
import weakref
from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import Any, Literal, overload

import numpy as np

from gpu_sllvm.engines import known_answers
from gpu_sllvm.ensemble.dask_pool import DaskPool
from gpu_sllvm.ensemble.ledger import Ledger
from gpu_sllvm.ensemble.orchestrator import Orchestrator
from gpu_sllvm.ensemble.plan import Plan, announce, describe, make_plan
from gpu_sllvm.ensemble.pool import LocalPool, Pool
from gpu_sllvm.ensemble.progress import Progress, clock
from gpu_sllvm.ensemble.stopping import Stop
from gpu_sllvm.notices import notices
from gpu_sllvm.options.option import Options, those_of
from gpu_sllvm.results.files import check_writable
from gpu_sllvm.results.lock import locked
from gpu_sllvm.results.parts import identity, part_paths, write_part
from gpu_sllvm.results.result import Result, load, sweep_of
from gpu_sllvm.results.stored import open_stored
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.keywords import takes_options
from gpu_sllvm.sweeps.options import OPTIONS, Running, read_options
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

File = str | os.PathLike[str] | None


@overload
def sweep(file: File = None, /, *, dry_run: Literal[False] = False, **options: Any) -> Result: ...
@overload
def sweep(file: File = None, /, *, dry_run: Literal[True], **options: Any) -> None: ...
@overload
def sweep(file: File = None, /, *, dry_run: bool, **options: Any) -> Result | None: ...
@takes_options(OPTIONS)
def sweep(file: File = None, /, **options: Any) -> Result | None:
    """Runs an ensemble, or continues the one at `output`.

    The keywords are the options of `gpu-sllvm sweep`, with `_` for `-`. Times are in MCS, and densities per site.
    Several values are a list, an array, or text such as "0.1:0.5:0.1", and the sweep has a point for each
    combination of them. Without `output`, the file lasts as long as the result that is returned.

    Args:
        file: A TOML file of options, which the keywords override.

    Returns:
        The Result, which is not `complete` if the time limit has stopped the run. A dry run returns None.

    Raises:
        InputError: An option or a file was refused, and nothing was written.
        RunError: The run could not go on. What it had saved is still there.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.1, 0.25], steps=100, every=10, replicas=4, quiet=True)
        >>> result.predator_density.shape  # [point, time]
        (2, 11)
    """
    return sweep_with(read_options(options, file))


def sweep_with(options: Options) -> Result | None:
    running = Running(**those_of(Running, options))
    with notices(running.quiet):
        checked = make_sweep(options)
        if running.output:
            check_writable(running.output)
        if running.dry_run:
            plan = make_plan(checked, running, running.output)
            announce(plan)
            describe(plan)
            return None
        if running.output:
            return _run_into(running.output, checked, running)
        return _run_into_temporary_file(checked, running)


def _run_into_temporary_file(checked: Sweep, running: Running) -> Result:
    folder = Path(tempfile.mkdtemp(prefix="gpu-sllvm-"))
    try:
        result = _run_into(folder / "result.h5", checked, running)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def _run_into(output: Path, checked: Sweep, running: Running) -> Result:
    began, stop = monotonic(), Stop(running.time_limit)
    with locked(output.resolve()) as folder:
        plan = make_plan(checked, running, output)
        if plan.is_done:
            log.info("%s is complete already", output)
        elif _run(plan, output.resolve(), folder, stop):
            log.info("wrote %s after %s", output, clock(monotonic() - began))
        else:
            log.warning("stopped by %s and saved; the same command continues", stop.reason)
            stop.pass_on()
            return load(output)
        for path in part_paths(folder):
            path.unlink()
    stop.pass_on()
    return _with_warnings(load(output))


def _open_pool(plan: Plan) -> Pool:
    if plan.running.scheduler:
        return DaskPool(plan.sweep.methods, plan.running)
    for point in plan.sweep.points:
        for device in {slot.device for slot in plan.slots if point.method in slot.methods}:
            known_answers.verify_for(point, device)
    return LocalPool(plan.slots, plan.running.checkpoint_every)


def _take_over(output: Path, folder: Path, overwrite: bool) -> None:
    """Moves what a finished output holds into parts."""
    if overwrite:
        for path in part_paths(folder):
            path.unlink()
    elif output.exists():
        with open_stored(output) as stored:
            for point in stored.sweep.points if stored.complete else ():
                for replicas in stored.runs(point):
                    write_part(folder, identity(point, stored.sweep.sampling), stored.block(point, replicas))


def _run(plan: Plan, output: Path, folder: Path, stop: Stop) -> bool:
    """Returns whether the output is complete."""
    with closing(_open_pool(plan)) as pool, stop.listening():
        _take_over(output, folder, plan.running.overwrite)
        announce(plan)
        ledger = Ledger(plan.sweep, output, folder, plan.keep_state)
        if ledger.done:
            log.info("continuing from %.0f%%", 100 * ledger.done / ledger.total)
        ledger.publish()
        with closing(Progress(ledger.done, ledger.total, plan.running.quiet)) as progress:
            is_finished = Orchestrator(ledger, pool, stop, progress).run()
        return is_finished and ledger.finish(lambda: bool(stop.signal))


def _with_warnings(result: Result) -> Result:
    for record in sweep_of(result).observables.records.values():
        if not record.warning:
            continue
        times = result[record.name]
        happened = times[np.isfinite(times)]
        if len(happened):
            message = "%d of %d replicas, the first at t = %.4g, %s"
            log.warning(message, len(happened), times.size, happened.min(), record.warning)
    return result
