"""Readers for option values, as typed on a command line, in TOML or in Python. Each raises ValueError."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")

LONGEST_LIST = 1_000_000
LARGEST_EXPONENT = 300  # of ten; floats end soon after
YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
SECONDS_IN = {"d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
DECIMAL_COMMA = re.compile(r"(?<![\d.])0,0\d")  # 0,05
THOUSANDS_COMMA = re.compile(r"(?<![\d.])[1-9]\d{0,2},000\b")  # 1,000


def plain_name(name: object) -> str:
    """One spelling for `Quench_From`, `--quench-from` and `quench from`."""
    return re.sub(r"[\s_-]+", "-", str(name).strip().lower()).strip("-")


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name, list(known), n=1, cutoff=0)[0]


def _decimal(value: object) -> Decimal:
    typed = str(value).strip().replace("−", "-")
    try:
        exact = Decimal(typed)
    except InvalidOperation:
        raise ValueError(f"needs a number, not {typed[:40]!r}") from None
    if exact.is_nan() or (exact.is_finite() and abs(exact.adjusted()) > LARGEST_EXPONENT):
        raise ValueError(f"needs a number of ordinary size, not {typed[:40]}")
    return exact


def number(low: float, high: float, *, zero: bool = False) -> Callable[[object], float]:
    """A number from `low` to `high`; with `zero`, 0 is valid as well."""
    allowed = f"from {low:g} to {high:g}"
    if zero:
        allowed = f"0, or {allowed}"

    def read(value: object) -> float:
        result = float(_decimal(value)) + 0.0  # adding zero turns -0 into 0
        if not (low <= result <= high or (zero and result == 0)):
            raise ValueError(f"must be {allowed}, not {result:g}")
        return result

    return read


def whole(low: int, high: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        exact = _decimal(value)
        if not low <= exact <= high:
            raise ValueError(f"must be from {low:,} to {high:,}, not {value}")
        if exact != exact.to_integral_value():
            raise ValueError(f"needs a whole number, not {value}")
        return int(exact)

    return read


def _range(typed: str) -> list[Decimal]:
    """start:stop:step, inclusive. Decimal arithmetic lands on 0.3, not on 0.30000000000000004."""
    numbers = [_decimal(part) for part in typed.split(":")]
    if len(numbers) != 3:
        raise ValueError(f"needs a range as start:stop:step, not {typed}")
    start, stop, step = numbers
    if step == 0 or not all(one.is_finite() for one in numbers):
        raise ValueError(f"has an endless range, {typed}")
    steps = math.floor((stop - start) / step)
    if steps < 0:
        raise ValueError(f"has an empty range, {typed}")
    if steps >= LONGEST_LIST:
        raise ValueError(f"has a range of more than {LONGEST_LIST:,} values, {typed}")
    return [start + k * step for k in range(steps + 1)]


def _split(typed: str) -> list[str]:
    if DECIMAL_COMMA.search(typed) or THOUSANDS_COMMA.search(typed):
        raise ValueError(f"is ambiguous as {typed!r}: commas separate values, so write 0.05 or 1000")
    return [part for part in typed.strip(" []").split(",") if part.strip()]


def _listed(value: Any) -> Iterator[object]:
    """The single values in a value, a list or a range."""
    if hasattr(value, "tolist"):  # an array
        value = value.tolist()
    if isinstance(value, str):
        value = _split(value)
    elif isinstance(value, Mapping) or not isinstance(value, Iterable):
        value = [value]
    for item in value:
        if isinstance(item, str) and ":" in item:
            yield from _range(item)
        else:
            yield item


def several(read_one: Callable[[object], Value], *, may_be_empty: bool = False) -> Callable[[Any], tuple[Value, ...]]:
    """A value, a list or a range, in the order given and without repeats."""

    def read(value: Any) -> tuple[Value, ...]:
        found = []
        for item in _listed(value):
            found.append(read_one(item))
            if len(found) > LONGEST_LIST:
                raise ValueError(f"has more than {LONGEST_LIST:,} values")
        if not found and not may_be_empty:
            raise ValueError("needs at least one value")
        return tuple(dict.fromkeys(found))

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


def duration(value: object) -> float:
    """Seconds, from 90, 0.5, 15m, 1h30m or 01:30:00."""
    typed = str(value).strip().lower()
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", typed):
        typed = "{}h{}m{}s".format(*clock.groups())
    amount_with_unit = rf"(\d+(?:\.\d*)?|\.\d+)\s*({'|'.join(SECONDS_IN)})\s*"
    if re.fullmatch(f"(?:{amount_with_unit})+", typed):
        terms = re.findall(amount_with_unit, typed)
        typed = str(sum(float(amount) * SECONDS_IN[unit] for amount, unit in terms))
    try:
        return number(1e-3, 1e9)(typed)
    except ValueError:
        raise ValueError(f"needs a positive time such as 90, 0.5, 15m or 2h, not {value!r}") from None


def text(value: object) -> str:
    is_text = isinstance(value, str) or hasattr(value, "__fspath__")
    if not is_text or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"needs a name, not {value!r}")
    return str(value).strip()


def path(value: object) -> Path:
    return Path(text(value))
