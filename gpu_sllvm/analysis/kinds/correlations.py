"""The correlation length ξ of C(r) ~ r^−p e^(−r/ξ). 1/ξ is the limit of the local decay rate

−d ln C / dr = 1/ξ + p/r + c₂/r² + c₃/r³.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.extrapolation import FREE, Average, along_a_curve
from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range, converted, quoted
from gpu_sllvm.analysis.kinds import stationary
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, estimate_from, resampled, sensitivity, smooth_errors
from gpu_sllvm.analysis.series import first_stretch
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.models.common.measurements import PAIR_NAMES, SPECIES
from gpu_sllvm.results.result import Result

DEPTH = 100  # the default range ends where C has fallen by this factor, or has met the noise
LARGEST_RELATIVE_ERROR = 0.25
NEAREST = 0.5  # in correlation lengths
LEAST_DISTANCES = 6  # that are left when the start moves out
LEAST_ERROR = 1e-4  # of a local decay rate
# At [model, term]. Ornstein and Zernike have p = 1/2 in two dimensions. The other two terms may be faint or strong.
WIDTHS = np.array([[FREE, 0.5, fast, fast] for fast in (1, 5)])


class _RangeFit:
    def __init__(self, distance: Array, rows: Array, fit_range: Range) -> None:
        inside = (distance >= fit_range[0]) & (distance <= fit_range[1])
        if inside.sum() < 3:
            raise NoEstimateError(
                "the correlation is lost in the noise within three sites; run more --replicas or --correlations times",
            )
        self.distance = r = distance[inside].astype(float)
        self.rates = -np.diff(np.log(rows[:, inside])) / np.diff(r)
        errors = np.hypot(smooth_errors(r[1:], error_of(self.rates)), LEAST_ERROR)
        terms = np.array([np.diff(integral) / np.diff(r) for integral in (r, np.log(r), -1 / r, -1 / (2 * r**2))])
        self.average = Average(along_a_curve(self.rates, errors), terms, WIDTHS)
        self.limit = self.average.amplitude(0)


def correlations(distance: ArrayLike, correlation: ArrayLike, fit_range: Range | None = None) -> Fit:
    """The length over which a correlation decays at large distances.

    Args:
        distance: The distances r in sites, at [distance].
        correlation: The connected correlation C(r), at [replica, distance].
        fit_range: The least and the largest distance to fit. By default they come from the data. r = 0 is always
            left out, as it holds a site's own variance.

    Returns:
        `length` in sites, and in the details the `fit_range`.

    Raises:
        NoEstimateError: If the correlation is lost in the noise, or hardly decays across the lattice.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> r = np.arange(32)
        >>> noise = np.random.default_rng(0).normal(0, 1e-4, (8, 32))
        >>> round(analysis.correlations(r, np.exp(-r / 4) + noise)["length"].value, 1)
        4.0
    """
    r, rows = np.asarray(distance), resampled(correlation, distance)
    is_clear = (rows > 0).all(axis=0) & (error_of(rows) < LARGEST_RELATIVE_ERROR * rows[0])
    if not fit_range:
        is_clear &= rows[0] > rows[0, r > 0][0] / DEPTH
    clear = first_stretch(is_clear & (r > 0) & (r >= (fit_range or (0, 0))[0]))
    fit_over = partial(_RangeFit, r[clear], rows[:, clear])
    fit = fit_over(fit_range) if fit_range else _far_enough(fit_over)
    begin, end = float(fit.distance[0]), float(fit.distance[-1])
    if fit.average.fitted.mean() * (end - begin) < 1 / 2:
        raise NoEstimateError("the correlation hardly decays across the lattice; run a larger --size")
    if fit.limit.value < 2 * fit.limit.spread:
        raise NoEstimateError("the correlation may decay as a power; run a larger --size, or more --replicas")

    def rate_over(other: Range) -> float:
        return fit_over(other).limit.value

    others = ((begin + 1, end), (begin, end - (end - begin) / 4))
    shift = sensitivity(fit.limit.value, (partial(rate_over, other) for other in others))
    rate = fit.limit.estimate([fit.rates], shift)
    length = converted(rate, 1 / rate.value, 1 / rate.value**2)
    return Fit({"length": length}, {"fit_range": fit_range or (begin, end)}, [_panel(r, rows, fit, length)])


def _far_enough(fit_over: Callable[[Range], _RangeFit]) -> _RangeFit:
    """Moves the start out until the fit is good and begins beyond ξ/2, within which C has a shape of its own."""
    fit = fit_over((0, np.inf))
    while len(fit.distance) > LEAST_DISTANCES:
        begin = fit.distance[0]
        if fit.average.is_acceptable() and begin * fit.average.fitted[-1] >= NEAREST:
            break
        latest = fit.distance[-LEAST_DISTANCES]
        fit = fit_over((min(max(begin + 1, 1.3 * begin), latest), np.inf))
    return fit


def _panel(distance: Array, rows: Array, fit: _RangeFit, length: Estimate) -> Panel:
    shown = distance <= 2 * fit.distance[-1]
    falls: Floats = fit.average.fitted * np.diff(fit.distance)
    model = np.interp(fit.distance[0], distance, rows[0]) * np.exp(-np.cumsum([0, *falls]))
    curves = [
        Curve(distance[shown], rows[0, shown], error_of(rows)[shown], style="points"),
        Curve(fit.distance, model, label=quoted("$\\xi$", length), style="model"),
    ]
    return Panel("distance $r$ (sites)", "correlation $C(r)$", curves, "y")


def _encounter_rates(data: Replicas) -> dict[str, Estimate]:
    """A herbivore meets what stands next to it: r = ⟨p(0) n(1)⟩ / (p n), if no rival comes first."""
    neighbours = data.record("pair_count")[:, PAIR_NAMES.index("predator-prey"), 1]
    herbivores, plants, _ = resampled(data.record("species_count"), SPECIES).T
    looks = data.point.sites * len(data.sweep.sampling.correlations)
    rate = resampled(neighbours) / (2 * data.point.dim) * looks / (herbivores * plants)
    rates = {"encounter_rate_from_neighbours": estimate_from(rate)}
    with suppress(NoEstimateError):
        measured = stationary.of_point(data)
        if "encounter_rate" in measured:
            rates["encounter_rate"] = measured["encounter_rate"]
    return rates


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    values = data.quantity("correlation", "--correlations")
    fits, refusals = {}, []
    pairs = data.observables.axes["pair"].tolist()
    for species in data.observables.axes["species"].tolist():
        own = values[:, pairs.index(f"{species}-{species}")]
        try:
            fits[species] = correlations(data.observables.axes["distance"], own, fit_range)
        except NoEstimateError as refusal:
            refusals.append(refusal)
    estimates = {f"{species}_length": fit["length"] for species, fit in fits.items()}
    if "encounter_rate" in data.result:
        estimates |= _encounter_rates(data)
    if not estimates:
        raise refusals[0]
    panels = [replace(fit.panels[0], y_label=f"{species}-{species} correlation") for species, fit in fits.items()]
    return Fit(estimates, {"fit_range": {species: fit.details["fit_range"] for species, fit in fits.items()}}, panels)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
