"""A result as the plain arrays that the estimators take. Only this file knows how a result holds them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sllvm.analysis.fit import Fit, settings_as_details
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.common.observables import Observables
from gpu_sllvm.models.common.point import START_DENSITIES, Point
from gpu_sllvm.options.option import key
from gpu_sllvm.results.averages import gradient, with_gaps_as_nan
from gpu_sllvm.results.result import Result, sweep_of
from gpu_sllvm.sweeps.sweep import Sweep

NO_RATES = ("size", *START_DENSITIES)
MOST_REASONS = 3  # that are shown when every point is refused


class _Records(Mapping[str, Array]):
    """One point's records, each read when it is first asked for."""

    def __init__(self, result: Result, index: int) -> None:
        self._result, self._index = result, index
        self._names = list(sweep_of(result).observables.records)
        self._read: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._read:
            values = with_gaps_as_nan(self._result.counts(name, self._index))
            if sweep_of(self._result).is_mean_field:
                values = values.repeat(2, axis=0)  # as two equal replicas, its estimates have no statistical error
            self._read[name] = values
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True)
class Replicas:
    """The finished replicas of one point, up to the time at which the population limit stopped the first."""

    result: Result
    index: int

    @property
    def sweep(self) -> Sweep:
        return sweep_of(self.result)

    @property
    def point(self) -> Point:
        return self.sweep.points[self.index]

    @cached_property
    def observables(self) -> Observables:
        return self.point.observables(self.sweep.sampling)

    @property
    def settings(self) -> dict[str, Any]:
        """The point's value of each swept option."""
        return {name: self.point.value(name) for name in self.sweep.varied}

    @property
    def waiting(self) -> Array:
        return self.observables.axes["waiting"]

    @property
    def count(self) -> int:
        return len(next(iter(self._records.values())))

    @property
    def is_spreading(self) -> bool:
        return self.point.is_spreading

    @property
    def predators(self) -> Floats:
        """Their density at [replica, time]."""
        return self.quantity("predator_density")

    @property
    def autocorrelation(self) -> Floats:
        """C(t, s) at [replica, waiting, time]."""
        return self.quantity("autocorrelation", "--waiting, in the restricted model or with --reactions")

    @cached_property
    def _records(self) -> _Records:
        return _Records(self.result, self.index)

    @cached_property
    def _is_reached(self) -> Array:
        """For each sample, whether every replica has it."""
        predators = next(iter(self._records.values()))
        return np.asarray(~np.isnan(predators).any(axis=0))

    @property
    def time(self) -> Array:
        return np.asarray(self.sweep.sampling.times[self._is_reached])

    def record(self, name: str, needs: str = "") -> Floats:
        """A record at [replica, ...]. `needs` names the option of a sweep that records it."""
        record = self._declared(name, self.observables.records, needs)
        values = self._records[name]
        return values[..., self._is_reached] if "time" in record.axes else values

    def quantity(self, name: str, needs: str = "") -> Floats:
        """A value for each replica, linearised so that their mean and scatter are those of the ensemble's.

        For a quantity f(⟨x⟩, ⟨y⟩), a replica has f + (x − ⟨x⟩) ∂f/∂x + (y − ⟨y⟩) ∂f/∂y.
        """
        quantity = self._declared(name, self.observables.quantities, needs)
        inputs = np.broadcast_arrays(*quantity.inputs(self._records))
        if not len(inputs[0]):
            raise NoEstimateError("no replica has finished yet; wait for the sweep")
        means = np.array([one.mean(axis=0) for one in inputs])
        with np.errstate(all="ignore"):
            slopes = gradient(quantity.formula, means)
            values = quantity.formula(*means) - (slopes * means).sum(axis=0)
            for slope, one in zip(slopes, inputs, strict=True):
                values = values + slope * one
        return np.asarray(values[..., self._is_reached] if "time" in quantity.axes else values)

    def _declared(self, name: str, declared: Mapping[str, Any], needs: str) -> Any:
        if name in declared and all(self.observables.shape(declared[name].axes)):
            return declared[name]
        raise NoEstimateError(f"this result has no {name}; run the sweep with {needs}")


def all_points(result: Result) -> Iterator[Replicas]:
    """One after the other, so that only one point's records need to be in memory."""
    for index in range(len(sweep_of(result).points)):
        yield Replicas(result, index)


def shared_settings(result: Result) -> dict[str, Any]:
    """The options that could be swept, but have the same value at all points."""
    sweep = sweep_of(result)
    return {name: sweep.points[0].value(name) for name in sweep.swept if name not in sweep.varied}


def swept_option(result: Result) -> str:
    """The one option in which the points differ, for a kind that fits them together."""
    sweep = sweep_of(result)
    varied = sweep.varied
    if len(varied) != 1:
        found = (
            f"these differ in {', '.join(map(sweep.points[0].spelling, varied))}"
            if varied
            else "this result has one point"
        )
        raise NoEstimateError(f"fitting points together needs a sweep over one option, but {found}")
    return varied[0]


def swept_rate(result: Result) -> str:
    """As `swept_option`, for a kind that needs it to be a rate."""
    option = swept_option(result)
    if option in NO_RATES:
        raise NoEstimateError(f"this needs a sweep over one rate, but these points differ in {key(option)}")
    return option


def fit_each_point(result: Result, estimator: Callable[[Replicas], Fit]) -> list[Fit]:
    """A Fit for each point, with its settings. A refused point gets an empty one, unless all are refused."""
    fits = []
    for data in all_points(result):
        try:
            fit = estimator(data)
        except NoEstimateError as refusal:
            fit = Fit({}, {"refused": str(refusal)})
        settings = settings_as_details(data.point, data.sweep.varied)
        fits.append(replace(fit, details={"point": data.index, **settings, **fit.details}))
    if all("refused" in fit.details for fit in fits):
        raise NoEstimateError(_first_reasons(fits, result.labels))
    return fits


def _first_reasons(refused: Sequence[Fit], labels: Sequence[str]) -> str:
    first_label: dict[str, str] = {}
    for fit, label in zip(refused, labels, strict=True):
        first_label.setdefault(fit.details["refused"], label)
    if len(first_label) == 1:
        return next(iter(first_label))
    lines = [f"{label}: {reason}" for reason, label in first_label.items()]
    return "\n".join(lines[:MOST_REASONS])
