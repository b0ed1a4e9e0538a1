"""A checked sweep: its points, its sampling and its replicas."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from gpu_sllvm.models.common.observables import Observables
from gpu_sllvm.models.common.point import START_DENSITIES, Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options.maps import Map
from gpu_sllvm.options.numbers import as_text, without_noise
from gpu_sllvm.options.option import MEAN_FIELD, SIMULATION, Option, declared_in, is_unset, key
from gpu_sllvm.options.start import Start
from gpu_sllvm.options.tables import Table
from gpu_sllvm.sweeps.options import Ensemble


@dataclass(frozen=True)
class Sweep:
    points: tuple[Point, ...]
    sampling: Sampling
    ensemble: Ensemble
    order: tuple[str, ...] = ()  # the options and named rates that span the points, the slowest first
    # What the user has left to us.
    has_default_spacing: bool = field(default=False, compare=False)
    has_automatic_method: bool = field(default=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out the cached properties, some of which hold functions."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @property
    def model(self) -> str:
        return self.points[0].model

    @property
    def is_mean_field(self) -> bool:
        return self.points[0].is_mean_field

    @property
    def maps(self) -> Table[Map]:
        """By the names of their rates. All points have the same."""
        return self.points[0].value("map") or Table()

    @cached_property
    def methods(self) -> list[str]:
        return sorted({point.method for point in self.points})

    @cached_property
    def largest_point(self) -> Point:
        return max(self.points, key=lambda point: point.sites)

    @cached_property
    def work(self) -> float:
        """In site-MCS."""
        sites = sum(point.sites for point in self.points)
        return float(self.ensemble.replicas * sites * (self.sampling.burn_in + self.sampling.steps))

    @cached_property
    def observables(self) -> Observables:
        """Those of the largest point. All points have the same names, and smaller ones may have shorter axes."""
        return self.largest_point.observables(self.sampling)

    @cached_property
    def _options(self) -> dict[str, Option]:
        """Those of the points and of the sampling that have an effect."""
        first = self.points[0]
        found = first.options(MEAN_FIELD if self.is_mean_field else SIMULATION)
        if first.start.kind != "random":
            return {name: one for name, one in found.items() if name not in START_DENSITIES}
        return found

    @cached_property
    def swept(self) -> list[str]:
        """The options and named rates that could have a different value at each point."""
        first = self.points[0]
        return [name for name in first.swept if name in self._options or name in first.named_rates]

    @cached_property
    def varied(self) -> list[str]:
        """The options in which the points do differ."""
        return [name for name in self.swept if len(self.values_of(name)) > 1]

    def values_of(self, name: str) -> list[Any]:
        """The values that the points have for an option, without repeats, even if rounding noise disguises them."""
        found: dict[Any, Any] = {}
        for value in dict.fromkeys(point.value(name) for point in self.points):
            found.setdefault(without_noise(value), value)
        return list(found.values())

    def _swept_setting(self, name: str) -> Any:
        return self.values_of(name) if name in self.varied else self.points[0].value(name)

    def _setting(self, name: str) -> Any:
        if name == "rate":
            rates = self.points[0].named_rates
            return {one: self._swept_setting(one) for one in (*self.order, *sorted(rates)) if one in rates}
        if name in self._options and self._options[name].is_swept:
            return self._swept_setting(name)
        if name == "reactions":
            return [str(one) for one in self.points[0].value(name)]
        if name == "vary":
            return {rate: [list(knot) for knot in knots] for rate, knots in self.points[0].value(name).items()}
        if name == "map":
            return dict(self.maps)
        if name == "method" and len(self.methods) > 1:
            return "auto"
        if name in declared_in(Sampling):
            return getattr(self.sampling, name)
        if name in declared_in(Ensemble):
            return getattr(self.ensemble, name)
        value = self.points[0].value(name)
        return str(value) if isinstance(value, Start) else value

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The options that repeat this sweep, under their TOML keys."""
        found = {}
        slowest_first = ["rate" if name in self.points[0].named_rates else name for name in self.order]
        for name in ("model", *slowest_first, *self._options, *declared_in(Ensemble)):
            value = self._setting(name)
            if not is_unset(value):
                found[key(name)] = value
        return found

    def toml(self, result: Path) -> str:
        """For that result, which it names in the place of each map's own file, since that may go.

        A path may hold bytes that are no text, which become question marks.
        """
        lines = []
        for name, value in (self.settings | {"map": dict.fromkeys(self.maps, str(result.absolute()))}).items():
            if isinstance(value, dict):  # under a heading it would come last, and so change the order of the points
                lines += [f"{name}.{tomli_w.dumps({entry: one})}" for entry, one in value.items()]
            else:
                lines.append(tomli_w.dumps({name: value}))
        return "".join(lines).encode(errors="replace").decode()

    def label(self, point: Point) -> str:
        return ", ".join(f"{point.spelling(name)} {as_text(point.value(name))}" for name in self.varied)
