"""Readers for option values, as typed on a command line, in TOML or in Python. Each raises ValueError."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

T = TypeVar("T")
LONGEST_LIST = 1_000_000


def plain_name(name: str) -> str:
    """One spelling for `Quench_From`, `--quench-from` and `quench from`."""
    return re.sub(r"[\s_-]+", "-", name.strip().lower()).strip("-")


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name, list(known), n=1, cutoff=0)[0]


def _decimal(value: object) -> Decimal:
    text = str(value).strip().replace("−", "-")
    try:
        exact = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"needs a number, not {text[:40]!r}") from None
    if exact.is_nan() or (exact.is_finite() and abs(exact.adjusted()) > 300):
        raise ValueError(f"needs a number of ordinary size, not {text[:40]}")
    return exact


def number(low: float, high: float, *, zero: bool = False) -> Callable[[object], float]:
    """A number from `low` to `high`; with `zero`, 0 is valid as well."""

    def read(value: object) -> float:
        result = float(_decimal(value)) + 0.0  # adding zero turns -0 into 0
        if not (low <= result <= high or (zero and result == 0)):
            raise ValueError(f"must be {'0, or ' if zero else ''}from {low:g} to {high:g}, not {result:g}")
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


def _range(text: str) -> list[Decimal]:
    """start:stop:step, inclusive. Decimal arithmetic lands on 0.3, not on 0.30000000000000004."""
    ends = [_decimal(part) for part in text.split(":")]
    if len(ends) != 3:
        raise ValueError(f"needs a range as start:stop:step, not {text}")
    start, stop, step = ends
    if step == 0 or not all(end.is_finite() for end in ends):
        raise ValueError(f"has an endless range, {text}")
    steps = math.floor((stop - start) / step)
    if steps < 0:
        raise ValueError(f"has an empty range, {text}")
    if steps >= LONGEST_LIST:
        raise ValueError(f"has a range of more than {LONGEST_LIST:,} values, {text}")
    return [start + k * step for k in range(steps + 1)]


def several(read_one: Callable[[object], T], *, may_be_empty: bool = False) -> Callable[[Any], tuple[T, ...]]:
    """A value, a list or a range, in the order given and without repeats."""

    def read(value: Any) -> tuple[T, ...]:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, str):
            if re.search(r"(?<![\d.])0,0\d|(?<![\d.])[1-9]\d{0,2},000\b", value):
                raise ValueError(f"is ambiguous as {value!r}: commas separate values, so write 0.05 or 1000")
            value = [part for part in value.strip(" []").split(",") if part.strip()]
        elif isinstance(value, Mapping) or not isinstance(value, Iterable):
            value = [value]
        found: dict[T, None] = {}
        for count, item in enumerate(value):
            for one in _range(item) if isinstance(item, str) and ":" in item else [item]:
                found[read_one(one)] = None
            if max(count, len(found)) > LONGEST_LIST:
                raise ValueError(f"has more than {LONGEST_LIST:,} values")
        if not found and not may_be_empty:
            raise ValueError("needs at least one value")
        return tuple(found)

    return read


def ascending(read_one: Callable[[object], int]) -> Callable[[object], tuple[int, ...]]:
    read = several(read_one, may_be_empty=True)
    return lambda value: tuple(sorted(read(value)))


def choice(*names: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        name = plain_name(str(value))
        if name not in names:
            raise ValueError(f"must be one of {', '.join(names)}, not {value!r}")
        return name

    return read


def flag(value: object) -> bool:
    name = str(value).strip().lower()
    if name not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"must be true or false, not {value!r}")
    return name in ("true", "yes", "on", "1")


def duration(value: object) -> float:
    """Seconds, from 90, 0.5, 15m, 1h30m or 01:30:00."""
    typed = str(value).strip().lower()
    units = {"d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
    part = rf"(\d+(?:\.\d*)?|\.\d+)\s*({'|'.join(units)})\s*"
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", typed):
        typed = "{}h{}m{}s".format(*clock.groups())
    try:
        if re.fullmatch(f"(?:{part})+", typed):
            typed = str(sum(float(amount) * units[unit] for amount, unit in re.findall(part, typed)))
        return number(1e-3, 1e9)(typed)
    except ValueError:
        raise ValueError(f"needs a positive time such as 90, 0.5, 15m or 2h, not {value!r}") from None


def text(value: object) -> str:
    if not (isinstance(value, str) or hasattr(value, "__fspath__")) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"needs a name, not {value!r}")
    return str(value).strip()
