"""`make_sweep`: holds the options against each other, and spans the points."""

import itertools
import logging
import math
from typing import Any

from gpu_sllvm.engines.methods import with_method_settled
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.point import DEFAULT_MODEL, START_DENSITIES, Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.options import values
from gpu_sllvm.options.limits import MOST_POINTS, MOST_SITES
from gpu_sllvm.options.option import MEAN_FIELD, SIMULATION, Options, declared_in, is_unset, key, those_of
from gpu_sllvm.options.start import THIRD, Start, load_start
from gpu_sllvm.options.tables import Table
from gpu_sllvm.sweeps.environment import check_that_factors_act, with_environment_settled
from gpu_sllvm.sweeps.options import OPTIONS, Ensemble, Running, read_options, swept_values
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

OPTIONS_OF_EVERY_MODEL = frozenset({"model", *declared_in(Ensemble), *declared_in(Running)})


def models_that_take(name: str) -> list[str]:
    takers = []
    for model in MODELS.values():
        if name in model.options(SIMULATION) or name in model.options(MEAN_FIELD):
            takers.append(model.model)
    return takers


def _refuse_unused(options: Options, model: type[Point]) -> None:
    used = model.options(MEAN_FIELD if options.get("method") == MEAN_FIELD else SIMULATION)
    for name, value in options.items():
        if name in used or name in OPTIONS_OF_EVERY_MODEL or is_unset(value) or value == Start():
            continue
        if name in model.options(MEAN_FIELD):
            raise InputError(f"--{key(name)} belongs to the mean field; add --method mean-field or leave it out")
        if name in model.options(SIMULATION):
            raise InputError(f"--{key(name)} has no meaning with --method mean-field; leave it out")
        takers = ", ".join(models_that_take(name))
        refusal = f"--{key(name)} is not an option of --model {model.model}, only of {takers}"
        if model is Reactions and OPTIONS[name].read is values.rate:
            refusal += "; the rates that your reactions name are set with --rate NAME=VALUE"
        raise InputError(refusal)


def _warn_of_idle_states(point: Reactions, options: Options) -> None:
    """By default a random start has predators, prey and empty sites, even if the reactions know nothing of them."""
    if point.start.kind != "random":
        return
    letters = "".join(one.left + one.right for one in point.reactions)
    for letter, (name, density) in zip("ABC", point.start_densities.items(), strict=True):
        if density and letter not in letters and name not in options:
            message = (
                "no reaction names %s, but it starts on %g of the sites, where it is in the way; --%s 0 leaves it out"
            )
            log.warning(message, letter, density, name)
    if "0" not in letters and not any(name in options for name in START_DENSITIES):
        log.warning(
            "no reaction names 0, but %g of the sites start empty, and stay in the way; "
            "--predators and --prey that add up to 1 fill the lattice",
            1 - sum(point.start_densities.values()),
        )


def _with_start_loaded(options: Options) -> Options:
    """A user's lattice also gives the size and the dimension, and any start but a random one the densities."""
    start: Start = options.get("start", Start())
    if start.kind == "random":
        return options
    if start.kind == "file" and not start.digest:
        start = load_start(start.path)
    found = {**options, "start": start}
    if start.lattice is not None:
        found = {"size": (len(start.lattice),), "dim": start.lattice.ndim, **found}
    if unused := [name for name in START_DENSITIES if found.pop(name, None)]:
        log.warning("with --start %s there is no effect of %s", start, " or ".join(f"--{name}" for name in unused))
    return Options(found)


def checked_point(point: Point) -> Point:
    """The point with its method settled."""
    if point.sites > MOST_SITES:
        raise InputError(f"--size {point.size} with --dim {point.dim} is above the limit of {MOST_SITES:,} sites")
    lattice = point.start.lattice
    if lattice is not None and lattice.shape != point.shape:
        raise InputError(f"--start {point.start} has shape {lattice.shape}, but --size and --dim ask for {point.shape}")
    if lattice is not None and not point.has_third and lattice.max() == THIRD:
        raise InputError(
            f"--start {point.start} has values up to 3, the third species, which only --reactions have; "
            "here 0 (empty), 1 (predator) and 2 (prey) are valid",
        )
    point.check()
    if isinstance(point, PointInEnvironment):
        point.check_environment()
    return with_method_settled(point)


def _first_point(model: type[Point], options: Options) -> Point:
    settings = those_of(model, options)
    for name, value in settings.items():
        if OPTIONS[name].is_swept and OPTIONS[name].is_table:
            settings[name] = Table({entry: listed[0] for entry, listed in value.items()})
        elif OPTIONS[name].is_swept:
            settings[name] = value[0]
    return model(**settings)


def _points(first: Point, varied: dict[str, tuple[Any, ...]]) -> tuple[Point, ...]:
    count = math.prod(map(len, varied.values()))
    if count > MOST_POINTS:
        raise InputError(f"{' and '.join(map(first.flag, varied))} span {count:,} points; the limit is {MOST_POINTS:,}")
    changes = (dict(zip(varied, row, strict=True)) for row in itertools.product(*varied.values()))
    return tuple(checked_point(first.with_values(one)) for one in changes)


def make_sweep(options: Options) -> Sweep:
    """Raises InputError, naming an option, if they do not fit together."""
    model = MODELS[options.get("model", Reactions.model if "reactions" in options else DEFAULT_MODEL)]
    _refuse_unused(options, model)
    options = with_environment_settled(_with_start_loaded(options), model)
    varied = {name: listed for name, listed in swept_values(options).items() if len(listed) > 1}
    points = _points(_first_point(model, options), varied)
    check_that_factors_act(points, options)

    if isinstance(points[0], Reactions):
        _warn_of_idle_states(points[0], options)

    sampling = Sampling(**those_of(Sampling, options), burn_in=points[0].burn_in)
    has_default_spacing = not (sampling.every or sampling.per_decade)
    if has_default_spacing:
        sampling = sampling.with_default_spacing()
    sampling.check()
    if sampling.patch and sampling.patch > min(point.size for point in points):
        raise InputError(f"--patch {sampling.patch} is larger than the lattice's --size")

    ensemble = Ensemble(replicas=1) if points[0].is_mean_field else Ensemble(**those_of(Ensemble, options))
    has_automatic_method = options.get("method", "auto") == "auto"
    return Sweep(points, sampling, ensemble, tuple(varied), has_default_spacing, has_automatic_method)


def sweep_from(**given: Any) -> Sweep:
    """The sweep of some options as a user would give them."""
    return make_sweep(read_options(given))
