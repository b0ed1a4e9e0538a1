"""Ensemble means with standard errors, gathered block by block in constant memory.

A quantity is a formula f of k means. Its variance is gᵀ S g / n, with the gradient g of f at the means and the
covariance S of the k inputs between replicas.
"""

import copy
import itertools
from collections.abc import Callable

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.observables import Records
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling


def with_gaps_as_nan(values: Array) -> Floats:
    if values.dtype.kind != "i":
        return values
    return np.where(values < 0, np.nan, values) if values.min(initial=0) < 0 else values.astype(float)


def gradient(formula: Callable[..., Array], means: Floats) -> Floats:
    """A step along the imaginary axis differentiates to full precision."""
    steps = 1e-50j * np.eye(len(means)).reshape(len(means), len(means), *[1] * (means.ndim - 1))
    return np.array([formula(*(means + step)).imag * 1e50 for step in steps])


class Moments:
    def __init__(self, shape: tuple[int, ...], inputs: int) -> None:
        self.count = np.zeros(shape, dtype=np.int64)
        self._spoiled = np.zeros(shape, dtype=bool)
        # Sums are of the distance from the first replica, so that no digits cancel in the variance.
        self._origin = np.zeros((inputs, *shape))
        self._sums = np.zeros((inputs, *shape))
        self._products = {pair: np.zeros(shape) for pair in itertools.combinations_with_replacement(range(inputs), 2)}

    def add(self, inputs: tuple[Floats, ...], finished: bool) -> None:
        """A gap in a finished replica spoils the mean, since the others are then no fair sample."""
        inputs = np.broadcast_arrays(*inputs)
        self._origin = np.where(self.count > 0, self._origin, np.nan_to_num([one[0] for one in inputs]))
        values = [one - origin for one, origin in zip(inputs, self._origin, strict=True)]
        sums = np.array([one.sum(axis=0) for one in values])
        self.count += len(values[0])
        if np.isnan(sums).any():
            gaps = np.isnan(values).any(axis=0)
            values = [np.where(gaps, 0, one) for one in values]
            sums = np.array([one.sum(axis=0) for one in values])
            self.count -= gaps.sum(axis=0)
            self._spoiled |= finished & gaps.any(axis=0)
        self._sums += sums
        for (i, j), total in self._products.items():
            total += np.einsum("r...,r...->...", values[i], values[j])

    def estimate(self, formula: Callable[..., Array]) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            means = np.where(self._spoiled, np.nan, self._origin + self._sums / self.count)
            slopes = gradient(formula, means)
            variance = sum(
                (1 if i == j else 2) * slopes[i] * slopes[j] * (total - self._sums[i] * self._sums[j] / self.count)
                for (i, j), total in self._products.items()
            )
            value = formula(*means)
            error = np.sqrt(np.maximum(variance, 0) / (self.count * (self.count - 1)))
        return value, np.where(np.isnan(value) | (self.count < 2), np.nan, error)


class Averages:
    """Of one point."""

    def __init__(self, point: Point, sampling: Sampling) -> None:
        self._point, self._observables = point, point.observables(sampling)
        self._moments: dict[str, Moments] = {}

    def copy(self) -> "Averages":
        twin = copy.copy(self)
        twin._moments = copy.deepcopy(self._moments)
        return twin

    def add(self, records: Records, finished: bool = True) -> None:
        values = {name: with_gaps_as_nan(one) for name, one in records.items()}
        for quantity in self._observables.quantities.values():
            if finished or "time" in quantity.axes:
                inputs = quantity.inputs(values)
                if quantity.name not in self._moments:
                    self._moments[quantity.name] = Moments(self._observables.shape(quantity.axes), len(inputs))
                self._moments[quantity.name].add(inputs, finished)

    def variables(self) -> dict[str, Array]:
        """Each quantity that has data, its error, and `replicas`."""
        found: dict[str, Array] = {}
        for quantity in self._observables.quantities.values():
            if moments := self._moments.get(quantity.name):
                value, error = moments.estimate(quantity.formula)
                found[quantity.name] = value
                found[f"{quantity.name}_sem"] = 0 * value if self._point.is_mean_field else error
                found.setdefault("replicas", moments.count)
        return found
