"""Fills in the tables of docs/results.md from docs/estimates, so that the page and the estimates cannot differ.

On the page, a table follows a comment with the name of its function here, such as <!-- exponents -->.
"""

import csv
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpu_sllvm.analysis.quoting import with_error

DOCS = Path(__file__).parents[1] / "docs"
SHOWN_FIGURES = {  # and their names in docs/figures
    "chen_tauber": {
        "figure_6": "critical_decay",
        "figure_7": "relaxation",
        "figure_8": "aging",
        "finite_size": "finite_size",
    },
    "mobilia_georgiev_tauber": {name: name for name in ("beta", "fronts_and_clusters", "oscillations")},
    "washenberger_mobilia_tauber": {"figure_6": "frequencies"},
    "herbivores": {"bifurcation": "bifurcation"},
    "reactions": {name: name for name in ("thresholds", "next_nearest", "spirals")},
    "environments": {name: name for name in ("ramp", "boundary", "disorder")},
}

Table = Iterator[Sequence[str]]  # its first row is the header


class Estimates:
    """One paper's file in docs/estimates."""

    def __init__(self, paper: str) -> None:
        with (DOCS / "estimates" / f"{paper}.csv").open(encoding="utf-8") as file:
            self.rows = {row["quantity"]: row for row in csv.DictReader(file)}

    def _row(self, quantity: str) -> dict[str, str]:
        label, _ = quantity.split(": ")
        return self.rows.get(quantity) or self.rows[f"{label}: none"]

    def __getitem__(self, quantity: str) -> str:
        row = self._row(quantity)
        return "refused" if row["value"] == "nan" else with_error(float(row["value"]), float(row["total error"]))

    def noise(self, quantity: str) -> str:
        error = float(self._row(quantity)["statistical error"])
        return with_error(0, error).split(" ± ")[-1] if error > 0 else ""

    def run(self, quantity: str) -> str:
        return self._row(quantity)["run"]

    def remark(self, quantity: str) -> str:
        return self._row(quantity)["fit range and remarks"]

    def matching(self, pattern: str) -> dict[str, str]:
        """The quantities that fit the pattern, by what its group holds."""
        return {found[1]: name for name in self.rows if (found := re.fullmatch(pattern, name))}


def exponents() -> Table:
    chen, mobilia = Estimates("chen_tauber"), Estimates("mobilia_georgiev_tauber")
    yield "", "Ours", "Statistical part", "Paper", "DP", "Runs"
    for symbol, source, quantity, printed, percolation in (
        ("λ_c", chen, "threshold: critical_rate", "0.0416 ± 0.0001", ""),
        ("α", chen, "threshold: alpha", "0.540 ± 0.007", "0.4505"),
        ("zν", chen, "relaxation with the threshold 0.04221: z_nu", "1.208 ± 0.167", "1.295"),
        ("b", chen, "aging after the quench: b", "0.879 ± 0.005", "0.901"),
        ("Λ/z", chen, "aging after the quench: lambda_over_z", "2.37 ± 0.19", "2.583"),
        ("β", mobilia, "stationary: beta", "", "0.583"),
        ("β/ν⊥", chen, "finite size: beta_over_nu", "", "0.795"),
        ("z", chen, "finite size: z", "", "1.766"),
        ("m", chen, "finite size: moment_ratio", "", "1.326"),
    ):
        yield symbol, source[quantity], source.noise(quantity), printed, percolation, source.run(quantity)


def joint_fits() -> Table:
    chen = Estimates("chen_tauber")
    yield "Further option", "Times (MCS)", "λ_c", "α"
    later = (name.removesuffix(": alpha") for name in chen.matching(r"threshold from t = (\d+): alpha").values())
    for option, label in (
        ("none", "threshold"),
        *(("`--range`", one) for one in later),
        ("`--exponent 0.4505`", "threshold with DP's alpha"),
    ):
        rate = f"{label}: critical_rate"
        alpha = "assumed" if "DP" in label else chen[f"{label}: alpha"]
        yield option, chen.remark(rate), chen[rate], alpha


def starts() -> Table:
    chen = Estimates("chen_tauber")
    yield "Start", "α at λ = 0.04222", "b", "Λ/z", "Runs"
    for start in ("after the quench", "from a random start"):
        quantities = (f"decay {start}: alpha", f"aging {start}: b", f"aging {start}: lambda_over_z")
        yield start, *(chen[one] for one in quantities), chen.run(quantities[0])


def z_nu() -> Table:
    chen = Estimates("chen_tauber")
    yield "λ_c is taken as", "zν in the paper's way", "zν in our way"
    for critical in ("0.0416", "0.04221"):
        label = f"relaxation with the threshold {critical}"
        yield critical, chen[f"{label}, as printed: z_nu"], chen[f"{label}: z_nu"]


def aging_as_printed() -> Table:
    chen = Estimates("chen_tauber")
    yield "λ", "Start", "s", "t/s", "b", "Λ/z", "Runs"
    for *words, label in (
        ("0.0416", "quench", "1,000 to 2,000", "aging at the printed rate, as printed"),
        ("0.04222", "quench", "1,000 to 2,000", "aging after the quench, as printed"),
        ("0.04222", "random", "1,000 to 2,000", "aging from a random start, as printed"),
        ("0.04222", "quench", "5,000 to 16,000", "aging in a late window"),
    ):
        b, tail = f"{label}: b", f"{label}: lambda_over_z"
        yield *words, chen.remark(b), chen[b], chen[tail], chen.run(b)


