"""The methods by name, and which of them runs a point."""

from dataclasses import replace

from gpu_sllvm.engines.checkerboard.method import Checkerboard
from gpu_sllvm.engines.exact import Exact
from gpu_sllvm.engines.mean_field import MeanFieldMethod
from gpu_sllvm.engines.protocol import Method
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.options.option import key

# The fastest first. --method auto takes the first that can run a point, and is a good choice for it.
METHODS: dict[str, Method] = {method.name: method for method in (Checkerboard(), Exact(), MeanFieldMethod())}


def method_of(point: Point) -> Method:
    return METHODS[point.method]


def _obstacle(method: Method, point: Point) -> str:
    if not method.covers(type(point)):
        return f"it does not cover --model {point.model}"
    return method.obstacle(point)


def _automatic_choice(point: Point) -> Method:
    able = [method for method in METHODS.values() if not _obstacle(method, point)]
    return next(method for method in able if method.is_a_good_choice(point))


def _named_choice(point: Point) -> Method:
    if point.method not in METHODS:
        raise InputError(f"--method must be one of auto, {', '.join(METHODS)}, not {point.method!r}")
    if obstacle := _obstacle(method_of(point), point):
        raise InputError(
            f"--method {point.method} cannot run this: {obstacle}. --method {_automatic_choice(point).name} can",
        )
    return method_of(point)


def with_method_settled(point: Point) -> Point:
    """The point with a method in the place of "auto". Raises InputError if the method cannot run it."""
    chosen = _automatic_choice(point) if point.method == "auto" else _named_choice(point)
    for other in METHODS.values():
        for name in other.own_options:
            if other is not chosen and point.value(name) is not None:
                raise InputError(
                    f"--{key(name)} belongs to the {other.name}, but this runs with --method {chosen.name}; "
                    "leave it out",
                )
    return replace(point, method=chosen.name)


def faster_method(point: Point) -> tuple[Method, str] | None:
    """A faster method that covers the point's model, and what keeps it from this point."""
    if point.is_mean_field:
        return None
    for method in METHODS.values():
        if method is method_of(point):
            break
        if method.covers(type(point)) and (obstacle := method.obstacle(point)):
            return method, obstacle
    return None
