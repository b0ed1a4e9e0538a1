"""The plan of a run: what is to be done on top of the output, on which hardware, and at what cost."""

import logging
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from gpu_sllvm.engines import backends
from gpu_sllvm.engines.methods import faster_method, method_of
from gpu_sllvm.ensemble import estimate
from gpu_sllvm.ensemble.continuation import continued
from gpu_sllvm.ensemble.pool import Slot, slots_here
from gpu_sllvm.ensemble.progress import clock
from gpu_sllvm.errors import InputError
from gpu_sllvm.machine import usable_threads
from gpu_sllvm.results.parts import part_paths, parts_folder
from gpu_sllvm.results.stored import Stored, open_stored
from gpu_sllvm.sweeps.options import Running
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

MOST_POINTS_LISTED = 20


@dataclass(frozen=True)
class Plan:
    sweep: Sweep  # as it continues the output
    running: Running
    keep_state: bool
    is_done: bool  # the output holds it all already
    slots: list[Slot]  # those of this machine; none if Dask's workers do the work
    needs: estimate.Needs


def _holds_all_of(stored: Stored, sweep: Sweep) -> bool:
    if not stored.complete or (stored.sweep.points, stored.sweep.sampling) != (sweep.points, sweep.sampling):
        return False
    return all(len(stored.rows(point)) == sweep.ensemble.replicas for point in sweep.points)


def _check_engines(sweep: Sweep, backend: str) -> None:
    for point in sweep.points:
        method_of(point).check_limits(point, sweep.sampling)
        if backend not in ("auto", *method_of(point).backends) and (faster := faster_method(point)):
            method, obstacle = faster
            raise InputError(f"--backend {backend} runs only the {method.name}, and {obstacle}; --backend cpu can")


def _require_result(output: Path) -> None:
    try:
        with open_stored(output):
            pass
    except InputError as error:
        has_parts = any(part_paths(parts_folder(output.resolve())))
        cure = "Delete it, and the run continues from its parts" if has_parts else "Replace it with --overwrite"
        raise InputError(f"--output {error}. {cure}") from None


def make_plan(sweep: Sweep, running: Running, output: Path | None) -> Plan:
    """Writes nothing. Raises InputError if the sweep does not fit the output, the engines or the machine."""
    keep_state, is_done = running.keep_state, False
    if output and output.exists() and not running.overwrite:
        _require_result(output)
        with open_stored(output) as stored:
            sweep = continued(sweep, stored)
            keep_state = keep_state or stored.keep_state
            is_done = _holds_all_of(stored, sweep)
    _check_engines(sweep, running.backend)

    slots = []
    if running.dry_run or not running.scheduler:
        sites = sweep.ensemble.replicas * sum(point.sites for point in sweep.points)
        site_mcs = sites * (sweep.points[0].burn_in + sweep.sampling.steps)
        threads = running.workers or usable_threads()
        slots = slots_here(sweep.methods, running.backend, running.devices, threads, site_mcs)
    needs = estimate.needs(sweep, slots, keep_state)
    estimate.check_room(needs, output)
    return Plan(sweep, running, keep_state, is_done, slots, needs)


def _hardware(slots: list[Slot]) -> str:
    counted = Counter(f"{slot.device.backend} ({slot.device.name})" for slot in slots if not slot.is_spare)
    return ", ".join(f"{count} × {name}" for name, count in counted.items()) or "Dask workers"


def announce(plan: Plan) -> None:
    sweep = plan.sweep
    sizes = f"{len(sweep.points)} × {sweep.ensemble.replicas} replicas, {len(sweep.sampling.times)} samples"
    log.info("%s model, %s, %s method, on %s", sweep.model, sizes, " and ".join(sweep.methods), _hardware(plan.slots))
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
    print(f"method    {', '.join(sweep.methods)}")
    print(f"replicas  {sweep.ensemble.replicas}")
    print(f"samples   {len(sweep.sampling.times)}")
    print(f"memory    about {estimate.in_bytes(plan.needs.memory)}")
    print(f"disk      about {estimate.in_bytes(plan.needs.disk)}")
    print(f"time      about {clock(estimate.seconds(sweep, plan.slots))} on {_hardware(plan.slots)}")
