"""What a sweep may change when it continues an existing file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.options import OPTIONS, key
from gpu_sllvm.models.sampling import sample_times, with_default_spacing
from gpu_sllvm.models.sweep import Sweep
from gpu_sllvm.results.compare import difference, shown
from gpu_sllvm.results.stored import Stored


def _inheriting(asked: Sweep, given: Mapping[str, Any], old: Sweep) -> Sweep:
    """Takes over the samples that an earlier, shorter run has settled."""
    sampling, burn_in = asked.sampling, asked.points[0].burn_in
    if sampling.steps < old.sampling.steps:
        return asked
    if set(sampling.sample_at) <= set(old.sampling.sample_at):
        sampling = replace(sampling, sample_at=old.sampling.sample_at)
    if not given.keys() & {"every", "per_decade"}:
        for end in (old.sampling.steps, *old.sampling.sample_at):
            if with_default_spacing(replace(sampling, steps=end, every=None), burn_in).every == old.sampling.every:
                sampling = replace(sampling, every=old.sampling.every)
    sample_times(sampling, burn_in)
    return replace(asked, sampling=sampling)


def continued(asked: Sweep, given: Mapping[str, Any], stored: Stored) -> Sweep:
    """The sweep to run on top of a file. Raises InputError, naming the option, if it is no extension."""
    old = stored.sweep

    def refusal(option: str, then: str, now: str, cure: str = "") -> InputError:
        return InputError(
            f"{stored.path} was run with {option} {then}, not {now}. {cure}"
            "Name another --output, or start afresh with --overwrite",
        )

    spacing, asked = asked.sampling.every, _inheriting(asked, given, old)
    steps, old_steps = asked.sampling.steps, old.sampling.steps
    if steps > old_steps and not stored.keep_state:
        raise refusal("--steps", str(old_steps), str(steps), "Only a run with --keep-state can be made longer. ")
    if found := difference(old, replace(asked, sampling=replace(asked.sampling, steps=min(steps, old_steps)))):
        raise refusal(*found)
    if lost := set(old.points) - set(asked.points):
        for name in [name for name in OPTIONS if OPTIONS[name].swept]:
            then, now = (
                list(dict.fromkeys(getattr(point, name) for point in points)) for points in (lost, asked.points)
            )
            if set(then) - set(now):
                raise refusal(f"--{key(name)}", shown(then), shown(now), "Every stored point must still be asked for. ")
    then_replicas, now_replicas = old.ensemble.indices, asked.ensemble.indices
    if now_replicas.start > then_replicas.start or now_replicas.stop < then_replicas.stop:
        name = "first_replica" if now_replicas.start != then_replicas.start else "replicas"
        raise refusal(f"--{key(name)}", str(getattr(old.ensemble, name)), str(getattr(asked.ensemble, name)))

    if steps == old_steps or (old_steps in asked.times and asked.sampling.every == spacing):
        return asked
    # The old end has ended a window, so it stays a sample. It also tells later runs where the spacing came from.
    return replace(
        asked,
        sampling=replace(asked.sampling, sample_at=tuple(sorted({*asked.sampling.sample_at, old_steps}))),
    )
