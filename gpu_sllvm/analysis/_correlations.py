"""The correlation length ξ of C(r) ~ e^(−r/ξ)."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.resampling import error_of, linear_fit, resampled, sensitivity
from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import NoEstimateError

DEPTH = 30  # the default range ends where C has fallen by this factor, or has met the noise


def correlations(distance: ArrayLike, correlation: ArrayLike, fit_range: Range | None = None) -> Fit:
    """From correlation[replica, distance]. By default r = 0 is left out, as it holds a site's own variance."""
    r, rows = np.asarray(distance), resampled(correlation, distance)
    errors = error_of(rows)
    clear = (r > 0) & (rows > 0).all(axis=0) & (rows[0] > 3 * errors)
    if not fit_range:
        strong = (clear & (rows[0] > rows[0, r > 0][0] / DEPTH))[r > 0]
        fit_range = (float(r[r > 0][0]), float(r[r > 0][max(0, int(np.argmin([*strong, False])) - 1)]))

    def fit(begin: float, end: float) -> Floats:
        inside = clear & (r >= begin) & (r <= end)
        if inside.sum() < 3:
            raise NoEstimateError(
                "the correlation is lost in the noise within three sites; run more --replicas or --correlations times",
            )
        design = np.stack([-r[inside], r[inside] ** 0], axis=1)
        return linear_fit(design, np.log(rows[:, inside]), rows[0, inside] ** -0.5)[0]

    begin, end = fit_range
    coefficients = fit(begin, end)
    if coefficients[0, 0] * (min(end, r[-1]) - begin) < 0.5:
        raise NoEstimateError("the correlation hardly decays across the lattice; run a larger --size")
    lengths, third = 1 / coefficients[:, 0], (min(end, r[-1]) - begin) / 3
    others = ((begin + third, end), (begin, begin + 2 * third))
    shift = sensitivity(lengths[0], (partial(lambda other: 1 / fit(*other)[0, 0], other) for other in others))
    shown, span = r <= 2 * end, np.clip(fit_range, r[0], r[-1])
    curves = [
        Curve(r[shown], rows[0, shown], errors[shown], style="points"),
        Curve(span, np.exp(coefficients[0, 1] - span / lengths[0]), style="model"),
    ]
    return Fit(
        {"length": Estimate(lengths[0], float(error_of(lengths)), float(shift))},
        {"fit_range": fit_range},
        [Panel("distance $r$ (sites)", "correlation $C(r)$", curves, "y")],
    )
