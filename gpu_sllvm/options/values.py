"""Readers for option values, as typed on a command line, in TOML or in Python. Each raises ValueError."""

import difflib
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpu_sllvm.options.limits import LARGEST_RATE
from gpu_sllvm.options.numbers import as_text, without_noise

Value = TypeVar("Value")

LONGEST_LIST = 1_000_000
LARGEST_EXPONENT = 300  # of ten; floats end soon after
YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
NOISE_AROUND_ZERO = 1e-15  # as in 0.3 - 3 * 0.1
NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # np.float64(0.1), as a printed list shows it
DECIMAL_COMMA = re.compile(r"(?<![\d.])0,0\d")  # 0,05
THOUSANDS_MARK = re.compile(r"(?<![\d.])[1-9]\d{0,2}[,\s]000\b")  # 1,000


def plain_name(name: object) -> str:
    """One spelling for `Quench_From`, `--quench-from` and `quench from`."""
    return re.sub(r"[\s_-]+", "-", str(name).strip().lower()).strip("-")


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name, list(known), n=1, cutoff=0)[0]


def is_array(value: object) -> bool:
    """Of NumPy, pandas, xarray and their like."""
    return hasattr(value, "__array__") and not isinstance(value, str)


def _decimal(value: Any) -> Decimal:
    if is_array(value) and np.size(value) == 1:
        value = np.asarray(value).flat[0]
    if isinstance(value, Fraction):
        value = float(value)
    typed = NUMPY_SCALAR.sub(r"\1", str(value)).strip().replace("−", "-")
    try:
        exact = Decimal(typed)
    except InvalidOperation:
        raise ValueError(f"needs a number, not {typed[:40]!r}") from None
    if exact.is_nan() or (exact.is_finite() and abs(exact.adjusted()) > LARGEST_EXPONENT):
        raise ValueError(f"needs a number of ordinary size, not {typed[:40]}")
    return exact


def number(low: float, high: float, *, zero: bool = False) -> Callable[[object], float]:
    """A number from `low` to `high`; with `zero`, 0 is valid as well. Rounding noise does not count against these."""
    allowed = f"from {as_text(low)} to {as_text(high)}"
    if zero:
        allowed = f"0, or {allowed}"

    def read(value: object) -> float:
        given = float(_decimal(value)) + 0.0  # adding zero turns -0 into 0
        meant = 0.0 if abs(given) < NOISE_AROUND_ZERO else without_noise(given)
        for candidate in (given, meant):
            if low <= candidate <= high or (zero and candidate == 0):
                return candidate
        raise ValueError(f"must be {allowed}, not {as_text(given)}")

    return read


rate = number(1e-12, LARGEST_RATE, zero=True)


def whole(low: int, high: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        exact = _decimal(value)
        if exact != exact.to_integral_value():
            exact = Decimal(without_noise(float(exact)))  # np.logspace gives 99.99999999999999
        if not low <= exact <= high:
            raise ValueError(f"must be from {low:,} to {high:,}, not {value}")
        if exact != exact.to_integral_value():
            raise ValueError(f"needs a whole number, not {value}")
        return int(exact)

    return read


def _range(typed: str, most: int) -> list[Decimal]:
    """start:stop:step, inclusive. Decimal arithmetic lands on 0.3, not on 0.30000000000000004."""
    numbers = [_decimal(part) for part in typed.split(":")]
    if len(numbers) != 3:
        raise ValueError(f"needs a range as start:stop:step, not {typed}")
    start, stop, step = numbers
    if step == 0 or not all(one.is_finite() for one in numbers):
        raise ValueError(f"has an endless range, {typed}")
    steps = math.floor(without_noise(float(min((stop - start) / step, Decimal(most)))))
    if steps < 0:
        raise ValueError(f"has an empty range, {typed}")
    if steps >= most:
        raise ValueError(f"has a range of more than {most:,} values, {typed}")
    return [start + k * step for k in range(steps + 1)]


def _split(typed: str) -> list[str]:
    """At commas, or at the spaces and line ends of a printed array or of `seq`."""
    if DECIMAL_COMMA.search(typed) or THOUSANDS_MARK.search(typed):
        raise ValueError(f"is ambiguous as {typed!r}: commas and spaces separate values, so write 0.05 or 1000")
    typed = NUMPY_SCALAR.sub(r"\1", typed).strip().strip("[]()")
    typed = re.sub(r"\s*:\s*", ":", typed)
    return typed.replace(",", " ").split()


def _listed(value: Any, most: int) -> Iterator[object]:
    """The single values in a value, a list or a range."""
    if isinstance(value, bytes):  # as subprocess gives it
        value = value.decode(errors="replace")
    if isinstance(value, str):
        value = _split(value)
    elif hasattr(value, "compressed"):  # a masked array
        value = value.compressed()
    elif is_array(value):
        value = np.asarray(value).flat
    elif isinstance(value, Mapping) or not isinstance(value, Iterable):
        value = [value]
    for item in value:
        if isinstance(item, str) and ":" in item:
            yield from _range(item, most)
        else:
            yield item


def several(
    read_one: Callable[[object], Value],
    *,
    most: int = LONGEST_LIST,
    may_be_empty: bool = False,
) -> Callable[[Any], tuple[Value, ...]]:
    """A value, a list or a range, in the order given and without repeats."""

    def read(value: Any) -> tuple[Value, ...]:
        found: dict[Value, Value] = {}
        for count, item in enumerate(_listed(value, most)):
            one = read_one(item)
            found.setdefault(without_noise(one), one)
            if len(found) > most or count > LONGEST_LIST:
                raise ValueError(f"has more than {most:,} values")
        if not found and not may_be_empty:
            raise ValueError("needs at least one value")
        return tuple(found.values())

    return read


def ascending(read_one: Callable[[object], int]) -> Callable[[object], tuple[int, ...]]:
    read = several(read_one, may_be_empty=True)
    return lambda value: tuple(sorted(read(value)))


def choice(*names: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if plain_name(value) not in names:
            raise ValueError(f"must be one of {', '.join(names)}, not {value!r}")
        return plain_name(value)

    return read


def flag(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in YES + NO:
        raise ValueError(f"must be true or false, not {value!r}")
    return word in YES


def text(value: object) -> str:
    """A name that was typed loses the spaces around it. One that a program has made stays as it is."""
    name = ""
    if isinstance(value, str):
        name = value.strip()
    elif isinstance(value, os.PathLike):
        name = os.fsdecode(value)
    if not name or "\0" in name:
        raise ValueError(f"needs a name, not {value!r}")
    return name


def path(name: str | os.PathLike[str]) -> Path:
    """With the home folder for ~, which no shell has expanded in Python, in TOML or after --output=."""
    return Path(os.path.expanduser(os.fsdecode(name)))  # noqa: PTH111, as Path's own raises for an unknown user
