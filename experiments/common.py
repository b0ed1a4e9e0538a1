"""What the papers' scripts share: their sweeps at a chosen scale, and saving figures and tables."""

import contextlib
import csv
import math
import string
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gpu_sllvm
from gpu_sllvm.analysis import Estimate, Fit, analyze
from gpu_sllvm.arrays import Floats
from gpu_sllvm.plots.legends import add_legend, legend_width
from gpu_sllvm.plots.ticks import space_ticks

SCALES = ("published", "laptop", "tiny")
PANEL_WIDTH, PANEL_HEIGHT = 4.0, 3.3  # inches
REFERENCE_LINE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
TABLE_HEADER = (
    "quantity",
    "value",
    "total error",
    "statistical error",
    "shift with the range",
    "fit range, or why there is no estimate",
)


@dataclass(frozen=True)
class Reduction:
    """The options that override a sweep's TOML file at the two smaller scales."""

    laptop: Mapping[str, Any] = field(default_factory=dict)
    tiny: Mapping[str, Any] = field(default_factory=dict)

    def at(self, scale: str) -> Mapping[str, Any]:
        return {"published": {}, "laptop": self.laptop, "tiny": self.tiny}[scale]


class Row(NamedTuple):
    quantity: str
    estimate: Estimate
    remark: str = ""


class Column(NamedTuple):
    """An estimate at each point of a sweep, with its total error. Both are NaN where it was refused."""

    values: Floats
    errors: Floats


def column(fits: Sequence[Fit], name: str) -> Column:
    values = [fit[name].value if name in fit else math.nan for fit in fits]
    errors = [fit[name].total_error if name in fit else math.nan for fit in fits]
    return Column(np.array(values), np.array(errors))


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize="medium")


def _range_in_words(fit_range: Any) -> str:
    if isinstance(fit_range, Mapping):
        return "; ".join(f"{name} {_range_in_words(one)}" for name, one in fit_range.items())
    begin, end = fit_range
    return f"{begin:g} to {end:g}"


def _remark(fit: Fit) -> str:
    remarks = []
    if "fit_range" in fit.details:
        remarks.append(_range_in_words(fit.details["fit_range"]))
    remarks += [fit.details[name] for name in ("effective", "refused") if name in fit.details]
    return "; ".join(remarks).replace("\n", " ")


def _add_letters(panels: Sequence[Axes]) -> None:
    """Puts (a), (b) and so on in front of the titles, in reading order."""
    for letter, ax in zip(string.ascii_lowercase, panels, strict=False):
        title = ax.get_title()
        ax.set_title("")
        ax.set_title(f"$\\bf({letter})$ {title}", loc="left", fontsize="medium")


def _tidy(figure: Figure, rows: int, columns: int) -> None:
    """Gives all panels the ticks and legends of the package's own plots, and widens the figure for the legends."""
    panels = [ax for ax in figure.axes if ax.get_xlabel()]  # a colour bar has no such label
    legend_widths = [0.0] * columns
    for ax in panels:
        space_ticks(ax)
        add_legend(ax)
        place = ax.get_subplotspec()
        assert place is not None
        index = place.colspan.start
        legend_widths[index] = max(legend_widths[index], legend_width(ax))
    figure.set_size_inches(columns * PANEL_WIDTH + sum(legend_widths), rows * PANEL_HEIGHT)


@dataclass
class Paper:
    folder: Path
    output: Path
    scale: str
    reductions: Mapping[str, Reduction]  # by the name of the sweep
    running: Mapping[str, Any]
    rows: list[Row] = field(default_factory=list)

    def sweep(self, name: str) -> gpu_sllvm.Result:
        """Runs or continues a TOML file of the paper's folder. A finished one is only loaded."""
        reduced = self.reductions.get(name, Reduction()).at(self.scale)
        options: dict[str, Any] = {"output": self.output / f"{name}.h5", **reduced, **self.running}
        result: gpu_sllvm.Result = gpu_sllvm.sweep(self.folder / f"{name}.toml", **options)
        return result

    @contextlib.contextmanager
    def figure(self, name: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        """Gives the axes of a figure. Afterwards it gives each panel its letter, and saves the figure."""
        with matplotlib.style.context("tableau-colorblind10"):
            figure = Figure(layout="constrained")
            axes = figure.subplots(rows, columns)
            panels = list(figure.axes)  # before any colour bar joins them
            yield axes
            if len(panels) > 1:
                _add_letters([ax for ax in panels if ax in figure.axes])
            _tidy(figure, rows, columns)
            figure.savefig(self.output / f"{name}.png", dpi=100)

    def analyze(self, label: str, kind: str, result: gpu_sllvm.Result, **choices: Any) -> list[Fit]:
        """Notes each estimate for the table. A refusal, the rule at the tiny scale, is noted too."""
        point_labels = result.labels
        try:
            fits = analyze(kind, result, **choices)
        except gpu_sllvm.NoEstimateError as refusal:
            refused = Fit({}, {"refused": str(refusal)})
            self.note(label, refused)
            return [refused] * len(point_labels)
        if len(fits) == 1:
            self.note(label, fits[0])
        else:
            for fit, point_label in zip(fits, point_labels, strict=True):
                self.note(f"{label}, {point_label}", fit)
        return fits

    def note(self, label: str, fit: Fit) -> None:
        estimates = fit.estimates or {"none": Estimate(math.nan, math.nan)}
        for name, estimate in estimates.items():
            self.rows.append(Row(f"{label}: {name}", estimate, _remark(fit)))

    def note_value(self, name: str, value: float, error: float = math.nan) -> None:
        self.rows.append(Row(name, Estimate(value, error)))

    def write_table(self) -> None:
        with (self.output / "estimates.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(TABLE_HEADER)
            for quantity, estimate, remark in self.rows:
                errors = (estimate.total_error, estimate.error, estimate.range_sensitivity)
                writer.writerow([quantity, f"{estimate.value:.6g}", *(f"{error:.2g}" for error in errors), remark])
