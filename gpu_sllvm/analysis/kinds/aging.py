"""Simple aging: C(t, s) = s^−b f(t/s), with f(y) ~ y^(−Λ/z) for large y.

b makes the curves of several waiting times agree best with one f, which is left free in each bin of t/s.
The fits are to C itself, since the logarithm of a noisy tail is biased.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from gpu_sllvm.analysis.fit import Choices, Curve, Estimate, Fit, Panel, Range
from gpu_sllvm.analysis.kinds.decay import decay
from gpu_sllvm.analysis.replicas import Replicas, fit_each_point
from gpu_sllvm.analysis.resampling import error_of, is_acceptable, resampled, sensitivity
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

RATIOS = (2.0, 8.0)  # of t/s, by default
BINS_PER_OCTAVE = 3
FLATTENING = 2.5  # C (t/s)^this is nearly flat, and so safe to interpolate
FLOOR = 0.04  # a collapse this good is accepted, however precise the data


@dataclass(frozen=True)
class _Binned:
    waiting: Floats  # of each cell
    ratio: Floats
    rows: Floats
    errors: Floats

    def only(self, cells: Array) -> "_Binned":
        return _Binned(self.waiting[cells], self.ratio[cells], self.rows[:, cells], self.errors[cells])


def _binned(time: Array, waiting: Array, rows: Array, ratios: Range) -> _Binned:
    """Cells of a waiting time and a bin of t/s, for the waiting times whose first cell stands clear of the noise."""
    edges = ratios[0] * 2 ** (np.arange(round(BINS_PER_OCTAVE * np.log2(ratios[1] / ratios[0])) + 1) / BINS_PER_OCTAVE)
    cells = []
    for index, s in enumerate(waiting):
        reached = edges[edges * s <= time[-1] * 1.001] if s > 0 else edges[:0]
        if len(reached) < 2:
            continue
        y = time[time >= s] / s
        points = np.geomspace(reached[:-1], reached[1:], 17)[1::2]
        flat = np.array(
            [
                np.interp(np.log(points), np.log(y), row[time >= s] * y**FLATTENING).mean(axis=0)
                for row in rows[:, index]
            ],
        )
        ratio = np.sqrt(reached[:-1] * reached[1:])
        values = flat / ratio**FLATTENING
        errors = np.full(len(ratio), np.sqrt(np.mean(error_of(values) ** 2)) + 1e-9 * abs(values[0, 0]))
        if values[0, 0] > 4 * errors[0]:
            cells.append((np.full(len(ratio), s), ratio, values.T, errors))
    if len(cells) < 2:
        raise NoEstimateError(
            f"fewer than two waiting times leave C(t, s) above the noise at t = {ratios[0]:g} s. Run at the threshold, "
            f"with more --replicas and several --waiting times up to --steps / {ratios[1]:g}",
        )
    s, ratio, values, errors = map(np.concatenate, zip(*cells, strict=True))
    return _Binned(s, ratio, values.T, errors)


def _exponent(row: Array, scaled: Array, groups: Array, errors: Array) -> tuple[float, Floats]:
    """The x for which scaled^−x, times a free amplitude for each group, fits best; and that model."""
    group = np.unique(groups, return_inverse=True)[1]

    def model(x: float) -> Floats:
        shape = (scaled / scaled.min()) ** -x
        amplitudes = np.bincount(group, row * shape / errors**2) / np.bincount(group, (shape / errors) ** 2)
        return np.asarray(amplitudes[group] * shape)

    best = minimize_scalar(
        lambda x: (((row - model(x)) / errors) ** 2).sum(),
        bounds=(-2, 8),
        options={"xatol": 1e-8},
    ).x
    return float(best), model(best)


def _tolerances(cells: _Binned) -> Floats:
    return np.asarray(np.hypot(cells.errors, FLOOR * cells.rows[0]))


def _b(cells: _Binned, row: Array) -> tuple[float, Floats]:
    return _exponent(row, cells.waiting, cells.ratio, _tolerances(cells))


def _tail(cells: _Binned, row: Array) -> tuple[float, Floats]:
    return _exponent(row, cells.ratio, cells.waiting, _tolerances(cells))


def _drifts(cells: _Binned) -> bool:
    later = cells.only(cells.waiting > cells.waiting.min())
    if len(set(later.waiting)) < 2:
        return False
    shifts = [_b(cells, row)[0] - _b(later, part)[0] for row, part in zip(cells.rows, later.rows, strict=True)]
    return bool(abs(shifts[0]) > 2.5 * error_of(shifts))


def _collapsing(cells: _Binned) -> _Binned:
    """Drops the shortest waiting times until the others collapse, and b no longer drifts as more are dropped."""
    for shortest in np.unique(cells.waiting)[:-1]:
        kept = cells.only(cells.waiting >= shortest)
        b, model = _b(kept, kept.rows[0])
        if (
            is_acceptable(kept.rows[0] - model, _tolerances(kept), 1 + len(set(kept.ratio)))
            and -1 < b < 3
            and not _drifts(kept)
        ):
            return kept
    raise NoEstimateError(
        "no b collapses s^b C(t, s) against t/s, so there is no simple aging; "
        "run at the threshold, with later --waiting times",
    )


def aging(time: ArrayLike, waiting: ArrayLike, correlation: ArrayLike, fit_range: Range | None = None) -> Fit:
    """From correlation[replica, waiting, time]. `fit_range` is in t/s."""
    t, s, rows = np.asarray(time), np.asarray(waiting), resampled(correlation, waiting, time)
    low, high = fit_range = fit_range or RATIOS
    if not 1 <= low < high < 1e6:
        raise NoEstimateError("the --range of aging is in t/s, such as 2:8")
    every = _binned(t, s, rows, fit_range)
    cells = _collapsing(every)
    used = np.unique(cells.waiting)
    if len(set(cells.ratio)) < 2:
        raise NoEstimateError(f"the run ends too soon after t = {low:g} s; run --steps {high * used[-1]:g}")

    def estimate(fit: Callable[[_Binned, Array], tuple[float, Floats]]) -> Estimate:
        def moved(ratios: Range, shortest: float) -> float:
            other = _binned(t, used[used >= shortest], rows[:, np.isin(s, used[used >= shortest])], ratios)
            return fit(other, other.rows[0])[0]

        found = np.array([fit(cells, row)[0] for row in cells.rows])
        others = (((1.5 * low, high), 0), ((low, max(high / 2, 1.6 * low)), 0), ((low, high), used[1]))
        return Estimate(
            found[0],
            float(error_of(found)),
            float(sensitivity(found[0], (partial(moved, *one) for one in others))),
        )

    b, tail = estimate(_b), estimate(_tail)
    steps: list[dict[str, Any]] = []
    for pair in zip(np.unique(every.waiting)[:-1], np.unique(every.waiting)[1:], strict=True):
        both = every.only(np.isin(every.waiting, pair))
        local = [_b(both, row)[0] for row in both.rows]
        steps.append({"waiting": pair, "b": local[0], "error": float(error_of(local))})

    errors = error_of(rows)
    curves = [
        Curve(t[keep] / one, one**b.value * rows[0, k, keep], one**b.value * errors[k, keep], f"s = {one:g}")
        for k, one in enumerate(s)
        if one in used and (keep := (t > one) & (t <= 1.5 * high * one)).any()
    ]
    first = cells.waiting == used[0]
    curves.append(Curve(cells.ratio[first], used[0] ** b.value * _tail(cells, cells.rows[0])[1][first], style="model"))
    x, y, error = np.array([(np.sqrt(np.prod(one["waiting"])), one["b"], one["error"]) for one in steps]).T
    return Fit(
        {"b": b, "lambda_over_z": tail},
        {"fit_range": fit_range, "waiting_times": used.tolist(), "b_between": steps},
        [
            Panel("$t/s$", f"$s^b\\,C(t, s)$ with $b$ = {b.value:.2f}", curves, "xy"),
            Panel(
                "waiting time $s$ (MCS)",
                "$b$ between neighbouring waiting times",
                [Curve(x, y, error, style="points")],
                "x",
            ),
        ],
    )


def _of_point(data: Replicas, fit_range: Range | None) -> Fit:
    fit = aging(
        data.time,
        data.waiting,
        data.quantity("autocorrelation", "--waiting, in the restricted model"),
        fit_range,
    )
    relations = {}
    if universal := DIRECTED_PERCOLATION.get(data.point.dim):
        alphas = {"directed percolation": universal.alpha}
        with suppress(NoEstimateError):
            alphas["this run"] = decay(data.time, data.quantity("predator_density"))["alpha"].value
        relations["scaling_relations"] = [
            {
                "alpha from": source,
                "b = 2 alpha": 2 * alpha,
                "lambda_over_z = 1 + alpha + d/z": 1 + alpha + data.point.dim / universal.z,
            }
            for source, alpha in alphas.items()
        ]
    return replace(fit, details={**fit.details, **relations})


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: _of_point(data, choices.fit_range))
