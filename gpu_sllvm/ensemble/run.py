"""`gpu_sllvm.sweep`: from options to a result file."""

import logging
import os
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.ensemble import estimate
from gpu_sllvm.ensemble.continuation import continued
from gpu_sllvm.ensemble.dask_pool import DaskPool
from gpu_sllvm.ensemble.ledger import Ledger
from gpu_sllvm.ensemble.orchestrator import Orchestrator
from gpu_sllvm.ensemble.pool import LocalPool, Pool, Slot
from gpu_sllvm.ensemble.progress import Progress, clock
from gpu_sllvm.ensemble.stopping import Stop
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.input_files import read_toml
from gpu_sllvm.models.options import Running, read_options
from gpu_sllvm.models.sweep import Sweep, group_from, make_sweep
from gpu_sllvm.notices import notices
from gpu_sllvm.results.files import check_writable
from gpu_sllvm.results.lock import locked
from gpu_sllvm.results.parts import part_paths, parts_folder, write_part
from gpu_sllvm.results.result import Result, load, sweep_of
from gpu_sllvm.results.stored import open_stored

log = logging.getLogger(__name__)


def sweep(file: str | os.PathLike[str] | None = None, /, **options: Any) -> Result | None:
    """Run an ensemble, or continue the one at `output`, and return it loaded.

    The keywords are the options of `gpu-sllvm sweep` with `_` for `-`, and override the TOML `file`.
    `scheduler` may be a Dask client. Without `output`, the file lasts as long as the returned result.
    After `time_limit` the result is not `complete`; `dry_run` prints an estimate and returns None.
    """
    return run(gather(file, options))


def gather(file: str | os.PathLike[str] | None, options: Mapping[str, Any]) -> dict[str, Any]:
    return (read_toml(Path(file)) if file is not None else {}) | read_options(options)


def run(given: Mapping[str, Any]) -> Result | None:
    running: Running = group_from(Running, given)
    if running.dry_run:
        with notices(running.quiet):
            _describe(given, running)
        return None
    return run_to_result(given)


def run_to_result(given: Mapping[str, Any]) -> Result:
    running: Running = group_from(Running, given)
    with notices(running.quiet):
        if running.output:
            return _run(given, running, running.output)
        folder = Path(tempfile.mkdtemp(prefix="gpu-sllvm-"))
        try:
            result = _run(given, running, folder / "result.h5")
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
        return result


def _plan(given: Mapping[str, Any], running: Running, output: Path | None) -> tuple[Sweep, bool]:
    """The sweep as it continues the output, and whether states are kept. It writes nothing."""
    asked, keep_state = make_sweep(given), running.keep_state
    if output:
        check_writable(output)
    if output and output.exists() and not running.overwrite:
        try:
            with open_stored(output):
                pass
        except InputError as error:
            saved = any(part_paths(parts_folder(output.resolve())))
            cure = "Delete it, and the run continues from its parts" if saved else "Replace it with --overwrite"
            raise InputError(f"--output {error}. {cure}") from None
        with open_stored(output) as stored:
            asked, keep_state = continued(asked, given, stored), keep_state or stored.keep_state
    for point in asked.points:
        backends.check_runnable(asked, point)
        if running.backend not in ("auto", *backends.BACKENDS_OF[point.method]) and (hint := asked.model.hint(point)):
            raise InputError(f"--backend {running.backend} runs only the checkerboard, and {hint}; --backend cpu can")
    return asked, keep_state


def _hardware(slots: list[Slot]) -> str:
    counted = Counter(f"{slot.device.backend} ({slot.device.name})" for slot in slots)
    return ", ".join(f"{count} × {name}" for name, count in counted.items()) or "Dask workers"


