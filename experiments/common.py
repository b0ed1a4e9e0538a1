"""What the papers' scripts share: their sweeps at a chosen scale, and saving figures and tables."""

import contextlib
import csv
import math
import string
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import gpu_sllvm
from gpu_sllvm.analysis import Estimate, Fit, analyze
from gpu_sllvm.analysis.fit import Curve, converted
from gpu_sllvm.analysis.replicas import all_points
from gpu_sllvm.analysis.resampling import MOST_GROUPS, widening
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.plots.drawing import PALETTE
from gpu_sllvm.plots.legends import add_legend, legend_width
from gpu_sllvm.plots.ticks import space_ticks
from gpu_sllvm.results.result import sweep_of
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.compare import difference, place_of
from gpu_sllvm.sweeps.options import read_options

SCALES = ("published", "laptop", "tiny")
PANEL_WIDTH, PANEL_HEIGHT = 4.0, 3.3  # inches
STYLE = {  # that of the package's own plots
    "axes.prop_cycle": matplotlib.cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
}
REFERENCE_LINE: dict[str, Any] = {"color": "grey", "linestyle": ":"}  # a theory's; the package draws fits in dashes
SUPERSCRIPTS = {1: "", 2: "²", 3: "³", 4: "⁴"}
TABLE_HEADER = (
    "quantity",
    "value",
    "total error",
    "statistical error",
    "shift with the range",
    "run",
    "fit range and remarks",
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
    run: str
    remark: str


class Column(NamedTuple):
    """An estimate at each point of a sweep, with its total error. Both are NaN where it was refused."""

    values: Floats
    errors: Floats


def column(fits: Sequence[Fit], name: str) -> Column:
    values = [fit[name].value if name in fit else math.nan for fit in fits]
    errors = [fit[name].total_error if name in fit else math.nan for fit in fits]
    return Column(np.array(values), np.array(errors))


def statistical(value: float, error: float, result: gpu_sllvm.Result) -> Estimate:
    """An estimate without a systematic part. Its total error only allows for the number of replicas."""
    groups = min(MOST_GROUPS, *(data.count for data in all_points(result)))
    return Estimate(value, error, total_error=widening(groups - 1) * error)


def local_exponents(x: Array, y: Array, errors: Array, label: str = "") -> Curve:
    """The size of the slope of ln y against ln x, between neighbouring points that are independent."""
    steps, relative = np.diff(np.log(x)), errors / y
    slopes, slope_errors = np.diff(np.log(y)) / steps, np.hypot(relative[1:], relative[:-1]) / steps
    return Curve(np.sqrt(x[1:] * x[:-1]), abs(slopes), abs(slope_errors), label, "points")


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize="medium")


def _span(numbers: Sequence[int], spec: str = "") -> str:
    return " to ".join(format(one, spec) for one in sorted({min(numbers), max(numbers)}))


def _run_in_words(result: gpu_sllvm.Result) -> str:
    """Its size, as far as it has finished."""
    sweep = sweep_of(result)
    steps = f"{sweep.sampling.steps:,} MCS"
    if sweep.is_mean_field:
        return f"the mean field, {steps}"
    replicas, sides = _span([data.count for data in all_points(result)], ","), _span(result.size)
    points = f"{len(sweep.points)} × " if len(sweep.points) > 1 else ""
    return f"{points}{replicas} replicas of {sides}{SUPERSCRIPTS[sweep.points[0].dim]}, {steps}"


def _range_in_words(fit_range: Any) -> str:
    if isinstance(fit_range, Mapping):
        return "; ".join(f"{name} {_range_in_words(one)}" for name, one in fit_range.items())
    begin, end = fit_range
    return f"{begin:g} to {end:g}"


def _remark(fit: Fit) -> str:
    remarks = []
    if "fit_range" in fit.details:
        remarks.append(_range_in_words(fit.details["fit_range"]))
    remarks += [fit.details[name] for name in ("regime", "effective", "refused") if name in fit.details]
    if "aging" in fit.details:
        remarks.append("the warning fires" if fit.details["aging"] else "no warning")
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
    given: dict[str, gpu_sllvm.Result] = field(default_factory=dict)  # by the name of the sweep
    rows: list[Row] = field(default_factory=list)

    def use(self, file: Path) -> None:
        """Takes a result of one of the paper's TOML files as it is, however many of its replicas have finished."""
        settings = self.folder / f"{file.stem}.toml"
        if not settings.exists():
            raise gpu_sllvm.InputError(f"{file} must have the name of a TOML file in {self.folder}")
        result = gpu_sllvm.load(file)
        found, wanted = sweep_of(result), make_sweep(read_options({}, settings))
        if other := difference(found, wanted):
            raise gpu_sllvm.InputError(f"{file} has {other.flag} {other.first}, but {settings} has {other.second}")
        if list(map(place_of, found.points)) != list(map(place_of, wanted.points)):
            raise gpu_sllvm.InputError(f"{file} has other points than {settings}")
        if min(data.count for data in all_points(result)) < 2:
            raise gpu_sllvm.InputError(f"{file} needs two finished replicas of each point; wait for its sweep")
        self.given[file.stem] = result

    def sweep(self, name: str) -> gpu_sllvm.Result:
        """Runs or continues a TOML file of the paper's folder. A finished one is only loaded."""
        if name in self.given:
            return self.given[name]
        reduced = self.reductions.get(name, Reduction()).at(self.scale)
        options: dict[str, Any] = {"output": self.output / f"{name}.h5", **reduced, **self.running}
        result: gpu_sllvm.Result = gpu_sllvm.sweep(self.folder / f"{name}.toml", **options)
        return result

    @contextlib.contextmanager
    def figure(self, name: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        """Gives the axes of a figure. Afterwards it gives each panel its letter, and saves the figure."""
        with matplotlib.rc_context(STYLE):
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
            return [self.note(label, Fit({}, {"refused": str(refusal)}), result)] * len(point_labels)
        if len(fits) == 1:
            return [self.note(label, fits[0], result)]
        return [self.note(f"{label}, {point}", fit, result) for fit, point in zip(fits, point_labels, strict=True)]

    def estimate(self, label: str, estimator: Callable[[], Fit], *results: gpu_sllvm.Result) -> Fit:
        """As `analyze`, for any estimator of these results."""
        try:
            fit = estimator()
        except gpu_sllvm.NoEstimateError as refusal:
            fit = Fit({}, {"refused": str(refusal)})
        return self.note(label, fit, *results)

    def note(self, label: str, fit: Fit, *results: gpu_sllvm.Result) -> Fit:
        estimates = fit.estimates or {"none": Estimate(math.nan, math.nan)}
        run = " and ".join(map(_run_in_words, results))
        self.rows += [Row(f"{label}: {name}", estimate, run, _remark(fit)) for name, estimate in estimates.items()]
        return fit

    def note_share(self, label: str, spectrum: Fit, mean_field: float, result: gpu_sllvm.Result) -> None:
        """The frequency of a spectrum's peak, over that of the mean field."""
        if spectrum:
            omega = spectrum["angular_frequency"]
            share = converted(omega, omega.value / mean_field, 1 / mean_field)
            self.note(label, Fit({"over the mean field": share}), result)

    def write_table(self) -> None:
        with (self.output / "estimates.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(TABLE_HEADER)
            for quantity, estimate, *words in self.rows:
                errors = (estimate.total_error, estimate.error, estimate.range_sensitivity)
                writer.writerow([quantity, f"{estimate.value:.7g}", *(f"{error:.2g}" for error in errors), *words])
