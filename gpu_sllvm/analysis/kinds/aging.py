"""Simple aging: C(t, s) = s^−b f(y) with y = t/s, and f(y) ~ y^(−Λ/z) for large y.

C is averaged in cells of one waiting time and a third of an octave in y, and all cells are fitted together as

    ln C = A − b ln s − (Λ/z) ln y + K(s) + K(y) + K(t) + m s^(−1/2) ln y + g (t/T)^0.8.

Each K is a set of corrections to scaling that vanish as their argument grows, as in local_exponents.py. So b is the
limit for long waiting times, and Λ/z that for large t/s. The last term allows for a rate that is not quite critical.
"""

import itertools
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.extrapolation import FREE, Average, along_a_curve
from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range, quoted, with_details
from gpu_sllvm.analysis.kinds.decay import SmallLatticeError, decay, refuse_single_predator
from gpu_sllvm.analysis.local_exponents import CORRECTION_EXPONENTS, ROUNDING, SLOW_WIDTH
from gpu_sllvm.analysis.power_law import GROWTH_EXPONENT, OFF_BEFOREHAND, OffThresholdError
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, resampled, sensitivity, smooth_errors
from gpu_sllvm.analysis.series import block_means, first_stretch, middles
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

RATIOS = (2.0, 32.0)  # of t/s, by default; the noise usually ends the range sooner
CELLS_PER_OCTAVE = 3
FLATTENING = 2.5  # C (t/s)^this is nearly flat, and so safe to interpolate
WIDEST_GAP = 1.65  # between two samples, as a ratio, across which C is interpolated
LARGEST_RELATIVE_ERROR = 0.2
LEAST_RELATIVE_ERROR = 0.001
SLOW_WIDTHS = ((SLOW_WIDTH, 0), (0, SLOW_WIDTH))  # a model has one of the two slow corrections
FAST_WIDTHS = (0.03, 0.2, 1)  # of the fast corrections, which may be faint or strong
MIXED_EXPONENT = 0.5
BEND_WIDTH = 0.5
PLAUSIBLE_B = (-1, 3)
NO_AGING = (
    "no b collapses s^b C(t, s) against t/s, so there is no simple aging; "
    "run at the threshold, with later --waiting times"
)


@dataclass(frozen=True)
class _Cells:
    waiting: Floats
    ratio: Floats
    rows: Floats  # of ln C, at [resampled row, cell]
    errors: Floats

    def only(self, kept: Array) -> "_Cells":
        if len(set(self.waiting[kept])) < 2 or len(set(self.ratio[kept])) < 2:
            raise NoEstimateError(
                "C(t, s) stands clear of the noise at fewer than two waiting times, or at only one t/s. Run at the "
                "threshold, with more --replicas, --per-decade 20, and several --waiting times up to --steps / 8",
            )
        return _Cells(self.waiting[kept], self.ratio[kept], self.rows[:, kept], self.errors[kept])


def aging(time: ArrayLike, waiting: ArrayLike, correlation: ArrayLike, fit_range: Range | None = None) -> Fit:
    """The exponents b and Λ/z of C(t, s) ~ s^−b (t/s)^(−Λ/z), extrapolated to large s and t/s.

    Args:
        time: The times t of the samples in MCS, at [time].
        waiting: The waiting times s in MCS, at [waiting].
        correlation: C(t, s) at [replica, waiting, time]. It is not read where t < s.
        fit_range: The least and the largest t/s to fit. By default it runs from 2 until the noise takes over.

    Returns:
        `b` and `lambda_over_z`. The details hold the `fit_range`, the `waiting_times` that were used, and the local
        exponents `b_between` neighbouring waiting times and `lambda_over_z_between` values of t/s. If b is only an
        effective exponent, `effective` says why.

    Raises:
        NoEstimateError: If C is lost in the noise, or does not collapse.

    Example:
        >>> import numpy as np
        >>> from gpu_sllvm import analysis
        >>> t, s = np.geomspace(10, 1e5, 81), np.array([100, 300, 1000, 3000])
        >>> noise = np.random.default_rng(0).normal(0, 0.002, (16, 4, 81))
        >>> fit = analysis.aging(t, s, s[:, None] ** -0.9 * (t / s[:, None]) ** -2.6 * (1 + noise))
        >>> round(fit["b"].value, 1), round(fit["lambda_over_z"].value, 1)
        (0.9, 2.6)
    """
    t, s, rows = np.asarray(time), np.asarray(waiting), resampled(correlation, waiting, time)
    low, high = fit_range or RATIOS
    if not 1 <= low < high < 1e6:
        raise NoEstimateError("the --range of aging is in t/s, such as 2:8")
    every = _clear_cells(t, s, rows, (low, high))
    cells, average = _collapsing(every)
    used, ratios = np.unique(cells.waiting), np.unique(cells.ratio)

    def exponents_of(kept: Array) -> Floats:
        return _fit(cells.only(kept)).amplitudes[:2]

    others = (cells.waiting > used[0], cells.ratio > ratios[0], cells.ratio < ratios[-1])
    shifts = sensitivity(average.amplitudes[:2], (partial(exponents_of, kept) for kept in others))
    b, tail = (average.amplitude(term).estimate([cells.rows], shifts[term]) for term in (0, 1))

    local_b, local_tail = _local_b(every), _local_tail(cells)
    details: dict[str, Any] = {
        "fit_range": fit_range or (low, float(ratios[-1] * 2 ** (0.5 / CELLS_PER_OCTAVE))),
        "waiting_times": used.tolist(),
        "b_between": local_b,
        "lambda_over_z_between": local_tail,
    }
    if len(used) == 2:
        details["effective"] = "two waiting times cannot show how b changes with the waiting time"
    panels = [
        _collapse_panel(t, s, rows, cells, average, b),
        _local_panel(local_b, "waiting", "b", "waiting time $s$ (MCS)", "$b$", b),
        _local_panel(local_tail, "ratio", "lambda_over_z", "$t/s$", "$\\Lambda/z$", tail),
    ]
    return Fit({"b": b, "lambda_over_z": tail}, details, panels)


