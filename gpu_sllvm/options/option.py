"""How an option is declared. Its flag, TOML key, keyword, help and stored setting all derive from that."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NewType

from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values
from gpu_sllvm.options.factors import read_knots
from gpu_sllvm.options.limits import MOST_POINTS
from gpu_sllvm.options.tables import Table, entries

log = logging.getLogger(__name__)

# Checked values by the options' names, in the order in which they were given. A swept option has a tuple,
# and a table has a Table of such values.
Options = NewType("Options", dict[str, Any])

SIMULATION, MEAN_FIELD = "simulation", "mean-field"


@dataclass(frozen=True)
class Option:
    default: Any
    read: Callable[[Any], Any]  # checks one value, and raises ValueError with the cause
    help: str
    topic: str = ""  # its heading in the help; without one it stands under its model's name
    aliases: tuple[str, ...] = ()
    default_in_words: str = ""  # where the default is None
    is_swept: bool = False  # it takes a list or a range, and gives a point for each value
    is_table: bool = False  # it takes a value for each of several names, and `read` checks one of those values
    is_repeated: bool = False  # its flag may be given several times, and `read` then gets a list
    only_for: str = ""  # SIMULATION or MEAN_FIELD, if it has no meaning in the other
    is_physics: bool = True  # it enters the key of a point's random streams

    def field(self, default: Any = None) -> Any:
        """Makes the option a field of a dataclass, with another default if one is given."""
        if default is None:
            default = self.default
        return field(default=default, metadata={"option": self})


def option(default: Any, read: Callable[[Any], Any], help: str, **more: Any) -> Any:
    """Declares an option as a field of a dataclass. `more` takes the further fields of Option."""
    return Option(default, read, help, **more).field()


@cache
def declared_in(group: Any) -> dict[str, Option]:
    """The options among the fields of a dataclass."""
    return {one.name: one.metadata["option"] for one in fields(group) if "option" in one.metadata}


def those_of(group: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The values of those options that a dataclass declares."""
    return {name: value for name, value in options.items() if name in declared_in(group)}


def is_unset(value: object) -> bool:
    """Whether an option with this value is off, or empty."""
    return value is None or value is False or value in ((), Table())


def key(name: str) -> str:
    """An option's name in TOML, and in its flag."""
    return name.replace("_", "-")


def names_by_spelling(declared: Mapping[str, Option]) -> dict[str, str]:
    names = {}
    for name, one in declared.items():
        for spelling in (name, *one.aliases):
            names[key(spelling)] = name
    return names


def _warn_of_decimal_comma(flag: str, typed: str, default: object) -> None:
    """A script in a German or French locale prints 0.25 as 0,25, which is a valid list too."""
    if not isinstance(default, float) or not re.fullmatch(r"\s*\d+,\d+([,\s]+\d+,\d+)*\s*", typed):
        return
    before, after = re.findall(r"\d+", typed)[:2]
    is_off_and_on = default == 0 and after.rstrip("0") == "1"  # as in --hopping 0,1
    has_odd_digits = len(after.rstrip("0")) > 1  # as in 1,25
    if (before == "0" and not is_off_and_on) or (len(before) == 1 and has_odd_digits):
        log.warning(
            f"{flag} {typed.strip()} is a list that begins with {before} and {int(after)}. If the comma is a "
            f"decimal comma, write {before}.{after}; LC_ALL=C makes a script print that",
        )


def _read_value(flag: str, value: Any, declared: Option) -> Any:
    read = values.several(declared.read, most=MOST_POINTS) if declared.is_swept else declared.read
    try:
        found = read(value)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{flag} {error}") from None
    if declared.is_swept and isinstance(value, str):
        _warn_of_decimal_comma(flag, value, 0.0 if declared.is_table else declared.default)
    return found


def _read_table(flag: str, given: Any, declared: Option) -> Table[Any]:
    try:
        listed = list(entries(given, holds_numbers=declared.is_swept or declared.read is read_knots))
    except ValueError as error:
        raise InputError(f"{flag} {error}") from None
    found = {}
    for name, value in listed:
        if name in found:
            raise InputError(f"{flag} {name} is given twice")
        if value is not None:
            found[name] = _read_value(f"{flag} {name}", value, declared)
    return Table(found)


def overridden(options: Options, by: Options) -> Options:
    """In a table, each entry overrides only the entry of its own name."""
    found = Options(dict(options))
    for name, value in by.items():
        found[name] = found[name] | value if name in found and isinstance(value, Table) else value
    return found


def read_declared(given: Mapping[str, Any], declared: Mapping[str, Option]) -> Options:
    """Checks each value by itself. None means that an option was not given."""
    names = names_by_spelling(declared)
    found = Options({})
    for spelling, value in given.items():
        name = names.get(values.plain_name(spelling))
        if name is None:
            closest = names[values.nearest(values.plain_name(spelling), names)]
            raise InputError(f"unknown option {spelling!r}; the nearest known one is {key(closest)!r}")
        if value is None:
            continue
        if name in found:
            raise InputError(f"--{key(name)} is given twice, once as {spelling!r}")
        read = _read_table if declared[name].is_table else _read_value
        found[name] = read(f"--{key(name)}", value, declared[name])
    return found
