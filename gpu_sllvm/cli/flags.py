"""Command-line flags, made from the options in models/options.py."""

import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

import typer

from gpu_sllvm.models import values
from gpu_sllvm.models.options import OPTIONS, key

Command = TypeVar("Command", bound=Callable[..., None])

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _parameter(name: str) -> inspect.Parameter:
    option = OPTIONS[name]
    spellings = [f"--{key(name)}", *(f"-{alias}" if len(alias) == 1 else f"--{alias}" for alias in option.aliases)]
    if option.read is values.flag:
        declared = typer.Option(f"{spellings[0]}/--no-{key(name)}", help=option.help, show_default=False)
        annotation: Any = Annotated[bool | None, declared]
    else:
        default = "" if option.default in (None, ()) else f" Default: {option.default}."
        metavar = "VALUES" if option.swept or option.default == () else "VALUE"
        annotation = Annotated[str | None, typer.Option(*spellings, help=option.help + default, metavar=metavar)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_flags(names: Iterable[str]) -> Callable[[Command], Command]:
    """Turns a command's `**options` into these flags. They arrive as text, or as None if not given."""

    def decorate(command: Command) -> Command:
        own = [one for one in inspect.signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD]
        command.__signature__ = inspect.Signature([*own, *map(_parameter, names)])  # type: ignore[attr-defined]
        return command

    return decorate


def as_typed(context: typer.Context, options: dict[str, Any]) -> dict[str, Any]:
    """In the order on the command line, which decides the order of the points."""
    return {name: options[name] for name in context.params if name in options}
