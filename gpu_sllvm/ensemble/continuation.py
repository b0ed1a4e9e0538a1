"""What a sweep may change when it continues an existing file."""

from dataclasses import replace
from typing import Any

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options.numbers import without_noise
from gpu_sllvm.options.option import declared_in
from gpu_sllvm.results.stored import Stored
from gpu_sllvm.sweeps.compare import difference, place_of, shown
from gpu_sllvm.sweeps.sweep import Sweep


def _refusal(stored: Stored, flag: str, then: object, now: object, cure: str = "") -> InputError:
    return InputError(
        f"{stored.path} was run with {flag} {then}, not {now}. {cure}"
        "Name another --output, or start afresh with --overwrite",
    )


def _had_default_spacing(old: Sampling) -> bool:
    """Whether its spacing is the default for its own length, or for that of a run that it has extended."""
    ends = (old.steps, *old.sample_at)
    return any(replace(old, steps=end).with_default_spacing().every == old.every for end in ends)


def _inherited_sampling(asked: Sweep, old: Sampling) -> Sampling:
    """Takes over the samples that an earlier, shorter run has settled."""
    sampling = asked.sampling
    if sampling.steps < old.steps:
        return sampling
    if set(sampling.sample_at) <= set(old.sample_at):
        sampling = replace(sampling, sample_at=old.sample_at)
    if asked.has_default_spacing and _had_default_spacing(old):
        sampling = replace(sampling, every=old.every)
    sampling.check()
    return sampling


def _require_same_settings(asked: Sweep, stored: Stored) -> None:
    steps, old_steps = asked.sampling.steps, stored.sweep.sampling.steps
    if steps > old_steps and not stored.keep_state:
        raise _refusal(stored, "--steps", old_steps, steps, "Only a run with --keep-state can be made longer. ")
    cut_to_the_old_end = replace(asked, sampling=replace(asked.sampling, steps=min(steps, old_steps)))
    if found := difference(stored.sweep, cut_to_the_old_end):
        raise _refusal(stored, found.flag, found.first, found.second)


def _require_stored_points(asked: Sweep, stored: Stored) -> None:
    for name in stored.sweep.swept:
        then, now = stored.sweep.values_of(name), asked.values_of(name)
        if not set(map(without_noise, then)) <= set(map(without_noise, now)):
            cure = "Every stored point must still be asked for. "
            raise _refusal(stored, asked.points[0].flag(name), shown(then), shown(now), cure)


def _require_stored_replicas(asked: Sweep, stored: Stored, may_drop_replicas: bool) -> None:
    then, now = stored.sweep.ensemble, asked.ensemble
    if now.indices.start <= then.indices.start and now.indices.stop >= then.indices.stop:
        return
    if now.first_replica != then.first_replica:
        raise _refusal(stored, "--first-replica", then.first_replica, now.first_replica)
    if not may_drop_replicas:
        raise _refusal(stored, "--replicas", then.replicas, now.replicas)


def _with_stored_values(asked: Sweep, old: Sweep) -> Sweep:
    """A value that differs from a stored one by rounding noise becomes that one, and so keeps its random streams."""
    stored_at: dict[tuple[Any, ...], list[Point]] = {}
    for point in old.points:
        stored_at.setdefault(place_of(point), []).append(point)  # an old file may have two in one place
    first = old.points[0]
    real_options = [
        name for name in (*declared_in(type(first)), *first.named_rates) if isinstance(first.value(name), float)
    ]
    stored_values = {name: {without_noise(one): one for one in old.values_of(name)} for name in real_options}

    points = []
    for point in asked.points:
        for twin in stored_at.get(place_of(point), []):
            points.append(replace(twin, start=point.start))  # only the one that was asked for has its lattice loaded
        if place_of(point) not in stored_at:
            meant = {name: without_noise(point.value(name)) for name in real_options}
            known = {name: stored_values[name][value] for name, value in meant.items() if value in stored_values[name]}
            points.append(point.with_values(known))
    return replace(asked, points=tuple(points))


def continued(asked: Sweep, stored: Stored, *, may_drop_replicas: bool = False) -> Sweep:
    """The sweep to run on top of a file. Raises InputError, naming the option, if it is no extension."""
    old = stored.sweep.sampling
    sampling = _inherited_sampling(asked, old)
    sweep = replace(asked, sampling=sampling)
    _require_same_settings(sweep, stored)
    _require_stored_points(sweep, stored)
    _require_stored_replicas(sweep, stored, may_drop_replicas)
    sweep = _with_stored_values(sweep, stored.sweep)

    is_on_the_same_grid = old.steps in sampling.times and sampling.every == asked.sampling.every
    if sampling.steps == old.steps or is_on_the_same_grid:
        return sweep
    # The old end has ended a window, so it stays a sample. It also tells later runs where the spacing came from.
    return replace(sweep, sampling=replace(sampling, sample_at=tuple(sorted({*sampling.sample_at, old.steps}))))
