import csv
import runpy

import pytest
import results_page
import typer
from helpers import TESTS
from matplotlib.layout_engine import ConstrainedLayoutEngine

import gpu_sllvm
from gpu_sllvm.ensemble import estimate

EXPERIMENTS = TESTS.parent / "experiments"
FIGURES = {
    "chen_tauber": 9,
    "mobilia_georgiev_tauber": 10,
    "washenberger_mobilia_tauber": 10,
    "herbivores": 4,
    "environments": 3,
    "reactions": 3,
}


@pytest.mark.parametrize(
    "path",
    sorted(EXPERIMENTS.rglob("*.toml")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_every_sweep_passes_a_dry_run(path, capsys, monkeypatch):
    monkeypatch.setattr(estimate, "PROBE_SECONDS", 0.01)
    gpu_sllvm.sweep(path, dry_run=True, workers=2)
    assert "time      about" in capsys.readouterr().out


@pytest.mark.parametrize("paper", FIGURES)
def test_every_figure_is_drawn_at_the_tiny_scale(paper, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)  # it takes longer than all the rest
    runpy.run_path(EXPERIMENTS / "run.py")["main"](paper, scale="tiny", output=tmp_path, workers=1)
    assert len(list(tmp_path.rglob("*.png"))) == FIGURES[paper]
    assert {path.stem for path in (EXPERIMENTS / paper).glob("*.toml")} <= {
        path.stem for path in tmp_path.rglob("*.h5")
    }
    with (tmp_path / "tiny" / paper / "estimates.csv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["statistical error"] != "nan"]
    assert all(float(row["total error"]) >= float(row["statistical error"]) for row in rows)


def test_the_tables_of_the_results_are_those_of_the_estimates():
    page = (results_page.DOCS / "results.md").read_text(encoding="utf-8")
    assert results_page.filled_in(page) == page
    alpha = results_page.Estimates("chen_tauber")["threshold: alpha"]
    assert alpha in page and results_page.filled_in(page.replace(alpha, "0.9 ± 0.1")) == page


@pytest.mark.parametrize(("name", "cause"), [("bracket", "has --burn-in 0, but"), ("other", "name of a TOML file")])
def test_a_result_of_other_settings_cannot_stand_for_a_papers_sweep(name, cause, tmp_path):
    file = tmp_path / f"{name}.h5"
    gpu_sllvm.sweep(size=16, steps=10, replicas=2, output=file, workers=1, quiet=True)
    with pytest.raises(typer.BadParameter, match=cause):
        runpy.run_path(EXPERIMENTS / "run.py")["main"]("chen_tauber", scale="tiny", output=tmp_path, use=[file])
