"""Shows the options as the keywords of a Python function, to `help()` and to a notebook's completion."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from gpu_sllvm.sweeps.options import OPTIONS
from gpu_sllvm.sweeps.topics import by_topic, described

Function = TypeVar("Function", bound=Callable[..., Any])

DOCSTRING_WIDTH = 112


def _entry(name: str, one_point: bool) -> str:
    text = f"{name}: {described(name, one_model=one_point)}"
    if OPTIONS[name].is_swept and not one_point:
        text += " May be several values."
    return textwrap.fill(text, DOCSTRING_WIDTH, initial_indent=4 * " ", subsequent_indent=8 * " ")


def takes_options(names: Iterable[str], *, one_point: bool = False) -> Callable[[Function], Function]:
    """Spells out a function's `**options` in its signature, and at the end of the `Args:` of its docstring.

    With `one_point` they are described as single values for the default model.
    """
    ordered = [name for members in by_topic(names).values() for name in members]

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in ordered]
        other_spellings = inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)
        function.__signature__ = signature.replace(parameters=[*own, *keywords, other_spellings])  # type: ignore[attr-defined]

        entries = "".join(f"\n{_entry(name, one_point)}" for name in ordered)
        arguments = r"Args:(\n {4}.*)*"
        function.__doc__ = re.sub(arguments, lambda found: found[0] + entries, inspect.getdoc(function) or "", count=1)
        return function

    return decorate


def option_keywords(function: Callable[..., Any]) -> list[str]:
    """The keywords that `takes_options` has given a function."""
    parameters = inspect.signature(function).parameters.values()
    return [one.name for one in parameters if one.kind is one.KEYWORD_ONLY and one.annotation is one.empty]