def _clear_cells(time: Array, waiting: Array, rows: Array, ratios: Range) -> _Cells:
    """For each waiting time, its cells until the noise takes over."""
    count = round(CELLS_PER_OCTAVE * np.log2(ratios[1] / ratios[0]))
    edges = ratios[0] * 2 ** (np.arange(count + 1) / CELLS_PER_OCTAVE)
    found = [(np.empty(0), np.empty(0), np.empty((len(rows), 0)), np.empty(0))]
    for index in np.argsort(waiting):
        s = waiting[index]
        reached = edges[edges * s <= time[-1] * ROUNDING]
        if s <= 0 or len(reached) < 2:
            continue
        y = time[time >= s] / s
        if len(y) < 2 or (y[1:] / y[:-1])[(y[1:] > reached[0]) & (y[:-1] < reached[-1])].max() > WIDEST_GAP:
            continue
        flat = rows[:, index, time >= s] * y**FLATTENING
        ratio = middles(reached)
        values = block_means(np.log(y), flat, np.log(reached)) / ratio**FLATTENING
        noise = smooth_errors(np.log(ratio), error_of(values))
        clear = first_stretch((values > 0).all(axis=0) & (noise < LARGEST_RELATIVE_ERROR * values[0]))
        if len(clear) and clear.start == 0:
            errors = np.hypot(noise / values[0], LEAST_RELATIVE_ERROR)
            found.append((np.full(len(clear), s), ratio[clear], np.log(values[:, clear]), errors[clear]))
    cells = _Cells(*(np.concatenate(part, axis=-1) for part in zip(*found, strict=True)))
    return cells.only(cells.waiting > 0)


def _corrections(x: Array) -> Floats:
    """Of ln C, scaled so that an amplitude is the correction to the local exponent at the least x."""
    return np.array([(x.min() / x) ** exponent / exponent for exponent in CORRECTION_EXPONENTS])


def _fit(cells: _Cells) -> Average:
    """Its first two amplitudes are b and Λ/z."""
    s, y, t = cells.waiting, cells.ratio, cells.waiting * cells.ratio
    laws = [-np.log(s / s.min()), -np.log(y / y.min()), np.ones(len(s))]
    mixed = np.log(y / y.min()) * (s.min() / s) ** MIXED_EXPONENT
    bend = (t / t.max()) ** GROWTH_EXPONENT
    terms = np.vstack([*laws, _corrections(s), _corrections(t), mixed, _corrections(y), bend])
    widths, priors = [], []
    for slow, in_time, in_ratio, is_off in itertools.product(SLOW_WIDTHS, FAST_WIDTHS, FAST_WIDTHS, (False, True)):
        of_time, of_ratio = [*slow, in_time, in_time], [*slow, in_ratio, in_ratio]
        widths.append([FREE, FREE, FREE, *of_time, *of_time, in_time, *of_ratio, BEND_WIDTH if is_off else 0])
        priors.append(OFF_BEFOREHAND if is_off else 1 - OFF_BEFOREHAND)
    return Average(along_a_curve(cells.rows, cells.errors), terms, np.array(widths), priors)


