"""The plan of a run: what is to be done on top of the output, on which hardware, and at what cost."""

import logging
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from gpu_sllvm.engines import backends
from gpu_sllvm.engines.methods import faster_method, method_of
from gpu_sllvm.ensemble import estimate
from gpu_sllvm.ensemble.existing import Existing, existing
from gpu_sllvm.ensemble.needs import Needs, check_room, in_bytes, needs
from gpu_sllvm.ensemble.pool import Slot, slots_here
from gpu_sllvm.ensemble.progress import clock
from gpu_sllvm.errors import InputError
from gpu_sllvm.machine import usable_threads
from gpu_sllvm.notices import readable
from gpu_sllvm.results.names import require_free_names
from gpu_sllvm.sweeps.environment import warn_of_changes_after_the_end
from gpu_sllvm.sweeps.options import Running
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

MOST_POINTS_LISTED = 20


@dataclass(frozen=True)
class Plan:
    sweep: Sweep  # as it continues the output
    running: Running
    existing: Existing  # what is at the output already
    keep_state: bool
    slots: list[Slot]  # those of this machine; none if Dask's workers do the work
    needs: Needs


def _check_backend(sweep: Sweep, backend: str) -> None:
    for point in sweep.points:
        if backend not in ("auto", *method_of(point).backends) and (faster := faster_method(point)):
            method, obstacle = faster
            raise InputError(f"--backend {backend} runs only the {method.name}, and {obstacle}; --backend cpu can")


def _slots_that_fit(sweep: Sweep, running: Running, keep_state: bool) -> list[Slot]:
    """Unless the user has named their number, there are only as many threads as the job has memory for."""
    most = threads = running.workers or usable_threads()
    slots = slots_here(sweep.methods, running.backend, running.devices, threads, sweep.work)
    while not running.workers and threads > 1 and not needs(sweep, slots, keep_state).fits_in_memory:
        threads -= max(1, threads // 10)
        slots = [slot for slot in slots if slot.device.backend == "cuda" or slot.number < threads]
    if threads < most and needs(sweep, slots, keep_state).fits_in_memory:
        log.warning("the job's memory has room for only %d of its %d threads", threads, most)
    return slots


def make_plan(asked: Sweep, running: Running, output: Path | None) -> Plan:
    """Writes nothing. Raises InputError if the sweep does not fit the output, the engines or the machine."""
    require_free_names(asked)
    found = Existing(asked)
    if output and output.exists() and not running.overwrite:
        found = existing(asked, output)
    sweep, keep_state = found.sweep, running.keep_state or found.keep_state
    _check_backend(sweep, running.backend)
    if found.is_done and not running.dry_run:
        return Plan(sweep, running, found, keep_state, [], needs(sweep, [], keep_state))

    check_room(needs(sweep, [], keep_state), output)  # what is far too large is refused before anything slower is tried
    for point in sweep.points:
        method_of(point).check_limits(point, sweep.sampling)
    runs_here = running.dry_run or not running.scheduler
    slots = _slots_that_fit(sweep, running, keep_state) if runs_here else []
    needed = needs(sweep, slots, keep_state)
    check_room(needed, output)
    return Plan(sweep, running, found, keep_state, slots, needed)


def _hardware(slots: list[Slot]) -> str:
    counted = Counter(f"{slot.device.backend} ({slot.device.name})" for slot in slots if not slot.is_spare)
    return ", ".join(f"{count} × {name}" for name, count in counted.items()) or "Dask workers"


def announce(plan: Plan) -> None:
    sweep = plan.sweep
    sizes = f"{len(sweep.points)} × {sweep.ensemble.replicas} replicas, {len(sweep.sampling.times)} samples"
    log.info("%s model, %s, %s method, on %s", sweep.model, sizes, " and ".join(sweep.methods), _hardware(plan.slots))
    warn_of_changes_after_the_end(sweep)
    if not sweep.has_automatic_method:
        return
    for point in sweep.points:
        if faster := faster_method(point):
            method, obstacle = faster
            if plan.running.backend == "auto" and backends.has_gpu():
                log.warning("the GPU stays idle: only the %s runs there, and %s", method.name, obstacle)
            else:
                log.info("the %s would be faster, but %s", method.name, obstacle)
            return


def describe(plan: Plan) -> None:
    """Prints what a dry run shows."""
    sweep = plan.sweep
    print(f"points    {len(sweep.points)}")
    if sweep.varied:
        for point in sweep.points[:MOST_POINTS_LISTED]:
            print(f"            {sweep.label(point)}")
        if len(sweep.points) > MOST_POINTS_LISTED:
            print(f"            and {len(sweep.points) - MOST_POINTS_LISTED} more")
    print(f"method    {', '.join(sweep.methods)}")
    print(f"replicas  {sweep.ensemble.replicas}")
    print(f"samples   {len(sweep.sampling.times)}")
    print(f"memory    about {in_bytes(plan.needs.memory)}")
    print(f"disk      about {in_bytes(plan.needs.disk)}")
    duration = clock(estimate.seconds(sweep, plan.slots))
    print(readable(f"time      about {duration} on {_hardware(plan.slots)}", sys.stdout))
