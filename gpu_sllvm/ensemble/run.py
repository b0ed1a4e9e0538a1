"""`gpu_sllvm.sweep`: from options to a checked sweep, to a plan, to a run, to a result."""

import logging
import math
import os
from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import Any, Literal, overload

import numpy as np

from gpu_sllvm.engines import known_answers
from gpu_sllvm.ensemble.dask_pool import DaskPool
from gpu_sllvm.ensemble.existing import discard, put_back, take_apart, tidy_up
from gpu_sllvm.ensemble.ledger import Ledger
from gpu_sllvm.ensemble.orchestrator import Orchestrator
from gpu_sllvm.ensemble.plan import Plan, announce, describe, make_plan
from gpu_sllvm.ensemble.pool import LocalPool, Pool
from gpu_sllvm.ensemble.progress import Progress, clock
from gpu_sllvm.ensemble.stopping import Stop
from gpu_sllvm.errors import RunError
from gpu_sllvm.notices import notices
from gpu_sllvm.options.option import Options, those_of
from gpu_sllvm.results.environment import with_maps_from_results
from gpu_sllvm.results.files import check_writable
from gpu_sllvm.results.lock import locked
from gpu_sllvm.results.result import Result, TemporaryFile, load, load_temporary, sweep_of
from gpu_sllvm.results.writer import Destination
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
    with notices(quiet=True):
        return sweep_with(read_options(options, file))


def sweep_with(options: Options) -> Result | None:
    running = Running(**those_of(Running, options))
    with notices(running.quiet):
        checked = make_sweep(with_maps_from_results(options, running.output))
        output = check_writable(running.output, for_a_result=True) if running.output else None
        if running.dry_run:
            plan = make_plan(checked, running, output)
            announce(plan)
            describe(plan)
            return None
        if output:
            _run_into(output, checked, running)
            return _with_warnings(load(output))
        temporary = TemporaryFile()
        try:
            _run_into(temporary.path, checked, running)
        except BaseException:
            temporary.remove()
            raise
        return _with_warnings(load_temporary(temporary))


def _how_to_continue(running: Running) -> str:
    if not running.output:
        return "without an output file, it cannot be continued"
    if running.overwrite:
        return "to continue, run it again without --overwrite"
    return "the same command continues"


def _run_into(output: Path, checked: Sweep, running: Running) -> None:
    began, stop = monotonic(), Stop(running.time_limit)
    with locked(output) as folder:
        plan = make_plan(checked, running, output)
        if plan.existing.finished and plan.existing.is_done:
            put_back(plan.existing.finished, output)
            log.info("%s is complete already", output)
            _warn_if_states_are_missing(plan, output)
            tidy_up(output, folder, plan.sweep)
        elif _run(plan, output, folder, stop):
            log.info("wrote %s after %s", output, clock(monotonic() - began))
        else:
            saved = " and saved" if running.output else ""
            log.warning("stopped by %s%s; %s", stop.reason, saved, _how_to_continue(running))
    stop.pass_on(is_saved=bool(running.output))


def _warn_if_states_are_missing(plan: Plan, output: Path) -> None:
    if plan.running.keep_state and not plan.existing.keep_state:
        log.warning(
            "--keep-state has stored nothing: %s is finished, and its lattices were not kept. "
            "--overwrite --keep-state computes it again with them",
            output,
        )


def _open_pool(plan: Plan) -> Pool:
    if plan.running.scheduler:
        return DaskPool(plan.sweep.methods, plan.running)
    for point in plan.sweep.points:
        for device in {slot.device for slot in plan.slots if point.method in slot.methods}:
            known_answers.verify_for(point, device)
    return LocalPool(plan.slots, plan.running.checkpoint_every)


def _open_ledger(plan: Plan, output: Path, folder: Path) -> Ledger:
    found = plan.existing
    if found.lost_additions:
        names = ", ".join(found.lost_additions)
        log.warning("these additions to %s depend on its present layout, and will not be kept: %s", output, names)
    if plan.running.overwrite:
        discard(output, folder)
    if found.finished:
        take_apart(found.finished, folder)

    replicas = np.arange(plan.sweep.ensemble.indices.start, plan.sweep.ensemble.indices.stop)
    ledger = Ledger(Destination(output, folder, plan.sweep, replicas, plan.keep_state, found.has_additions))
    if ledger.done < found.saved_work and not math.isclose(ledger.done, found.saved_work):
        lost = (found.saved_work - ledger.done) / ledger.total
        log.warning(
            "%s lacks some of the parts that were saved, so %.2g%% of the work is done again",
            folder,
            100 * lost,
        )
    if ledger.done:
        log.info("continuing from %.0f%%", 100 * ledger.done / ledger.total)
    return ledger


def _run(plan: Plan, output: Path, folder: Path, stop: Stop) -> bool:
    """Returns whether the output is complete."""
    with closing(_open_pool(plan)) as pool, stop.listening():
        announce(plan)
        try:
            ledger = _open_ledger(plan, output, folder)
            with closing(Progress(ledger.done, ledger.total, plan.running.quiet)) as progress:
                is_finished = Orchestrator(ledger, pool, stop, progress).run(owes_an_output=bool(plan.running.output))
            if not (is_finished and ledger.finish(is_interrupted=lambda: bool(stop.signal))):
                return False
        except RunError as error:
            if plan.running.output:
                raise RunError(f"{error}. Once that is mended, {_how_to_continue(plan.running)}") from None
            raise
        tidy_up(output, folder, plan.sweep, ledger.written)
    return True


def _with_warnings(result: Result) -> Result:
    for record in sweep_of(result).observables.records.values():
        if not record.warning or record.name not in result:
            continue
        times = result[record.name]
        happened = times[np.isfinite(times)]
        if len(happened):
            message = "%d of %d replicas, the first at t = %.4g, %s"
            log.warning(message, len(happened), times.size, happened.min(), record.warning)
    return result
