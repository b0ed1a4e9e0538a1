"""What the papers' scripts share: their sweeps at a chosen scale, and saving figures and tables."""

import contextlib
import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

import gpu_sllvm
from gpu_sllvm import analysis

SCALES = ("published", "laptop", "tiny")


@dataclass
class Paper:
    folder: Path
    output: Path
    scale: str
    reductions: Mapping[str, tuple[dict[str, Any], dict[str, Any]]]  # for each sweep: at laptop scale, and tiny
    running: dict[str, Any]
    rows: list[tuple[str, analysis.Estimate, str]] = field(default_factory=list)

    def sweep(self, name: str) -> gpu_sllvm.Result:
        """Runs or continues a TOML file of the paper's folder. A finished one is only loaded."""
        reduced = dict(zip(SCALES, ({}, *self.reductions.get(name, ({}, {}))), strict=True))[self.scale]
        result = gpu_sllvm.sweep(
            self.folder / f"{name}.toml",
            output=self.output / f"{name}.h5",
            **reduced,
            **self.running,
        )
        assert result is not None
        return result

    @contextlib.contextmanager
    def figure(self, name: str, rows: int = 1, columns: int = 1) -> Iterator[Any]:
        with matplotlib.style.context("tableau-colorblind10"):
            figure = Figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
            yield figure.subplots(rows, columns)
            figure.savefig(self.output / f"{name}.png", dpi=100)

    def analyze(self, label: str, kind: str, result: gpu_sllvm.Result, **choices: Any) -> list[analysis.Fit]:
        """Notes each estimate for the table. A refusal, the rule at the tiny scale, is noted too."""
        try:
            fits = analysis.analyze(kind, result, **choices)
        except gpu_sllvm.NoEstimateError as refusal:
            self.note(label, refused := analysis.Fit({}, {"refused": str(refusal).replace("\n", " ")}))
            return [refused] * len(result.labels)
        for fit, point in zip(fits, result.labels if len(fits) > 1 else [""], strict=False):
            self.note(", ".join(filter(None, (label, point))), fit)
        return fits

    def note(self, label: str, fit: analysis.Fit) -> None:
        ranges = re.sub(r"np\.\w+\(([^)]*)\)", r"\1", str(fit.details.get("fit_range", "")))
        remark = fit.details.get("refused") or re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):g}", ranges)
        for name, one in fit.items() or [("none", analysis.Estimate(np.nan, np.nan))]:
            self.rows.append((f"{label}: {name}", one, remark))

    def note_value(self, name: str, value: float, error: float = np.nan) -> None:
        self.rows.append((name, analysis.Estimate(value, error), ""))

    def write_table(self) -> None:
        with (self.output / "estimates.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(
                ["quantity", "value", "error", "shift with the range", "fit range, or why there is no estimate"],
            )
            for name, one, remark in self.rows:
                writer.writerow([name, f"{one.value:.6g}", f"{one.error:.2g}", f"{one.range_sensitivity:.2g}", remark])


def column(fits: list[analysis.Fit], name: str) -> Any:
    """The values and the errors of an estimate, with NaN where it was refused."""
    return np.array([(fit[name].value, fit[name].error) if name in fit else (np.nan, np.nan) for fit in fits]).T
