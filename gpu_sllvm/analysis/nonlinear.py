"""Nonlinear least squares for every resampled row."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from gpu_sllvm.arrays import Array, Floats


def fit_rows(residuals: Callable[[Array, Array], Array], rows: Array, start: ArrayLike) -> Floats:
    """The unknowns that make `residuals(unknowns, row)` least, at [row, unknown].

    Only row 0 is solved in full. The others differ so little from it that one step of Gauss and Newton serves.
    """
    best = least_squares(residuals, start, method="lm", args=(rows[0],))
    changes = np.array([residuals(best.x, row) - best.fun for row in rows])
    steps, *_ = np.linalg.lstsq(best.jac, -changes.T, rcond=None)
    return np.asarray(best.x + steps.T)
