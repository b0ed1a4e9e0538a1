"""Whether two sweeps describe the same physics, sampled the same way."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options.numbers import as_text, without_noise
from gpu_sllvm.options.option import declared_in, key
from gpu_sllvm.options.reactions import Reaction
from gpu_sllvm.options.tables import Table
from gpu_sllvm.sweeps.sweep import Sweep

MOST_SHOWN = 6  # values of a list


class Difference(NamedTuple):
    flag: str
    first: str
    second: str


def shown(value: object) -> str:
    """As a user would type it."""
    if value is None or value in ((), [], {}):
        return "none"
    if isinstance(value, Table):
        return " ".join(f"{name}={shown(one)}" for name, one in value.items())
    if isinstance(value, tuple) and isinstance(value[0], tuple):  # the knots of a factor
        return shown([f"{as_text(time)}:{as_text(factor)}" for time, factor in value])
    if isinstance(value, tuple | list):
        listed = ",".join(shown(one) for one in value[:MOST_SHOWN])
        return f"{listed},…" if len(value) > MOST_SHOWN else listed
    if isinstance(value, Reaction):
        return f'"{value}"'
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return as_text(value)
    return str(value)


def place_of(point: Point) -> tuple[Any, ...]:
    """Where a point lies in its sweep. Points that differ only by rounding noise have the same place."""
    return tuple(without_noise(point.value(name)) for name in point.swept)


def _paired_settings(first: Sweep, second: Sweep) -> Iterator[tuple[str, Any, Any]]:
    yield "model", first.model, second.model
    for name, option in declared_in(type(first.points[0])).items():
        if not option.is_swept and name != "method":
            yield name, first.points[0].value(name), second.points[0].value(name)

    # The size decides the method of a simulation, so only equal sizes must agree.
    if first.is_mean_field or second.is_mean_field:
        yield "method", first.points[0].method, second.points[0].method
    method_at_size = {point.size: point.method for point in first.points}
    for point in second.points:
        yield "method", method_at_size.get(point.size, point.method), point.method

    for name in declared_in(Sampling):
        yield name, getattr(first.sampling, name), getattr(second.sampling, name)


def _from_first_difference(one: tuple[int, ...], other: tuple[int, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    common = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False)))
    if common < MOST_SHOWN:
        return one, other
    return ("…", *one[common - 1 :]), ("…", *other[common - 1 :])


def difference(first: Sweep, second: Sweep) -> Difference | None:
    """The first option that differs beside the points and the replicas."""
    for name, one, other in _paired_settings(first, second):
        if without_noise(one) == without_noise(other):
            continue
        if isinstance(one, tuple):  # lists of times, which may agree in all that would be shown
            one, other = _from_first_difference(one, other)
        if shown(one) == shown(other):  # a start file or a map that has changed
            return Difference(f"--{key(name)}", shown(one), f"{shown(other)} with other content")
        return Difference(f"--{key(name)}", shown(one), shown(other))
    return None