def _announce(plan: Sweep, given: Mapping[str, Any], slots: list[Slot]) -> None:
    methods = " and ".join(sorted({point.method for point in plan.points}))
    sizes = f"{len(plan.points)} × {plan.ensemble.replicas} replicas, {len(plan.times)} samples"
    log.info("%s model, %s, %s method, on %s", plan.model.name, sizes, methods, _hardware(slots))
    hints = {plan.model.hint(point) for point in plan.points if point.method == "exact"} - {""}
    if hints and given.get("method", "auto") == "auto":
        is_gpu_idle = given.get("backend", "auto") == "auto" and backends.has_gpu()
        if is_gpu_idle:
            log.warning("the GPU stays idle: only the checkerboard runs there, and %s", min(hints))
        else:
            log.info("the checkerboard would be faster, but %s", min(hints))


def _describe(given: Mapping[str, Any], running: Running) -> None:
    plan, keep_state = _plan(given, running, running.output)
    slots = LocalPool({point.method for point in plan.points}, running).slots()
    _announce(plan, given, slots)
    needed = estimate.needs(plan, slots, keep_state)
    estimate.check_room(needed, running.output)
    print(f"points    {len(plan.points)}")
    for label in filter(None, map(plan.label, plan.points[:20])):
        print(f"            {label}")
    print(f"method    {', '.join(sorted({point.method for point in plan.points}))}")
    print(f"replicas  {plan.ensemble.replicas}\nsamples   {len(plan.times)}")
    print(f"memory    about {estimate.in_bytes(needed.memory)}\ndisk      about {estimate.in_bytes(needed.disk)}")
    print(f"time      about {clock(estimate.seconds(plan, slots))} on {_hardware(slots)}")


def _take_over(plan: Sweep, output: Path, folder: Path, overwrite: bool) -> bool:
    """Moves what the output holds into parts. Returns False if there is nothing to add to it."""
    if overwrite:
        for path in part_paths(folder):
            path.unlink()
    elif output.exists():
        with open_stored(output) as stored:
            if not stored.complete:
                return True
            same = (stored.sweep.points, stored.sweep.sampling) == (plan.points, plan.sampling)
            if same and all(len(stored.rows(point)) == plan.ensemble.replicas for point in plan.points):
                return False
            for point in stored.sweep.points:
                for replicas in stored.runs(point):
                    write_part(folder, stored.block(point, replicas))
    return True


def _run(given: Mapping[str, Any], running: Running, named: Path) -> Result:
    began, stop, output = monotonic(), Stop(running.time_limit), named.resolve()
    plan, keep_state = _plan(given, running, named)
    pool: Pool = (DaskPool if running.scheduler else LocalPool)({point.method for point in plan.points}, running)
    with closing(pool):
        slots = [] if running.scheduler else pool.slots()
        estimate.check_room(estimate.needs(plan, slots, keep_state), output)
        for point in plan.points:
            for device in {slot.device for slot in slots if point.method in slot.methods}:
                known_answers.verify_for(point, device)

        with locked(output) as folder, stop.listening():
            if output.exists():  # another sweep may have written it before we had the lock
                plan, keep_state = _plan(given, running, named)
            if _take_over(plan, output, folder, running.overwrite):
                _announce(plan, given, slots)
                ledger = Ledger(plan, output, folder, keep_state)
                if ledger.done:
                    log.info("continuing from %.0f%%", 100 * ledger.done / ledger.total)
                ledger.publish()
                with closing(Progress(ledger.done, ledger.total, running.quiet)) as progress:
                    is_finished = Orchestrator(ledger, pool, stop, running.checkpoint_every, progress).run()
                if not (is_finished and ledger.finish(lambda: bool(stop.signal))):
                    log.warning("stopped by %s and saved; the same command continues", stop.reason)
                    stop.pass_on()
                    return load(named)
                log.info("wrote %s after %s", named, clock(monotonic() - began))
            else:
                log.info("%s is complete already", named)
            for path in part_paths(folder):
                path.unlink()
    stop.pass_on()
    return _with_warnings(load(named))


def _with_warnings(result: Result) -> Result:
    for record in sweep_of(result).records:
        if record.warning and (found := np.isfinite(times := result[record.name])).any():
            log.warning(
                "%d of %d replicas, the first at t = %.4g, %s",
                found.sum(),
                found.size,
                times[found].min(),
                record.warning,
            )
    return result
