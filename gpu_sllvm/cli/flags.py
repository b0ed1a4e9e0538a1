"""Command-line flags, made from the options of a sweep."""

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand, TyperOption

from gpu_sllvm.errors import InputError
from gpu_sllvm.options import values
from gpu_sllvm.options.option import Option, key
from gpu_sllvm.sweeps.options import OPTIONS
from gpu_sllvm.sweeps.topics import by_topic, described, topic_of

Command = TypeVar("Command", bound=Callable[..., None])

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


class CommandWithTopics(TyperCommand):
    """Its help lists the flags under the headings of their options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A rate that the reactions name is easily mistaken for a flag."""
        known = {flag for parameter in self.get_params(ctx) for flag in parameter.opts}
        unknown = {word.partition("=")[0] for word in args} - known
        for name in re.findall(r"@\s*(\w+)", " ".join(args)):
            if f"--{name}" in unknown:
                raise InputError(f"--{name} is not an option; set this rate of your reactions with --rate {name}=VALUE")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            heading = "Arguments"
            if isinstance(parameter, TyperOption):
                heading = parameter.rich_help_panel or "Options"
            if row := parameter.get_help_record(ctx):
                sections.setdefault(heading, []).append(row)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _flags_of(name: str) -> list[str]:
    flags = [f"--{key(name)}"]
    for alias in OPTIONS[name].aliases:
        if alias.isascii():  # Greek letters are for TOML and Python
            flags.append(f"-{alias}" if len(alias) == 1 else f"--{alias}")
    return flags


def _metavar(option: Option) -> str:
    if option.is_repeated:
        return "TEXT"
    value = "VALUES" if option.is_swept or option.default == () else "VALUE"
    return f"NAME={value}" if option.is_table else value


def _parameter(name: str, text: str) -> inspect.Parameter:
    option = OPTIONS[name]
    shown: dict[str, Any] = {"help": text, "rich_help_panel": topic_of(name), "show_default": False}
    annotation: Any
    if option.read is values.flag:
        annotation = Annotated[bool | None, typer.Option(f"--{key(name)}/--no-{key(name)}", **shown)]
    else:
        flag = typer.Option(*_flags_of(name), metavar=_metavar(option), **shown)
        is_list = option.is_table or option.is_repeated
        annotation = Annotated[list[str] | None, flag] if is_list else Annotated[str | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_flags(names: Iterable[str], **own_help: str) -> Callable[[Command], Command]:
    """Turns a command's `**options` into these flags. They arrive as text, or as None if not given.

    `own_help` is for those that the command takes otherwise than a sweep does.
    """
    in_order = [name for members in by_topic(names).values() for name in members]
    flags = [_parameter(name, own_help.get(name) or described(name)) for name in in_order]

    def decorate(command: Command) -> Command:
        own = [one for one in inspect.signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD]
        command.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        return command

    return decorate


def as_typed(context: typer.Context, options: dict[str, Any]) -> dict[str, Any]:
    """In the order on the command line, which decides the order of the points."""
    return {name: options[name] for name in context.params if name in options}
