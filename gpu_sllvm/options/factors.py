"""The knots of a factor in time: [[40, 1], [160, 0.3]] in TOML and in Python, and 40:1,160:0.3 in a flag."""

import re
from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from gpu_sllvm.options import values
from gpu_sllvm.options.limits import LARGEST_FACTOR, MOST_KNOTS, MOST_STEPS
from gpu_sllvm.options.numbers import as_text, without_noise

Knots = tuple[tuple[float, float], ...]  # times, ascending, with their factors

EXAMPLE = "as in 40:1,160:0.3 or [[40, 1], [160, 0.3]]"
PAIR_IN_BRACKETS = re.compile(r"[\[(]([^\[\]():]+)[\])]")

read_time = values.number(-MOST_STEPS, MOST_STEPS)
read_factor = values.number(0, LARGEST_FACTOR)


def _typed_pairs(typed: str) -> list[list[str]]:
    if bracketed := PAIR_IN_BRACKETS.findall(typed):  # a printed list
        if stray := PAIR_IN_BRACKETS.sub(" ", typed).strip("[](),; \t\r\n"):
            raise ValueError(f"has {stray[:40]!r} outside the brackets of a pair; write them {EXAMPLE}")
        return [pair.replace(",", " ").split() for pair in bracketed]
    typed = re.sub(r"\s*:\s*", ":", typed.strip().strip("[]()"))
    return [pair.split(":") for pair in re.findall(r"[^\s,;]+", typed)]


def _pairs(value: Any) -> list[Any]:
    if isinstance(value, str):
        return _typed_pairs(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if values.is_array(value):
        return list(np.atleast_1d(value))
    listed = value if isinstance(value, Iterable) else [value]
    return [pair.split(":") if isinstance(pair, str) else pair for pair in listed]


def _knot(pair: Any) -> tuple[float, float]:
    numbers = list(pair) if isinstance(pair, Iterable) else [pair]
    if len(numbers) != 2:
        shown = ":".join(map(str, numbers))
        raise ValueError(f"needs pairs of a time and a factor, {EXAMPLE}, not {shown[:40]!r}")
    try:
        time = read_time(numbers[0])
    except ValueError as error:
        raise ValueError(f"has a time that {error}") from None
    try:
        factor = read_factor(numbers[1])
    except ValueError as error:
        raise ValueError(f"has a factor at t = {as_text(time)} that {error}") from None
    return without_noise(time), without_noise(factor)


def read_knots(value: object) -> Knots:
    pairs = _pairs(value)
    if not pairs:
        raise ValueError(f"needs at least one time with its factor, {EXAMPLE}")
    if len(pairs) > MOST_KNOTS:
        raise ValueError(f"has {len(pairs):,} times; the limit is {MOST_KNOTS:,}")
    knots = tuple(knot for knot, _repeats in groupby(map(_knot, pairs)))
    times = [time for time, _ in knots]
    for earlier, later in pairwise(times):
        if later < earlier:
            raise ValueError(f"has its times out of order: {as_text(later)} comes after {as_text(earlier)}")
    for first, third in zip(times, times[2:], strict=False):
        if first == third:
            raise ValueError(f"has three factors at t = {as_text(first)}; two make a jump")
    return knots
