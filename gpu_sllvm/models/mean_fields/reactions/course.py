"""The rate equations of reactions in time."""

import math
from collections.abc import Sequence

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.mean_fields.integration import integrate
from gpu_sllvm.models.mean_fields.reactions.terms import Term
from gpu_sllvm.options.reactions import STATES

TINY_STEP = 1e-30
VERY_STIFF = 1e6  # a ratio of rates, from which only the slower integrator is safe
TOLERANCE = 1e-10  # of the integration, relatively
LEAST_DENSITY = 1e-18  # that is followed accurately, except in a logarithm


class Course:
    """A state that only itself can make is followed in its logarithm, which keeps deep troughs accurate."""

    def __init__(self, terms: Sequence[Term], rates: Sequence[Rate], start: Floats) -> None:
        self._rates = [rates[term.reaction] for term in terms]
        self._start = start
        states = len(STATES)
        self._change = np.reshape([term.change for term in terms], (-1, states)).T
        powers = np.reshape([np.bincount(term.sites, minlength=states) for term in terms], (-1, states))
        self._is_logarithmic = (start > 0) & ((self._change == 0) | (powers.T > 0)).all(axis=1)
        # At [state, term, state]. The rate of change of a logarithm lacks one factor of its own density.
        self._powers = np.maximum(powers - np.diag(self._is_logarithmic)[:, np.newaxis], 0)

    def _densities(self, variables: Array) -> Array:
        return np.where(self._is_logarithmic, np.exp(np.minimum(variables, 1)), variables)

    def _contributions(self, variables: Array, rates: Floats) -> Array:
        """To the rate of change of each variable, at [state, term]."""
        densities = self._densities(variables)
        return np.asarray(self._change * rates * ((densities / densities.sum()) ** self._powers).prod(axis=2))

    def _derivative(self, variables: Floats, rates: Floats) -> Floats:
        """Summed exactly, since fast terms that cancel would drown the slow ones in their rounding."""
        return np.array([math.fsum(row) for row in self._contributions(variables, rates).tolist()])

    def _jacobian(self, time: float, variables: Floats) -> Floats:
        """From a tiny imaginary step, which unlike a real one loses no digits."""
        rates = np.array([rate.at(time) for rate in self._rates])
        moved = variables + TINY_STEP * 1j * np.eye(len(variables))
        return np.transpose([self._contributions(one, rates).sum(axis=1).imag / TINY_STEP for one in moved])

    def densities_at(self, times: Array, begin: int) -> Floats:
        """At [time, state]."""
        if not self._rates:
            return np.tile(self._start, (len(times), 1))
        values = [rate.value for rate in self._rates]
        variables = integrate(
            self._derivative,
            start=np.log(self._start, where=self._is_logarithmic, out=self._start.copy()).tolist(),
            rates=self._rates,
            begin=begin,
            times=times,
            method="Radau" if max(values) > VERY_STIFF * min(values) else "LSODA",
            jac=self._jacobian,
            rtol=TOLERANCE,
            atol=np.where(self._is_logarithmic, TOLERANCE, LEAST_DENSITY),
        )
        densities = np.maximum(self._densities(variables), 0)
        return np.asarray(densities / densities.sum(axis=1, keepdims=True))
