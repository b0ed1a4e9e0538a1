"""The files that `plot`, `movie` and `analyze --plot` write: complete, whole, and at a linear cost."""

import cProfile
import pstats
import re
from functools import cache

import pytest
from figure_geometry import flaws, legend_of
from helpers import command, sweep
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure
from PIL import Image

import gpu_sllvm
from gpu_sllvm import analysis, plots
from gpu_sllvm.cli import plot
from gpu_sllvm.plots import drawing, page
from gpu_sllvm.results.result import Result

NOTEBOOK = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}


@cache
def scan(points=3, **more):
    rates = [0.2 + 0.001 * step for step in range(points)]
    return sweep(**{"size": 16, "predation": rates, "steps": 600, "every": 20, "replicas": 4, **more})


@cache
def film():
    return sweep(size=32, predation=[0.1, 0.25], steps=100, snapshots=[0, 50, 100], replicas=2)


def test_the_commands_draw_under_a_notebooks_back_end_and_into_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    command("plot", film().path, "--kind=densities", "-o", "~/a.svg", env=NOTEBOOK)
    command("movie", film().path, "-o", "~/a.gif")
    command("analyze", "stability", film().path, "--plot", "~/a.pdf")
    assert "λ = 0.25" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert Image.open(tmp_path / "a.gif").n_frames == 3
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_the_default_page_is_readable_and_has_a_snapshot_of_each_point():
    figure = page.figure_of(page.of_results([film()]))
    assert [ax.get_title() for ax in figure.axes if ax.images] == ["t = 100 MCS, λ = 0.1", "t = 100 MCS, λ = 0.25"]
    assert flaws(figure) == []


def test_a_later_file_that_lacks_the_data_is_named(caplog):
    drawings = page.of_results([film(), scan()], ["snapshot"])
    assert len(drawings) == 2 and "is left out of the plot snapshot" in caplog.text


def test_a_refused_point_has_a_panel_with_its_reason():
    result = sweep(size=32, predators=[0, 0.3], steps=500, correlations="300:500:20")
    refused, estimated = fits = analysis.analyze("correlations", result)
    first, *others = page.figure_of(page.of_fits("correlations", result, fits)).axes
    assert first.get_title() == "a(0) = 0" and len(others) == len(estimated.panels)
    assert "".join(refused.details["refused"].split()) in "".join(first.texts[0].get_text().split())


def test_a_fit_of_several_points_counts_those_that_it_lacks():
    fit = analysis.stability()
    joint = analysis.Fit(fit.estimates, {"points": [{"refused": "why"}, {}, {}]}, fit.panels)
    assert "1 of 3 points have no estimate" in legend_of(plots.fit(joint, Figure().subplots()))


def test_a_pdf_holds_every_panel_and_a_picture_says_what_it_lacks(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(page, "PANELS_ON_A_PAGE", 2)
    drawn = []
    drawings = [lambda ax: drawn.append(ax.axis("off"))] * 5
    page.save(drawings, tmp_path / "a.pdf")
    assert len(drawn) == 5 and len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 3
    assert caplog.text == ""
    page.save(drawings, tmp_path / "a.svg")
    assert "first 2 of 5 panels" in caplog.text and "first 2 of 5 panels" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": ["scna"]}, "the nearest is 'scan'"),
        ({"kind": ["scan"], "point": 0}, "leave out --point"),
        ({"kind": ["decay"], "critical": 0.04}, "belong to --kind scaling"),
        ({"critical": -1}, "--critical must be positive"),
        ({"point": 3}, "from 0 to 2"),
    ],
)
def test_bad_input_writes_nothing(arguments, cause, tmp_path):
    with pytest.raises(gpu_sllvm.InputError, match=cause):
        plot.plot([scan().path], tmp_path / "a.png", **arguments)
    assert list(tmp_path.iterdir()) == []


def draw_picture(path):
    plot.plot([film().path], path, kind=["densities"])


def draw_movie(path):
    plots.movie(film(), path)


@pytest.mark.parametrize(
    ("draw", "name", "failing"),
    [(draw_picture, "a.png", (Figure, "savefig")), (draw_movie, "a.gif", (PillowWriter, "finish"))],
)
def test_a_picture_is_written_whole_or_not_at_all(draw, name, failing, tmp_path, monkeypatch):
    def write_half(writer, file=None, **_):
        if file is None:
            with open(writer.outfile, "wb") as file:  # noqa: PTH123
                file.write(b"half")
        else:
            file.write(b"half")
        raise KeyboardInterrupt

    (tmp_path / name).write_bytes(b"the old one")
    monkeypatch.setattr(*failing, write_half)
    with pytest.raises(KeyboardInterrupt):
        draw(tmp_path / name)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {name: b"the old one"}


@pytest.mark.parametrize(("draw", "name"), [(draw_picture, "a.png"), (draw_movie, "a.gif")])
def test_a_picture_never_replaces_a_result(draw, name, tmp_path):
    (tmp_path / name).write_bytes(film().path.read_bytes())
    with pytest.raises(gpu_sllvm.InputError, match="result"):
        draw(tmp_path / name)
    assert gpu_sllvm.load(tmp_path / name).complete


def calls_of(work):
    profile = cProfile.Profile()
    profile.runcall(work)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("kind", ["scan", "decay", "local-slope"])
def test_each_further_point_costs_no_more_calls_than_the_one_before(kind, monkeypatch):
    monkeypatch.setattr(drawing, "MOST_BANDS", drawing.MOST_NAMED_CURVES)  # so that these are drawn as thousands are

    def calls(points):
        result = gpu_sllvm.load(scan(points).path)
        return calls_of(lambda: page.figure_of(page.of_results([result], [kind])))

    calls(13)  # fills the caches
    few, some, many = calls(13), calls(26), calls(52)
    assert many - some < 2.1 * (some - few)


def test_each_further_file_costs_no_more_calls_than_the_one_before(tmp_path):
    results = []
    for number in range(32):
        (tmp_path / f"{number}.h5").write_bytes(scan(1).path.read_bytes())
        results.append(gpu_sllvm.load(tmp_path / f"{number}.h5"))

    def calls(files):
        return calls_of(lambda: page.figure_of(page.of_results(results[:files], ["phase-portrait"])))

    calls(8)
    few, some, many = calls(8), calls(16), calls(32)
    assert many - some < 2.4 * (some - few)


def test_one_points_snapshots_are_read_without_the_others(tmp_path, monkeypatch):
    read, original = [], Result.__getitem__
    monkeypatch.setattr(Result, "__getitem__", lambda result, name: read.append(name) or original(result, name))
    plots.snapshot(film(), Figure().subplots(), point=1)
    assert "snapshot_time" in read and "snapshot" not in read
