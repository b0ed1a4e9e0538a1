"""Fits with corrections whose size and shape are not known, for a limit and an error that allows for them.

A model is a sum of terms, y_i = Σ_k c_k f_ki. Each amplitude c_k is expected to be about as large as its width w_k,
so the fit minimises

    χ² = Σ_i (residual_i / σ_i)² + Σ_k (c_k / w_k)².

Several models are fitted, which differ in their widths or shapes. Each counts with the weight
prior × e^(−χ²/2) / √det M, where M is half the matrix of the second derivatives of χ² by c_k / w_k. This is Bayesian
model averaging. The spread of a quantity within and between the models has two parts: what the noise of the data
explains, and the rest, which is the systematic error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from gpu_sllvm.analysis.fit import Estimate
from gpu_sllvm.analysis.resampling import error_of, total_error, widening
from gpu_sllvm.arrays import Array, Floats

FREE = 100.0  # the width of an exponent or a logarithm about which nothing is assumed
LEAST_LIKELY_FIT = 0.01  # a χ² that chance exceeds less often than this rejects a fit
MEMORY_LIMITS = (-0.5, 0.8)
MEMORY_DOUBT = 20  # a correlation measured on this many pairs is half believed


@dataclass(frozen=True)
class Data:
    """Values with their errors. `memory` is the correlation of each value's noise with that of the one before."""

    values: Floats
    errors: Floats
    memory: Floats

    def whitened(self, array: Array) -> Floats:
        """Along the last axis, in units in which the noise is independent and of size 1."""
        scaled = array / self.errors
        return np.asarray((scaled - self.memory * np.roll(scaled, 1, axis=-1)) / np.sqrt(1 - self.memory**2))

    def per_value(self, gradient: Array) -> Floats:
        """A gradient by the whitened values, as one by the values themselves."""
        scaled = gradient / np.sqrt(1 - self.memory**2)
        return np.asarray((scaled - np.roll(self.memory * scaled, -1)) / self.errors)


def along_a_curve(rows: Array, errors: Array) -> Data:
    """From resampled rows, which also show how strongly neighbouring values are correlated."""
    deviations = (rows[1:] - rows[1:].mean(axis=0)) / errors
    earlier, later = deviations[:, :-1], deviations[:, 1:]
    size = math.sqrt((earlier**2).sum() * (later**2).sum())
    correlation = (earlier * later).sum() / size if size else 0.0
    pairs = (len(deviations) - 1) * later.shape[1]
    memory = np.full(len(errors), np.clip(correlation * pairs / (pairs + MEMORY_DOUBT), *MEMORY_LIMITS))
    memory[0] = 0
    return Data(rows[0], errors, memory)


def joined(curves: Sequence[Data]) -> Data:
    return Data(
        np.concatenate([curve.values for curve in curves]),
        np.concatenate([curve.errors for curve in curves]),
        np.concatenate([curve.memory for curve in curves]),
    )


@dataclass(frozen=True)
class Limit:
    """A quantity, averaged over the models."""

    value: float
    spread: float
    systematic: float
    influence: Floats  # the derivative of the value by each datum

    def estimate(self, ensembles: Sequence[Array], shift: ArrayLike) -> Estimate:
        """With the jackknife's error. Each independent ensemble gives the resampled rows of its stretch of the data."""
        ends = np.cumsum([rows.shape[1] for rows in ensembles])
        influences = np.split(self.influence, ends[:-1])
        variances = np.array([error_of(rows @ one) ** 2 for rows, one in zip(ensembles, influences, strict=True)])
        error = math.sqrt(variances.sum())
        freedoms = np.array([len(rows) - 2 for rows in ensembles])
        # Welch and Satterthwaite's degrees of freedom for a sum of variances, of which the systematic one is known.
        doubt = (variances**2 / freedoms).sum()
        freedom = (error**2 + self.systematic**2) ** 2 / doubt if doubt else math.inf
        range_shift = float(np.asarray(shift))
        total = total_error(widening(freedom) * error, range_shift, self.systematic)
        return Estimate(self.value, error, range_shift, total)


class Average:
    """The fits of several models to the same data, and their weights.

    `terms` is at [model, term, datum] and `widths` at [model, term]. Either may lack the first axis.
    """

    def __init__(self, data: Data, terms: Array, widths: Array, prior: ArrayLike = 1.0) -> None:
        self._data, self._terms = data, terms
        design = data.whitened(terms) * widths[..., None]
        self._widths = np.broadcast_to(widths, design.shape[:2])
        target = data.whitened(data.values)
        curvature = design @ design.mT + np.eye(design.shape[1])
        self._covariance = np.linalg.inv(curvature)
        self._design = design
        scaled = np.linalg.solve(curvature, (design @ target)[..., None])
        self._amplitudes = scaled[..., 0] * self._widths
        self._residuals = target - (design * scaled).sum(axis=1)
        misfits = (self._residuals**2).sum(axis=1) + (scaled**2).sum(axis=(1, 2))
        logarithms = np.log(prior) - (misfits + np.linalg.slogdet(curvature).logabsdet) / 2
        weights = np.exp(logarithms - logarithms.max())
        self.weights: Floats = weights / weights.sum()
        self.misfit = float(self.weights @ misfits)

    def is_acceptable(self, free_terms: int = 1) -> bool:
        freedom = max(1, len(self._data.values) - free_terms)
        return bool(self.misfit < chdtri(freedom, LEAST_LIKELY_FIT))

    @property
    def amplitudes(self) -> Floats:
        return np.asarray(self.weights @ self._amplitudes)

    @property
    def fitted(self) -> Floats:
        return np.asarray(self.weights @ (self._amplitudes[..., None] * self._terms).sum(axis=1))

    def amplitude(self, term: int) -> Limit:
        return self.combination(np.eye(self._widths.shape[1])[term])

    def combination(self, factors: Array) -> Limit:
        """The sum of the amplitudes times these factors, which are at [term] or [model, term]."""
        scaled = self._widths * factors
        responses = (self._covariance @ scaled[..., None])[..., 0]
        gradients = (responses[:, None, :] @ self._design)[:, 0]
        variances = (scaled * responses).sum(axis=1)
        values = (self._amplitudes * factors).sum(axis=1)
        return self._averaged(values, self.weights @ variances, self.weights @ gradients)

    def parameter(self, values: Array) -> Limit:
        """A quantity that has a fixed value in each model."""
        return self._averaged(values, 0.0, 0.0)

    def _averaged(self, values: Array, variance_within: ArrayLike, gradient_within: ArrayLike) -> Limit:
        mean = float(self.weights @ values)
        variance = float(np.add(variance_within, self.weights @ (values - mean) ** 2))
        # A datum also moves the mean by moving the weights.
        gradient = np.subtract(gradient_within, (self.weights * (values - mean)) @ self._residuals)
        systematic = math.sqrt(max(0, variance - gradient @ gradient))
        return Limit(mean, math.sqrt(variance), systematic, self._data.per_value(gradient))
