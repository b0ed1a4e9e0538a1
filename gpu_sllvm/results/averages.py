"""Ensemble means with standard errors, gathered block by block in constant memory.

A quantity is a formula f of k means. Its variance is gᵀ S g / n, with the gradient g of f at the means and the
covariance S of the k inputs between the n replicas.
"""

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Self

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.observables import Observables, Quantity, Records
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling

IMAGINARY_STEP = 1e-50
VALUES_AT_A_TIME = 2**16  # a long run is taken in stretches, so that the intermediate arrays stay small


def with_gaps_as_nan(values: Array) -> Floats:
    if values.dtype.kind != "i":
        return values
    real = values.astype(float)
    if values.min(initial=0) < 0:
        real[values < 0] = np.nan
    return real


def gradient(formula: Callable[..., Array], means: Floats) -> Floats:
    """A step along the imaginary axis differentiates to full precision, since nothing is subtracted."""
    slopes = []
    for index in range(len(means)):
        moved = means.astype(complex)
        moved[index] += 1j * IMAGINARY_STEP
        slopes.append(formula(*moved).imag * (1 / IMAGINARY_STEP))
    return np.array(slopes)


def _pairs_of(inputs: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(inputs), 2))


def bytes_held(observables: Observables) -> int:
    """By the Averages of one point: for each value a count, and the origins, sums and products of its inputs."""
    no_replicas = {name: with_gaps_as_nan(values) for name, values in observables.blank_records(0).items()}
    numbers = 0
    for quantity in observables.quantities.values():
        inputs = len(quantity.inputs(no_replicas))
        numbers += math.prod(observables.shape(quantity.axes)) * (1 + 2 * inputs + len(_pairs_of(inputs)))
    return 8 * numbers


class Moments:
    """The sums over replicas of one quantity's inputs, and of their products, on one stretch of its last axis."""

    def __init__(self, shape: tuple[int, ...], inputs: int) -> None:
        self.count = np.zeros(shape, dtype=np.int64)
        self._is_spoilt = np.zeros(shape, dtype=bool)
        # Sums are of the distance from the first replica, so that no digits cancel in the variance.
        self._origin = np.zeros((inputs, *shape))
        self._sums = np.zeros((inputs, *shape))
        self._products = {pair: np.zeros(shape) for pair in _pairs_of(inputs)}

    def add(self, inputs: Sequence[Floats], finished: bool) -> None:
        """A gap in a finished replica spoils the mean, since the others are then no fair sample."""
        if not self.count.all():
            first_replica = np.nan_to_num([one[0] for one in inputs])
            self._origin = np.where(self.count > 0, self._origin, first_replica)
        distances = [one - origin for one, origin in zip(inputs, self._origin, strict=True)]
        sums = np.array([one.sum(axis=0) for one in distances])
        self.count += len(distances[0])
        if np.isnan(sums).any():
            is_gap = np.isnan(distances).any(axis=0)
            distances = [np.where(is_gap, 0, one) for one in distances]
            sums = np.array([one.sum(axis=0) for one in distances])
            self.count -= is_gap.sum(axis=0)
            if finished:
                self._is_spoilt |= is_gap.any(axis=0)
        self._sums += sums
        for (i, j), total in self._products.items():
            total += np.einsum("r...,r...->...", distances[i], distances[j])

    def estimate(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The value and its standard error."""
        with np.errstate(all="ignore"):
            means = np.where(self._is_spoilt, np.nan, self._origin + self._sums / self.count)
            slopes = gradient(quantity.formula, means)
            scatter = np.zeros(self.count.shape)  # gᵀ S g, times n − 1
            for (i, j), total in self._products.items():
                places_in_s = 1 if i == j else 2
                scatter += places_in_s * slopes[i] * slopes[j] * (total - self._sums[i] * self._sums[j] / self.count)
            value = quantity.formula(*means)
            variance = np.maximum(scatter, 0) / (self.count * (self.count - 1))
            replicas = self.count
            if quantity.is_over_survivors:  # their number takes the place of n
                replicas = np.rint(means[-1] * self.count)
                variance *= replicas / (replicas - 1) * (self.count - 1) / self.count
        return value, np.where(np.isnan(value) | (replicas < 2), np.nan, np.sqrt(abs(variance)))


def _stretches(shape: tuple[int, ...]) -> Iterator[slice]:
    length = max(2, VALUES_AT_A_TIME // max(1, math.prod(shape[:-1])))
    for begin in range(0, shape[-1], length):
        yield slice(begin, begin + length)


class Averages:
    """Of one point."""

    def __init__(self, point: Point, sampling: Sampling) -> None:
        self._is_exact = point.is_mean_field
        self._observables = point.observables(sampling)
        self._moments: dict[str, list[Moments]] = {}

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._moments = copy.deepcopy(self._moments)
        return twin

    def add(self, records: Records, finished: bool = True) -> None:
        real = {name: with_gaps_as_nan(values) for name, values in records.items()}
        for name, quantity in self._observables.quantities.items():
            shape = self._observables.shape(quantity.axes)
            is_known_yet = finished or "time" in quantity.axes
            if not is_known_yet or not all(shape):
                continue
            inputs = np.broadcast_arrays(*quantity.inputs(real))
            moments = self._moments.setdefault(name, [])
            for number, stretch in enumerate(_stretches(shape)):
                cut = [one[..., stretch] for one in inputs]
                if number == len(moments):
                    moments.append(Moments(cut[0].shape[1:], len(inputs)))
                moments[number].add(cut, finished)

    def variables(self) -> dict[str, Array]:
        """Each quantity that has data, its error, and `replicas`."""
        found: dict[str, Array] = {}
        for name, moments in self._moments.items():
            values, errors = zip(*(one.estimate(self._observables.quantities[name]) for one in moments), strict=True)
            found[name] = np.concatenate(values, axis=-1)
            found[f"{name}_sem"] = 0 * found[name] if self._is_exact else np.concatenate(errors, axis=-1)
        if "predator_density" in found:
            found["replicas"] = np.concatenate([one.count for one in self._moments["predator_density"]])
        return found
