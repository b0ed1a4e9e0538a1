"""Settles the options `vary` and `map` once for all the points of a sweep."""

import logging
from collections.abc import Sequence
from typing import Any

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.options import values
from gpu_sllvm.options.maps import load_map
from gpu_sllvm.options.option import Options, declared_in, names_by_spelling
from gpu_sllvm.options.tables import Table
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

TABLES_OF_FACTORS = ("vary", "map")


def name_of_rate(spelling: str, model: type[Point]) -> str:
    """The name for an alias such as lambda. A name from a user's reactions is no option, and stays as it is."""
    rates = {name: one for name, one in declared_in(model).items() if one.read is values.rate and one.is_swept}
    return names_by_spelling(rates).get(values.plain_name(spelling), spelling)


def _by_name(option: str, table: Table[Any], model: type[Point]) -> Table[Any]:
    """Sorted, so that neither the spelling nor the order changes the random streams."""
    found = {}
    for spelling, value in table.items():
        name = name_of_rate(spelling, model)
        if name in found:
            raise InputError(f"--{option} {name} is given twice, once as {spelling!r}")
        found[name] = value
    return Table({name: found[name] for name in sorted(found)})


def with_environment_settled(options: Options, model: type[Point]) -> Options:
    """Each rate under its own name, and each map loaded. A map also gives the size and the dimension."""
    found = Options(dict(options))
    for option in TABLES_OF_FACTORS:
        if option in found:
            found[option] = _by_name(option, found[option], model)
    if not found.get("map"):
        return found
    if len(found.get("size", ())) > 1:
        raise InputError("--map has a factor for each site of one lattice, so --size cannot have several values")
    found["map"] = Table({name: load_map(given, name) for name, given in found["map"].items()})
    factors = next(iter(found["map"].values())).factors
    if "dim" not in found and factors.ndim != Point.dim:
        log.info("--map has the shape %s, so the lattice has --dim %d", factors.shape, factors.ndim)
    return Options({"size": (len(factors),), "dim": factors.ndim, **found})


def check_that_factors_act(points: Sequence[Point], options: Options) -> None:
    """A factor of a rate that is 0 is a slip, unless the user has asked for that 0, as one job of a scan may."""
    first = points[0]
    if not isinstance(first, PointInEnvironment):
        return
    for option in TABLES_OF_FACTORS:
        for name in options.get(option, ()):
            if any(point.value(name) for point in points) or first.quenched_from(name):
                continue
            if name in declared_in(type(first)) and name not in options:
                raise InputError(f"--{option} {name} multiplies a rate that is 0; give it a value with --{name}")
            log.warning("--%s %s has no effect, since it multiplies a rate that is 0", option, name)
    for name, knots in first.vary.items():
        if first.period and not all(0 <= time <= first.period for time, _ in knots):
            log.warning("--vary %s has times that are never reached: --period repeats 0 to %g", name, first.period)


def warn_of_changes_after_the_end(sweep: Sweep) -> None:
    first, end = sweep.points[0], sweep.sampling.steps
    if not isinstance(first, PointInEnvironment) or first.period:
        return
    for name, ((begin, _), *later) in first.vary.items():
        if later and begin >= end:
            log.warning("--vary %s first changes at t = %g, but the run ends at --steps %d", name, begin, end)
