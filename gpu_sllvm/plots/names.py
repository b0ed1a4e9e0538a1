"""The words in a figure: what an option, a point and a result are called."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.measurements import PARTICLES
from gpu_sllvm.options.maps import Map
from gpu_sllvm.options.numbers import as_text
from gpu_sllvm.options.option import declared_in
from gpu_sllvm.options.tables import Table
from gpu_sllvm.results.result import Result, sweep_of
from gpu_sllvm.sweeps.compare import shown

SYMBOLS = {
    "death": "μ",
    "predation": "λ",
    "birth": "σ",
    "hopping": "D",
    "size": "L",
    "predators": "a(0)",
    "prey": "b(0)",
    "third": "c(0)",
}
AXIS_LABELS = {
    "death": "death rate",
    "predation": "predation rate",
    "birth": "birth rate",
    "hopping": "hopping rate",
    "size": "side",
    "predators": "initial predator density",
    "prey": "initial prey density",
    "third": "initial density of the third species",
    "regrowth": "regrowth (MCS)",
    "max_energy": "max energy (MCS)",
}
MOST_DIFFERENCES = 2  # results that differ in more settings than these are named by their files


def chosen_points(result: Result, point: int | None) -> list[int]:
    count = len(sweep_of(result).points)
    if point is None:
        return list(range(count))
    if not 0 <= point < count:
        raise InputError(f"--point must be from 0 to {count - 1}, not {point}")
    return [point]


def has(result: Result, name: str) -> bool:
    """Without waiting times a result has an autocorrelation too, but an empty one."""
    if name == "autocorrelation" and not sweep_of(result).sampling.waiting:
        return False
    return name in result


def require(result: Result, name: str, option: str) -> None:
    if not has(result, name):
        raise InputError(f"{result.path.name} has no {name}; run the sweep with {option}")


def species_names(result: Result) -> tuple[str, ...]:
    """Two, or three if a third species can be there."""
    return max((point.species_in_play for point in sweep_of(result).points), key=len)


def density_names(result: Result) -> dict[str, str]:
    """The variable of the result that holds each species' density, with the name of the species."""
    return {f"{particle}_density": name for particle, name in zip(PARTICLES, species_names(result), strict=False)}


def _is_named_rate(result: Result, option: str) -> bool:
    return option in sweep_of(result).points[0].named_rates


def _symbols(result: Result) -> dict[str, str]:
    """The letters are those of the Lotka–Volterra models, and mean something else for herbivores."""
    return {} if sweep_of(result).model == "herbivores" else SYMBOLS


def short_name(result: Result, option: str) -> str:
    if _is_named_rate(result, option):
        return option
    return _symbols(result).get(option, option.replace("_", " "))


def axis_label(result: Result, option: str) -> str:
    if _is_named_rate(result, option):
        return f"rate {option}"
    words = AXIS_LABELS.get(option, option.replace("_", " "))
    symbol = _symbols(result).get(option)
    return f"{words} {symbol}" if symbol else words


def joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)


def _factors_in_words(result: Result, option: str, table: Table[Any]) -> str:
    """Those of `vary` or `map`, short enough for a legend."""
    if not table:
        return "constant rates" if option == "vary" else "no map"
    words = {name: Path(one.path).name if isinstance(one, Map) else shown(one) for name, one in table.items()}
    return joined(*(f"{short_name(result, name)} × {one}" for name, one in words.items()))


def setting(result: Result, option: str, value: Any) -> str:
    """Such as "λ = 0.25"."""
    if isinstance(value, Table):
        return _factors_in_words(result, option, value)
    text = as_text(value) if isinstance(value, float) else str(value)
    return f"{short_name(result, option)} = {text}"


def label(result: Result, point: int, options: Sequence[str] | None = None) -> str:
    """A point's values of some options, by default of those in which the points differ."""
    sweep = sweep_of(result)
    if options is None:
        options = sweep.varied
    return joined(*(setting(result, option, sweep.points[point].value(option)) for option in options))


@dataclass(frozen=True)
class Source:
    """Enough about a result to tell its curves from those of another."""

    path: Path
    is_mean_field: bool
    settings: tuple[tuple[str, str], ...]  # each option that all of its points share, with the words for its value


def source_of(result: Result) -> Source:
    sweep = sweep_of(result)
    first = sweep.points[0]
    settings = {
        option: setting(result, option, first.value(option))
        for option in ("model", *declared_in(type(first)), *first.named_rates)
        if option not in (*sweep.varied, "rate", "reactions")  # these two are too long for a legend
    }
    if sweep.is_mean_field:
        del settings["size"], settings["seed"], settings["method"]
    return Source(result.path, sweep.is_mean_field, tuple(settings.items()))


def source_names(sources: Sequence[Source]) -> list[str]:
    """A different name for each: by the settings in which they differ, or else by their files."""
    has_theory = any(source.is_mean_field for source in sources)
    simulation = "simulation" if has_theory else ""
    kinds = ["mean field" if source.is_mean_field else simulation for source in sources]
    candidates = (
        _differences(sources),
        [source.path.name for source in sources],
        [f"{source.path.parent.name}/{source.path.name}" for source in sources],
    )
    for additions in candidates:
        names = [joined(kind, addition) for kind, addition in zip(kinds, additions, strict=True)]
        if len(set(names)) == len(names) and (all(names) or len(names) == 1):
            return names
    return [joined(kind, f"result {number}") for number, kind in enumerate(kinds, start=1)]


def _differences(sources: Sequence[Source]) -> list[str]:
    values: dict[str, set[str]] = {}
    for source in sources:
        for option, words in source.settings:
            values.setdefault(option, set()).add(words)
    differing = [option for option, seen in values.items() if len(seen) > 1]
    if len(differing) > MOST_DIFFERENCES:
        differing = []
    return [joined(*(words for option, words in source.settings if option in differing)) for source in sources]
