"""The options as the help and the manual present them: under headings, with their defaults."""

from collections.abc import Iterable

from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.common.options import BEGINNING, ENVIRONMENT, METHOD, MODEL, RATES
from gpu_sllvm.options.option import declared_in, is_unset
from gpu_sllvm.sweeps.checking import models_that_take
from gpu_sllvm.sweeps.options import OPTIONS

FIRST_TOPICS = (MODEL, RATES, ENVIRONMENT, BEGINNING, METHOD)


def topic_of(name: str) -> str:
    return OPTIONS[name].topic or f"Only for the {' and '.join(models_that_take(name))} model"


def by_topic(names: Iterable[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {topic: [] for topic in FIRST_TOPICS}
    for name in names:
        grouped.setdefault(topic_of(name), []).append(name)
    return {topic: members for topic, members in grouped.items() if members}


def _as_typed(default: object) -> str:
    return f"{default:g}" if isinstance(default, float) else str(default)


def default_of(name: str) -> str:
    """In words, with those of the models that have another. It is empty for an option that is off or unset."""
    option = OPTIONS[name]
    if is_unset(option.default):
        return option.default_in_words
    defaults = [_as_typed(option.default)]
    for model in MODELS.values():
        if name in declared_in(model) and getattr(model, name) != option.default:
            defaults.append(f"{model.model} {_as_typed(getattr(model, name))}")
    return "; ".join(defaults)


def described(name: str, *, one_model: bool = False) -> str:
    """The help of an option, with its default."""
    default = default_of(name)
    if one_model:
        default = default.split(";")[0]
    return f"{OPTIONS[name].help} Default: {default}." if default else OPTIONS[name].help