def _collapsing(cells: _Cells) -> tuple[_Cells, Average]:
    """Drops the shortest waiting times until the others fit."""
    for shortest in np.unique(cells.waiting)[:-1]:
        with suppress(NoEstimateError):
            kept = cells.only(cells.waiting >= shortest)
            average = _fit(kept)
            if average.is_acceptable(free_terms=3) and PLAUSIBLE_B[0] < average.amplitudes[0] < PLAUSIBLE_B[1]:
                return kept, average
    raise NoEstimateError(NO_AGING)


def _mean_slope(cells: _Cells, along: Array, beside: Array, pair: Range) -> Floats:
    """−d ln C / d ln x between two values of x, at each value of the other variable that both have, and averaged."""
    first, second = (np.flatnonzero(along == x) for x in pair)
    _, in_first, in_second = np.intersect1d(beside[first], beside[second], return_indices=True)
    first, second = first[in_first], second[in_second]
    slopes = (cells.rows[:, first] - cells.rows[:, second]) / np.log(pair[1] / pair[0])
    return np.asarray(np.average(slopes, axis=1, weights=1 / (cells.errors[first] ** 2 + cells.errors[second] ** 2)))


def _local_b(cells: _Cells) -> list[dict[str, Any]]:
    pairs = itertools.pairwise(np.unique(cells.waiting))
    slopes = {pair: _mean_slope(cells, cells.waiting, cells.ratio, pair) for pair in pairs}
    return [{"waiting": pair, "b": rows[0], "error": float(error_of(rows))} for pair, rows in slopes.items()]


def _local_tail(cells: _Cells) -> list[dict[str, Any]]:
    pairs = itertools.pairwise(np.unique(cells.ratio))
    slopes = {pair: _mean_slope(cells, cells.ratio, cells.waiting, pair) for pair in pairs}
    return [{"ratio": pair, "lambda_over_z": rows[0], "error": float(error_of(rows))} for pair, rows in slopes.items()]


def _collapse_panel(time: Array, waiting: Array, rows: Array, cells: _Cells, average: Average, b: Estimate) -> Panel:
    errors, curves = error_of(rows), []
    for index in np.flatnonzero(np.isin(waiting, cells.waiting)):
        s = waiting[index]
        shown = (time > s) & (time <= 1.5 * cells.ratio.max() * s)
        scale = float(s) ** b.value
        curves.append(Curve(time[shown] / s, scale * rows[0, index, shown], scale * errors[index, shown], f"s = {s:g}"))
        own = cells.waiting == s
        curves.append(Curve(cells.ratio[own], scale * np.exp(average.fitted[own]), style="model"))
    return Panel("$t/s$", f"$s^b\\,C(t, s)$ with {quoted('$b$', b)}", curves, "xy")


def _local_panel(
    local: list[dict[str, Any]],
    pair: str,
    name: str,
    x_label: str,
    symbol: str,
    limit: Estimate,
) -> Panel:
    x = np.sqrt([np.prod(one[pair]) for one in local])
    values, errors = (np.array([one[column] for one in local]) for column in (name, "error"))
    ends = np.array([local[0][pair][0], local[-1][pair][1]])
    level = Curve(ends, np.full(2, limit.value), label=quoted(f"limit {symbol}", limit), style="model")
    return Panel(x_label, f"local {symbol}", [Curve(x, values, errors, style="points"), level], "x")


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    correlation = data.autocorrelation
    refuse_single_predator(data)
    alphas, details = {}, {}
    # The density tells far more surely than C whether the run is critical.
    try:
        alphas["this run"] = decay(data.time, data.predators)["alpha"].value
    except (OffThresholdError, SmallLatticeError) as refusal:
        raise NoEstimateError(f"there is no critical aging, as {refusal}") from None
    except NoEstimateError:
        details["effective"] = "the density of this run follows no power law yet, so the run may not be critical"
    fit = with_details(aging(data.time, data.waiting, correlation, fit_range), **details)
    universal = DIRECTED_PERCOLATION.get(data.point.dim)
    if not universal:
        return fit
    relations = [
        {
            "alpha from": source,
            "b = 2 alpha": 2 * alpha,
            "lambda_over_z = 1 + alpha + d/z": 1 + alpha + data.point.dim / universal.z,
        }
        for source, alpha in {"directed percolation": universal.alpha, **alphas}.items()
    ]
    return with_details(fit, scaling_relations=relations)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
