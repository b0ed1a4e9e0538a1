"""Makes docs/python.md, the Python reference, from the docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from types import ModuleType
from typing import Any

import gpu_sllvm
from gpu_sllvm import analysis, plots
from gpu_sllvm.sweeps.keywords import option_keywords
from gpu_sllvm.sweeps.options import OPTIONS

HEADER = """# Python reference

<!-- tools/generate.py makes this page from the docstrings -->

This page lists the whole public interface. `help()` shows the same text.
"""
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.MULTILINE)
TITLES = {"Args": "Arguments"}


def _call(name: str, function: Any) -> str:
    keywords = option_keywords(function)
    parameters = []
    for one in inspect.signature(function).parameters.values():
        if one.name != "self" and one.name not in keywords:
            parameters.append(one.replace(annotation=one.empty))
    return f"{name}{inspect.Signature(parameters)}"


def _bullets(body: str, left_out: list[str]) -> str:
    bullets = []
    for entry in re.split(r"\n(?=\S)", body):
        name, _, meaning = " ".join(entry.split()).partition(": ")
        if name not in left_out:
            bullets.append(f"- `{name}`: {meaning}")
    # The page of the options describes these already.
    if len(left_out) == len(OPTIONS):
        bullets.append("- Every [option](options.md) is a keyword.")
    elif left_out:
        bullets.append(f"- These [options](options.md) are keywords: {', '.join(f'`{name}`' for name in left_out)}.")
    return "\n".join(bullets)


def _markdown(docstring: str, left_out: list[str]) -> str:
    introduction, *sections = SECTION.split(docstring)
    paragraphs = [introduction.strip()]
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Example":
            paragraphs.append(f"```pycon\n{body}\n```")
        elif title == "Returns":
            paragraphs.append(f"**Returns:** {body}")
        else:
            bullets = _bullets(body, left_out if title == "Args" else [])
            paragraphs.append(f"**{TITLES.get(title, title)}:**\n\n{bullets}")
    return "\n\n".join(paragraphs)


def _function(level: str, name: str, function: Any) -> str:
    text = _markdown(inspect.getdoc(function) or "", option_keywords(function))
    return f"{level} {name}\n\n`{_call(name, function)}`\n\n{text}"


def _class(name: str, public: type) -> Iterator[str]:
    yield f"### {name}\n\n{_markdown(inspect.getdoc(public) or '', [])}"
    if hasattr(public.__init__, "__signature__"):
        yield _function("####", name, public.__init__)
    members = {member: value for member, value in vars(public).items() if not member.startswith("_")}
    properties = [member for member, value in members.items() if isinstance(value, property | cached_property)]
    if properties:
        bullets = [
            f"- `{member}`: {' '.join((inspect.getdoc(members[member]) or '').split())}" for member in properties
        ]
        yield "**Properties:**\n\n" + "\n".join(bullets)
    for member, value in members.items():
        if inspect.isfunction(value):
            yield _function("####", f"{name}.{member}", value)


def _module(module: ModuleType, names: list[str]) -> Iterator[str]:
    yield f"## {module.__name__}\n\n{inspect.getdoc(module)}"
    for name in names:
        public = getattr(module, name)
        if inspect.isclass(public):
            yield from _class(name, public)
        else:
            yield _function("###", name, public)


def reference() -> str:
    sections = [*_module(gpu_sllvm, list(gpu_sllvm._HOMES))]
    for package in (analysis, plots):
        sections += _module(package, package.__all__)
    return "\n\n".join([HEADER.strip(), *sections]) + "\n"
