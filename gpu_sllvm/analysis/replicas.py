"""One point of a result as the plain arrays that the estimators take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.sweep import Sweep
from gpu_sllvm.results.averages import gradient, with_gaps_as_nan
from gpu_sllvm.results.result import Result, sweep_of


@dataclass(frozen=True)
class Replicas:
    """The finished replicas, up to the time at which the population limit stopped the first."""

    result: Result
    index: int

    @property
    def sweep(self) -> Sweep:
        return sweep_of(self.result)

    @property
    def point(self) -> Point:
        return self.sweep.points[self.index]

    @cached_property
    def _records(self) -> dict[str, Array]:
        found = {one.name: with_gaps_as_nan(self.result.counts(one.name, self.index)) for one in self.sweep.records}
        if len({len(values) for values in found.values()}) > 1:  # a batch has finished between two of the reads
            return Replicas(self.result, self.index)._records
        # A mean field stands in as two equal replicas, so that its estimates have no error.
        return {name: values.repeat(2, axis=0) for name, values in found.items()} if self.sweep.is_mean_field else found

    @cached_property
    def _whole(self) -> Array:
        return np.asarray(~np.isnan(next(iter(self._records.values()))).any(axis=0))

    @property
    def time(self) -> Array:
        return np.asarray(self.sweep.times[self._whole])

    def record(self, name: str, needs: str = "") -> Floats:
        if not (name in self._records and np.prod(self._records[name].shape[1:])):
            raise NoEstimateError(f"this result has no {name}; run the sweep with {needs}")
        has_time = "time" in next(one.axes for one in self.sweep.records if one.name == name)
        return self._records[name][..., self._whole] if has_time else self._records[name]

    def quantity(self, name: str, needs: str = "") -> Floats:
        """A value for each replica, linearised so that their mean and scatter are those of the ensemble's."""
        quantity = next((one for one in self.sweep.quantities if one.name == name), None)
        if quantity is None or not self.result[name].size:
            raise NoEstimateError(f"this result has no {name}; run the sweep with {needs}")
        inputs = np.array(np.broadcast_arrays(*quantity.inputs(self._records, self.point, self.sweep)))
        if not inputs.shape[1]:
            raise NoEstimateError("no replica has finished yet; wait for the sweep")
        means = inputs.mean(axis=1)
        with np.errstate(all="ignore"):
            slopes = gradient(quantity.formula, means)
            values = quantity.formula(*means) - (slopes * means).sum(axis=0) + (slopes[:, None] * inputs).sum(axis=0)
        return np.asarray(values[..., self._whole] if "time" in quantity.axes else values)
