"""Integrates a mean field under rates that vary in time.

The run is cut into pieces at each jump and each bend of a rate, so that no step of the integrator reaches across
one, and none can miss a short pulse. Within a piece every rate is linear in time.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError, RunError
from gpu_sllvm.models.common.rates import Rate

MOST_PIECES = 1_000_000  # each takes about a millisecond
DECIMALS_OF_A_TIME = 9  # ends of pieces that are closer than this differ by rounding alone

Derivative = Callable[[Floats, Floats], Floats]  # of the state, from the state and the rates in force


def require_few_pieces(rates: Sequence[Rate], begin: float, end: float) -> None:
    for factor in (rate.factor for rate in rates):
        if factor and factor.period and len(factor.knots) * (end - begin) / factor.period > MOST_PIECES:
            raise InputError(
                f"--period {factor.period:g} cuts the mean field into more than {MOST_PIECES:,} pieces; "
                "take fewer --steps, or a longer period",
            )


def _ends_of_pieces(rates: Sequence[Rate], begin: float, end: float) -> list[float]:
    bends = [rate.factor.bends(begin, end) for rate in rates if rate.factor]
    times = np.concatenate([[begin, 0, end], *bends]).round(DECIMALS_OF_A_TIME)
    return sorted(set(times.tolist()))


def _within_piece(derivative: Derivative, rates: Sequence[Rate], begin: float, end: float) -> Callable[..., Floats]:
    """The rates are read well inside the piece, since they may jump at its ends."""
    first, second = begin + (end - begin) / 4, end - (end - begin) / 4
    at_first, at_second = np.array([rate.at([first, second]) for rate in rates]).T
    slope = (at_second - at_first) / (second - first)
    return lambda time, state: derivative(state, at_first + slope * (time - first))


def integrate(
    derivative: Derivative,
    start: Sequence[float],
    rates: Sequence[Rate],
    begin: float,
    times: Array,
    excess_over_limit: Callable[[Floats], float] = lambda _state: -math.inf,
    **integrator: Any,
) -> Floats:
    """The state at [time], from `start` at the time `begin`. It is NaN from where the excess has reached 0.

    `integrator` holds the method and the tolerances, as `scipy.integrate.solve_ivp` takes them.
    """
    from scipy.integrate import solve_ivp

    def limit(_time: float, state: Floats) -> float:
        return excess_over_limit(state)

    limit.terminal = True  # type: ignore[attr-defined]
    states = np.full((len(times), len(start)), np.nan)
    state = np.array(start, dtype=float)
    for first, last in pairwise(_ends_of_pieces(rates, begin, times[-1])):
        samples = np.arange(*np.searchsorted(times, [first, last]))
        with np.errstate(all="ignore"):
            solution = solve_ivp(
                _within_piece(derivative, rates, first, last),
                t_span=(first, last),
                y0=state,
                t_eval=np.append(times[samples], last),
                events=limit,
                **integrator,
            )
        if solution.status < 0:
            raise RunError(f"the rate equations could not be integrated: {solution.message}")
        found = np.reshape(solution.y, (len(start), -1)).T
        states[samples[: len(found)]] = found[: len(samples)]
        if len(found) <= len(samples):  # it has passed the limit
            return states
        state = found[-1]
    states[-1] = state
    return states
