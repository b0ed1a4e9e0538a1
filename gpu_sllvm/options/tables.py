"""Options with an entry for each of several names: a table in TOML, a dictionary in Python, a repeated flag NAME=…."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

Value = TypeVar("Value")

BEFORE_NEXT_ENTRY = re.compile(r"[,;\s]+(?=[^\W\d]\w*\s*=)")  # as in "mu=1, k=2,3"


class Table(Mapping[str, Value]):
    """A dictionary that never changes, so that a point can hold it. Its order does not count in a comparison."""

    def __init__(self, entries: Mapping[str, Value] | None = None) -> None:
        self._entries = dict(entries or {})

    def __getitem__(self, name: str) -> Value:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __or__(self, other: Mapping[str, Value]) -> "Table[Value]":
        return Table({**self, **other})

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(dict(sorted(self._entries.items())))


def entry_name(typed: object) -> str:
    """Its case counts. The two μ of Unicode become one, as they do in Python's own names."""
    return unicodedata.normalize("NFKC", str(typed)).strip()


def entries(given: Any, *, holds_numbers: bool) -> Iterator[tuple[str, Any]]:
    """Each name with its value, which is not read yet. Only among numbers can one text hold several entries."""
    if hasattr(given, "items"):
        yield from ((entry_name(name), value) for name, value in given.items())
        return
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes) and not hasattr(given, "__array__")
    for item in given if is_list else [given]:
        if not isinstance(item, str) or not re.match(r"\s*[^\s=][^=]*=", item):
            raise ValueError(
                f"needs NAME=VALUE, or a table in TOML or a dictionary in Python, not {str(item)[:40]!r}",
            )
        for entry in BEFORE_NEXT_ENTRY.split(item.strip()) if holds_numbers else [item]:
            name, _, value = entry.partition("=")
            yield entry_name(name), value
