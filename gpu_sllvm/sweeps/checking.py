"""`make_sweep`: holds the options against each other, and spans the points."""

import itertools
import logging
import math
from typing import Any

from gpu_sllvm.engines.methods import with_method_settled
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.common.point import DEFAULT_MODEL, Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options.limits import MOST_POINTS, MOST_SITES
from gpu_sllvm.options.option import MEAN_FIELD, SIMULATION, Options, declared_in, is_unset, key, those_of
from gpu_sllvm.options.start import Start, load_start
from gpu_sllvm.sweeps.options import OPTIONS, Ensemble, Running, read_options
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
        raise InputError(f"--{key(name)} is not an option of --model {model.model}, only of {takers}")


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
    if "predators" in found or "prey" in found:
        log.warning("--predators and --prey have no effect with --start %s", start)
        found.pop("predators", None)
        found.pop("prey", None)
    return Options(found)


def checked_point(point: Point) -> Point:
    """The point with its method settled."""
    if point.sites > MOST_SITES:
        raise InputError(f"--size {point.size} with --dim {point.dim} is above the limit of {MOST_SITES:,} sites")
    lattice = point.start.lattice
    if lattice is not None and lattice.shape != point.shape:
        raise InputError(f"--start {point.start} has shape {lattice.shape}, but --size and --dim ask for {point.shape}")
    point.check()
    return with_method_settled(point)


def _points(model: type[Point], options: Options, order: tuple[str, ...]) -> tuple[Point, ...]:
    count = math.prod(len(options[name]) for name in order)
    if count > MOST_POINTS:
        flags = " and ".join(f"--{key(name)}" for name in order)
        raise InputError(f"{flags} span {count:,} points; the limit is {MOST_POINTS:,}")
    settings = those_of(model, options)
    swept = [name for name in settings if OPTIONS[name].is_swept]
    points = []
    for combination in itertools.product(*(options[name] for name in swept)):
        settings.update(zip(swept, combination, strict=True))
        points.append(checked_point(model(**settings)))
    return tuple(points)


def make_sweep(options: Options) -> Sweep:
    """Raises InputError, naming an option, if they do not fit together."""
    model = MODELS[options.get("model", DEFAULT_MODEL)]
    _refuse_unused(options, model)
    options = _with_start_loaded(options)
    order = tuple(name for name, value in options.items() if OPTIONS[name].is_swept and len(value) > 1)
    points = _points(model, options, order)

    sampling = Sampling(**those_of(Sampling, options), burn_in=points[0].burn_in)
    has_default_spacing = not (sampling.every or sampling.per_decade)
    if has_default_spacing:
        sampling = sampling.with_default_spacing()
    sampling.check()
    if sampling.patch and sampling.patch > min(point.size for point in points):
        raise InputError(f"--patch {sampling.patch} is larger than the lattice's --size")

    ensemble = Ensemble(replicas=1) if points[0].is_mean_field else Ensemble(**those_of(Ensemble, options))
    has_automatic_method = options.get("method", "auto") == "auto"
    return Sweep(points, sampling, ensemble, order, has_default_spacing, has_automatic_method)


def sweep_from(**given: Any) -> Sweep:
    """The sweep of some options as a user would give them."""
    return make_sweep(read_options(given))