def local_b() -> Table:
    chen = Estimates("chen_tauber")
    yield "Waiting times (MCS)", "Local b"
    for times, quantity in chen.matching(r"aging after the quench, s = (\d{4,} to \d+): b").items():
        yield times, chen[quantity]


def damping() -> Table:
    chen = Estimates("chen_tauber")
    yield "At λ = 0.25, per MCS", "Ours", "Paper", "Runs"
    for words, name, printed in (
        ("damping rate", "damping_rate", "0.0015"),
        ("half-width of the Fourier peak", "half_width", "about 0.0025"),
        ("angular frequency", "angular_frequency", ""),
    ):
        quantity = f"damping, predation 0.25: {name}"
        yield words, chen[quantity], printed, chen.run(quantity)


def spreading() -> Table:
    mobilia = Estimates("mobilia_georgiev_tauber")
    yield "d", "σ", "λ_c", "δ", "θ", "z", "DP: δ, θ, z", "Runs"
    for dim, birth, percolation in (
        ("2", "0.4", "0.4505, 0.2295, 1.766"),
        ("3", "4", "0.73, 0.12, 1.90"),
        ("4", "4", "1, 0, 2"),
    ):
        threshold = f"threshold in {dim}d: critical_rate"
        found = (mobilia[f"spreading in {dim}d: {name}"] for name in ("delta", "theta", "z"))
        yield dim, birth, mobilia[threshold], *found, percolation, mobilia.run(threshold)


def frequencies() -> Table:
    mobilia = Estimates("mobilia_georgiev_tauber")
    yield "σ", "Frequency over the mean field's", "Runs"
    for birth, quantity in mobilia.matching(r"frequency, birth (\d+): over the mean field").items():
        yield birth, mobilia[quantity], mobilia.run(quantity)


def unrestricted() -> Table:
    found = Estimates("washenberger_mobilia_tauber")
    yield "", "Ours", "Paper", "Runs"
    for words, quantity, printed in (
        ("prey's lifetime", "prey, death 0.1: mean_lifetime", "about 1/σ"),
        ("the same at μ = 0.05", "prey, death 0.05: mean_lifetime", "the same"),
        ("the same at μ = 0.2", "prey, death 0.2: mean_lifetime", "the same"),
        (
            "frequency over the mean field's",
            "peak against birth, birth 0.1, death 0.1: over the mean field",
            "about 0.5",
        ),
        ("the same on a larger lattice", "peak alone, birth 0.1, death 0.1: over the mean field", "the same"),
        ("the same at σ = 0.36", "peak against birth, birth 0.36, death 0.1: over the mean field", "the same"),
        ("predators' correlation length", "correlations, predation 1: predator_length", ""),
        ("prey's correlation length", "correlations, predation 1: prey_length", "as the predators'"),
        ("λ_c with one prey a meal, at σ = 0.001", "one prey: critical_predation", "about μ"),
    ):
        yield words, found[quantity], printed, found.run(quantity)


def encounters() -> Table:
    found = Estimates("herbivores")
    yield "Encounter rate r", "Ours", "Runs"
    for words, quantity in (
        ("counted", "c = 60: encounter_rate"),
        ("from the correlation of neighbours", "correlations at c = 60: encounter_rate_from_neighbours"),
    ):
        yield words, found[quantity], found.run(quantity)


def _stretches(numbers: Sequence[int]) -> str:
    """As in 3 to 5, 8."""
    firsts = [one for one in numbers if one - 1 not in numbers]
    lasts = [one for one in numbers if one + 1 not in numbers]
    return ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)) or "none"


def regimes() -> Table:
    found, names = Estimates("herbivores"), ("fixed point", "periodic", "chaotic")
    yield "r", *(f"c: {name}" for name in names)
    for rate in ("1", "0.54"):
        points = found.matching(rf"map at r = {rate}, regrowth (\d+): lyapunov_exponent")
        yield rate, *(_stretches([int(c) for c in points if found.remark(points[c]) == name]) for name in names)


TABLES = (
    *(exponents, joint_fits, starts, z_nu, aging_as_printed, local_b, damping),
    *(spreading, frequencies, unrestricted, encounters, regimes),
)


def filled_in(page: str) -> str:
    for table in TABLES:
        header, *rows = table()
        lines = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        page, places = re.subn(rf"(<!-- {table.__name__} -->\n)(\|.*\n)*", rf"\g<1>{lines}", page)
        if places != 1:
            raise ValueError(f"docs/results.md must have the comment <!-- {table.__name__} --> once")
    return page


def publish(paper: str, folder: Path) -> None:
    """Copies a paper's estimates and figures from its output folder into the manual, and renews the tables."""
    shutil.copy(folder / "estimates.csv", DOCS / "estimates" / f"{paper}.csv")
    for name, shown_as in SHOWN_FIGURES.get(paper, {}).items():
        shutil.copy(folder / f"{name}.png", DOCS / "figures" / f"{shown_as}.png")
    page = DOCS / "results.md"
    page.write_text(filled_in(page.read_text(encoding="utf-8")), encoding="utf-8")
