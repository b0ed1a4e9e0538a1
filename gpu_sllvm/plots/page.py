"""Several plots on one page, saved without a display."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpu_sllvm import plots
from gpu_sllvm.analysis import Fit
from gpu_sllvm.analysis.fit import Curve, Panel
from gpu_sllvm.errors import InputError
from gpu_sllvm.options.option import key
from gpu_sllvm.options.values import nearest, plain_name
from gpu_sllvm.plots.fits import diagram
from gpu_sllvm.plots.style import chosen_points, draw, label
from gpu_sllvm.results.files import check_writable, replacing
from gpu_sllvm.results.result import Result, sweep_of

FORMATS = ("png", "pdf", "svg")
KINDS = {key(name): getattr(plots, name) for name in plots.__all__ if name not in ("fit", "movie")}
MOST_PANELS = 24

Drawing = Callable[[Axes], Any]


def save(drawings: Sequence[Drawing], path: Path) -> None:
    if (suffix := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"the picture {path} must end in {', '.join('.' + one for one in FORMATS)}")
    check_writable(path)
    drawings = drawings[:MOST_PANELS]
    columns = 2 if len(drawings) == 4 else min(len(drawings), 3)
    rows = math.ceil(len(drawings) / columns)
    figure = Figure(figsize=(5 * columns, 3.8 * rows), layout="constrained")
    for index, drawing in enumerate(drawings):
        drawing(figure.add_subplot(rows, columns, index + 1))
    with replacing(path) as file:
        figure.savefig(file, format=suffix, dpi=130)


def fitting_kinds(result: Result) -> list[str]:
    sweep = sweep_of(result)
    if sweep.is_mean_field and sweep.model == "herbivores" and len(sweep.varied) == 1 and len(sweep.points) > 7:
        return ["bifurcation"]
    is_spreading = "predator_number" in result
    is_logarithmic = bool(sweep.sampling.per_decade) or is_spreading
    wanted = {
        "densities": not is_spreading and (not is_logarithmic or bool(sweep.sampling.every)),
        "phase-portrait": not is_logarithmic,
        "survival": is_spreading or np.nanmin(result.survival, initial=1) < 1,
        "decay": is_logarithmic,
        "local-slope": is_logarithmic and result.complete,
        "autocorrelation": bool(sweep.sampling.waiting),
        "encounter-rate": "encounter_rate" in result,
        "ages": "age_distribution" in result and result.complete,
        "correlations": "correlation" in result,
        "space-time" if sweep.points[0].dim == 1 else "snapshot": "snapshot" in result,
    }
    return [kind for kind, fits in wanted.items() if fits]


def of_results(results: Sequence[Result], kinds: Sequence[str], point: int | None) -> list[Drawing]:
    """Later results are laid over the first, in the plots that they have data for."""

    def overlay(kind: str, ax: Axes) -> None:
        KINDS[kind](results[0], ax, point=point)
        for result in results[1:]:
            if kind in ("densities", "phase-portrait", "decay", "first-integral") or kind in set(
                fitting_kinds(result),
            ) - {"snapshot", "space-time"}:
                KINDS[kind](result, ax, point=point if len(result.labels) > 1 else None)

    drawings: list[Drawing] = []
    for kind in map(plain_name, kinds or fitting_kinds(results[0])):
        if kind not in KINDS:
            raise InputError(
                f"--kind {kind!r} is unknown; the nearest is {nearest(kind, KINDS)!r}, of {', '.join(KINDS)}",
            )
        points = chosen_points(results[0], point)
        if kind == "autocorrelation" and len(results) == 1:
            drawings += [
                partial(plots.autocorrelation, results[0], point=k) for k in points[:: math.ceil(len(points) / 6)]
            ]
        else:
            drawings.append(partial(overlay, kind))
    return drawings


def of_fits(kind: str, result: Result, fits: Sequence[Fit]) -> list[Drawing]:
    def titled(found: Fit, panel: int, ax: Axes) -> None:
        plots.fit(found, ax, panel=panel).set_title(
            label(result, found.details["point"]) if "point" in found.details else "",
            fontsize="medium",
        )

    def exponents(ax: Axes) -> None:
        name = sweep_of(result).varied[0]
        x, y, error = np.array(
            [
                (one.details[name], one["lyapunov_exponent"].value, one["lyapunov_exponent"].error)
                for one in fits
                if one
            ],
        ).T
        draw(
            Panel(
                name.replace("_", " "),
                "largest Lyapunov exponent (1/MCS)",
                [Curve(x, y, error), Curve(x, 0 * x, style="model")],
            ),
            ax,
        )

    if kind == "bifurcation" and len(sweep_of(result).varied) == 1:
        return [partial(diagram, fits, sweep_of(result).varied[0]), exponents]
    return [partial(titled, found, panel) for found in fits for panel in range(len(found.panels))]
