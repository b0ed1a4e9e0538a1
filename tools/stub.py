"""Makes gpu_sllvm/__init__.pyi, which spells out `**options` for editors and type checkers."""

import dataclasses
import inspect
import re
import subprocess
import sys
import textwrap
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gpu_sllvm
from gpu_sllvm.options.start import Start
from gpu_sllvm.sweeps.keywords import option_keywords
from gpu_sllvm.sweeps.options import GROUPS, OPTIONS

HEADER = """# Made by tools/generate.py from the declarations of the options. Do not edit it.
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, SupportsFloat, TypeAlias, overload

from numpy.typing import NDArray

_Number: TypeAlias = SupportsFloat | str
_Numbers: TypeAlias = _Number | Iterable[_Number]
_Path: TypeAlias = str | os.PathLike[str]
_Table: TypeAlias = Mapping[str, Any] | str | Iterable[str]

__version__: str
"""
# What a user may give for each type of a field.
ACCEPTED = {bool: "bool", int: "_Number", float: "_Number", str: "str", Path: "_Path", Start: "_Path | NDArray[Any]"}
FIELD_TYPES = {"model": str} | {field.name: field.type for group in GROUPS for field in dataclasses.fields(group)}
QUALIFIED_NAME = re.compile(r"\b((?:gpu_sllvm|pathlib|collections)[\w.]*)\.(\w+)")


def _accepted_type(name: str) -> str:
    declared = FIELD_TYPES[name]
    if OPTIONS[name].is_table:
        return "_Table"
    if OPTIONS[name].is_repeated:
        return "str | Iterable[str]"
    if OPTIONS[name].is_swept or typing.get_origin(declared) is tuple:
        return "_Numbers"
    without_none = typing.get_args(declared)[0] if typing.get_args(declared) else declared
    return ACCEPTED.get(without_none, "Any")


def _keywords_of(name: str) -> list[str]:
    """The option's name, and those of its aliases that are worth offering."""
    aliases = [alias for alias in OPTIONS[name].aliases if len(alias) > 1]
    return [name, *(alias.replace("lambda", "lambda_") for alias in aliases)]


def _definition(variant: Callable[..., Any], options: list[str], docstring: str) -> str:
    """A function, or one of its overloads, with keywords in the place of `**options`."""
    signature = inspect.signature(variant, follow_wrapped=False)
    own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
    own = [one for one in own if one.name not in options or one.annotation is not one.empty]
    parameters = str(inspect.Signature(own))[1:-1]
    if not any(one.kind is one.KEYWORD_ONLY for one in own):
        parameters += ", *"
    for name in options:
        if name not in [one.name for one in own]:
            parameters += "".join(f", {word}: {_accepted_type(name)} | None = None" for word in _keywords_of(name))
    returned = inspect.formatannotation(signature.return_annotation)
    body = textwrap.indent(f'"""{docstring}\n"""', "    ") if docstring else "    ..."
    return f"def {variant.__name__}({parameters.removeprefix(', ')}) -> {returned}:\n{body}\n"


def _definitions(function: Callable[..., Any]) -> str:
    docstring, options = inspect.getdoc(function) or "", option_keywords(function)
    first, *others = typing.get_overloads(function) or [function]
    if not others:
        return _definition(function, options, docstring)
    variants = [_definition(first, options, docstring), *(_definition(one, options, "") for one in others)]
    return "".join(f"@overload\n{variant}" for variant in variants)


def _declaration(name: str) -> str:
    public = getattr(gpu_sllvm, name)
    if inspect.ismodule(public):
        return f"from gpu_sllvm import {name} as {name}\n"
    if hasattr(public, "__signature__"):
        return _definitions(public)
    if hasattr(public.__init__, "__signature__"):
        docstring = f'"""{inspect.getdoc(public)}\n"""\n'
        members = textwrap.indent(docstring + _definitions(public.__init__), "    ")
        return f"from {public.__module__} import {name} as _{name}\nclass {name}(_{name}):\n{members}"
    return f"from {public.__module__} import {name} as {name}\n"


def _tidied(text: str) -> str:
    for command in (["check", "--fix-only", "--unsafe-fixes"], ["format"]):
        line = [sys.executable, "-m", "ruff", *command, "--quiet", "--stdin-filename", "gpu_sllvm/__init__.pyi"]
        text = subprocess.run(line, input=text, capture_output=True, encoding="utf-8", check=True).stdout
    return text


def stub() -> str:
    text = "".join(_declaration(name) for name in gpu_sllvm.__all__)
    imports = set(re.findall(r"^from .*\n", text, flags=re.MULTILINE))
    text = re.sub(r"^from .*\n", "", text, flags=re.MULTILINE)
    code_lines = [line for line in text.splitlines() if line.lstrip().startswith("def ")]
    for line in code_lines:
        for module, name in QUALIFIED_NAME.findall(line):
            if name not in gpu_sllvm.__all__:
                imports.add(f"from {module} import {name}\n")
        text = text.replace(line, QUALIFIED_NAME.sub(r"\2", line))
    header = HEADER.replace("\n_Number:", "".join(sorted(imports)) + "\n_Number:")
    return _tidied(f"{header}__all__ = {gpu_sllvm.__all__}\n{text}")
