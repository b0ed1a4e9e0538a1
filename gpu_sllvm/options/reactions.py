"""A user's reactions, such as `A B -> A A @ infection`, and reading them as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gpu_sllvm.options import values
from gpu_sllvm.options.tables import entry_name

STATES = "0ABC"  # in the order of their numbers in a lattice
WILDCARDS = "XY"
MOST_REACTIONS = 32  # as in kernels/checkerboard/reactions.h
MOST_SITES = 3
LONGEST_QUOTE = 80

ARROW = re.compile(r"[-−–—=]+\s*>|[→⟶⇒⟹➔➝↦]")
BACK_ARROW = re.compile(r"[<←⟵↔⟷⇌⇄⇔]")
EMPTY_SET = re.compile(r"[∅Øø⌀]")
BETWEEN_SITES = re.compile(r"[\s,+]")
COMMA_AFTER_RATE = re.compile(r"(@[^,;@]*)(?!(?<=\d),\d),(?=[^;@]*@)")  # between digits it may be a decimal comma
INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")  # they come along with text from a web page or a file
EXAMPLE = '"A B -> A A @ k"'


@dataclass(frozen=True)
class Reaction:
    """Each side has a letter for each of its one to three sites."""

    left: str
    right: str
    rate: str | float  # a name, or a number

    def __str__(self) -> str:
        rate = self.rate if isinstance(self.rate, str) else repr(self.rate).removesuffix(".0")
        return f"{' '.join(self.left)} -> {' '.join(self.right)} @ {rate}"


def _sites(typed: str) -> str:
    letters = EMPTY_SET.sub("0", BETWEEN_SITES.sub("", typed))
    if not letters:
        raise ValueError("one side has no site; an empty site is written 0")
    for letter in letters:
        if letter in "123456789":
            raise ValueError(f"{letter} is an unknown species; write each site by itself, as A A for 2 A")
        if letter.upper() not in {*STATES, *WILDCARDS}:
            shown = letter if letter.isascii() else f"{letter} ({unicodedata.name(letter, 'no letter').lower()})"
            raise ValueError(f"{shown} is an unknown species; a site is 0 (empty), A, B or C, or X or Y for any")
    return letters.upper()


def _rate(typed: str) -> str | float:
    name = entry_name(typed)
    if not name:
        raise ValueError("its rate is missing; add @ and a number or a name")
    if name.isidentifier():
        return name
    if not re.fullmatch(r"[-−+]?(\d+\.?\d*|\.\d+)([eE][-−+]?\d+)?", name):
        raise ValueError(f"its rate must be one number or one name, such as 0.5 or k_1, not {name}")
    try:
        return values.rate(name)
    except ValueError as error:
        raise ValueError(f"its rate {error}") from None


def _check_sides(left: str, right: str) -> None:
    if len(left) != len(right):
        raise ValueError(f"its sides have unequal length, {len(left)} and {len(right)} sites; write 0 for an empty one")
    if len(left) > MOST_SITES:
        raise ValueError(f"it has {len(left)} sites, and the limit is {MOST_SITES}")
    for wildcard in WILDCARDS:
        if left.count(wildcard) > 1:
            raise ValueError(f"the wildcard {wildcard} stands twice on the left; X and Y may each stand there once")
        if wildcard in right and wildcard not in left:
            raise ValueError(f"only the right side has the wildcard {wildcard}, so nothing says what it holds")
    if left == right:
        raise ValueError("it changes nothing")
    if len(left) == 3 and (left[0], left[2]) != (right[0], right[2]):
        raise ValueError("it changes an end, but of three sites only the middle one may change")


def _parsed(typed: str) -> Reaction:
    if typed.count("@") > 1 or len(ARROW.findall(typed)) > 1:
        raise ValueError("it has more than one arrow or rate; put ; between reactions")
    if BACK_ARROW.search(typed):
        raise ValueError("an arrow must point to the right; write the way back as a reaction of its own")
    rule, _, rate = typed.partition("@")
    sides = ARROW.split(rule)
    if len(sides) != 2:
        raise ValueError(f"it needs an arrow between its two sides, as in {EXAMPLE}")
    named_or_number = _rate(rate)
    left, right = map(_sites, sides)
    _check_sides(left, right)
    return Reaction(left, right, named_or_number)


def _one_by_one(given: Any) -> Iterator[str]:
    """Reactions end at a semicolon, at the end of a line, or at a comma after their rate. A # begins a comment."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if isinstance(given, set | frozenset):  # its order differs from run to run, and the random numbers would too
        given = sorted(given, key=str)
    for text in given if is_list else [given]:
        if not isinstance(text, str | Reaction):
            raise ValueError(f"needs text such as {EXAMPLE}, or a list of such texts, not {str(text)[:LONGEST_QUOTE]}")
        for line in INVISIBLE.sub("", str(text)).splitlines():
            without_comment = line.partition("#")[0]
            for typed in COMMA_AFTER_RATE.sub(r"\1;", without_comment).split(";"):
                if typed := typed.strip().rstrip(","):
                    yield typed


def read_reactions(given: object) -> tuple[Reaction, ...]:
    """The reader of the option, for one text or a list of texts."""
    found = []
    for typed in _one_by_one(given):
        try:
            found.append(_parsed(typed))
        except ValueError as error:
            raise ValueError(f'"{typed[:LONGEST_QUOTE]}": {error}') from None
    if not found:
        raise ValueError(f"needs at least one reaction, such as {EXAMPLE}")
    if len(found) > MOST_REACTIONS:
        raise ValueError(f"has {len(found)} reactions; the limit is {MOST_REACTIONS}")
    return tuple(found)
