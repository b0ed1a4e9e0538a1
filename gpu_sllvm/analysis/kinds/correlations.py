"""The correlation length ξ of C(r) ~ e^(−r/ξ)."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.kinds.stationary import encounter_rate, stationary_range
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, linear_fit, resampled, sensitivity
from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.common.measurements import PAIR_NAMES, SPECIES
from gpu_sllvm.results.result import Result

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


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    values, distance = (data.quantity("correlation", "--correlations"), data.observables.axes["distance"])
    fits, refusals = {}, []
    for index, species in enumerate(SPECIES):  # the first pairs are those of a species with itself
        try:
            fits[species] = correlations(distance, values[:, index], fit_range)
        except NoEstimateError as refusal:
            refusals.append(refusal)
    if not fits:
        raise refusals[0]
    estimates = {f"{species}_length": fit["length"] for species, fit in fits.items()}
    if "encounter_rate" in data.result:
        # A herbivore meets what stands next to it: r = ⟨p(0) n(1)⟩ / (p n), if no rival comes first.
        pairs = resampled(data.record("pair_count")[:, PAIR_NAMES.index("predator-prey"), 1])
        totals = resampled(data.record("species_count"), SPECIES)
        looks = data.point.sites * len(data.sweep.sampling.correlations)
        rate = pairs / (2 * data.point.dim) * looks / (totals[:, 0] * totals[:, 1])
        estimates["encounter_rate_from_neighbours"] = Estimate(rate[0], float(error_of(rate)))
        with suppress(NoEstimateError):
            estimates |= encounter_rate(
                data,
                stationary_range(data.time, resampled(data.quantity("predator_density"), data.time)),
            )
    panels = [replace(fit.panels[0], y_label=f"{species}-{species} correlation") for species, fit in fits.items()]
    return Fit(estimates, {"fit_range": {species: fit.details["fit_range"] for species, fit in fits.items()}}, panels)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
