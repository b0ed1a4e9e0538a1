"""Most kinds of analysis take the rates to be constant. This holds a result's factors in time against that."""

import logging
import math
from dataclasses import replace

from gpu_sllvm.analysis.catalogue import KINDS, Constancy
from gpu_sllvm.analysis.fit import Choices
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.notices import notices
from gpu_sllvm.options.numbers import as_text, without_noise
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

EARLY = 1 / 8  # of a run; the phase is judged from a quarter of it on, and the lattice needs time to answer
INTO_BURN_IN = "move the change into the --burn-in, where the times are negative"


def factors_in_force(point: Point) -> str:
    """Words for those that make a rate differ from its value after time 0. They are empty if none does."""
    if not isinstance(point, PointInEnvironment):
        return ""
    found = [f"--vary {name}" for name in point.vary if point.factor(name).extremes(0, math.inf) != (1, 1)]
    return " and ".join(found + [f"--map {name}" for name in point.map])


def require_plain_rates(point: Point) -> None:
    if factors := factors_in_force(point):
        raise NoEstimateError(f"this needs rates without factors, but the run has {factors}")


def changes_only_early(point: Point, end: float) -> bool:
    if not isinstance(point, PointInEnvironment):
        return True
    return all(point.factor(name).last_change(end) <= EARLY * end for name in point.vary)


def _check_seasons(kind: str, sweep: Sweep, name: str, period: float) -> None:
    """Seen once a period, the process is the same from each sample to the next, as it is with constant rates."""
    times = sweep.sampling.times
    if not all(without_noise(time / period) % 1 == 0 for time in times[times > 0].tolist()):
        raise NoEstimateError(
            f"analyze {kind} needs constant rates, but {name} changes with a --period of {as_text(period)} MCS; "
            "it can analyse a run whose samples all lie at whole periods, which --every sets",
        )
    with notices(quiet=True):
        log.warning("all samples lie at the start of a period, so the estimates are no means over the seasons")


def _chosen_span(kind: str, choices: Choices, steps: int) -> tuple[float | None, float]:
    """The times that the user has picked. The first is None where the kind picks it, or must begin at 0."""
    if KINDS[kind].constancy is Constancy.FROM_ZERO or choices.critical is not None:
        return None, steps
    if choices.fit_range:
        return choices.fit_range[0], min(choices.fit_range[1], steps)
    return choices.skip, steps


def within_constant_rates(kind: str, sweep: Sweep, choices: Choices) -> Choices:
    """The choices, with a range after the last change if the kind can pick one. Raises NoEstimateError if none fits."""
    point, constancy = sweep.points[0], KINDS[kind].constancy  # all points have the same factors
    if constancy is Constancy.NO_FACTORS:
        require_plain_rates(point)
    if constancy is Constancy.NOT_NEEDED or not isinstance(point, PointInEnvironment) or not point.vary:
        return choices

    begin, end = _chosen_span(kind, choices, sweep.sampling.steps)
    last_change, name = max((point.factor(name).last_change(end), name) for name in point.vary)
    if last_change <= 0:
        return choices
    if point.period:
        _check_seasons(kind, sweep, name, point.period)
        return choices

    cause = f"analyze {kind} needs constant rates, but {name} changes until t = {as_text(last_change)}"
    if constancy is Constancy.FROM_ZERO or choices.critical is not None:
        raise NoEstimateError(f"{cause}; {INTO_BURN_IN}")
    if constancy is Constancy.LATE:
        if not changes_only_early(point, end):
            raise NoEstimateError(f"{cause}; run {1 / EARLY:g} times as long as the rates change, or {INTO_BURN_IN}")
        if begin is None:
            return replace(choices, fit_range=(end / 2, end))
    if begin is None or begin < last_change:
        raise NoEstimateError(f"{cause}; leave those times out with --{KINDS[kind].options[0]}, or {INTO_BURN_IN}")
    return choices
