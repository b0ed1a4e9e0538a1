"""Nothing replaces a result unasked, all that is written opens again, and every notice is true."""

import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_bits, command, parts, stopped, sweep

import gpu_sllvm
from gpu_sllvm import InputError
from gpu_sllvm.ensemble import ledger, orchestrator

SMALL = {"size": 10, "steps": 20, "every": 10, "replicas": 4}


def test_a_table_never_takes_the_place_of_a_result(tmp_path):
    first, second = (sweep(**SMALL, output=tmp_path / name) for name in ("a.h5", "b.h5"))
    before = second.path.read_bytes()
    (tmp_path / "link.csv").symlink_to(second.path)
    for target in (second.path, tmp_path / "link.csv"):
        assert "would be lost" in command("export", first.path, "-o", target, code=2).stderr
    assert second.path.read_bytes() == before


def test_a_merged_file_opens_however_far_apart_its_replicas_are(tmp_path):
    near, far = sweep(**SMALL, output=tmp_path / "a.h5"), sweep(**SMALL, first_replica=200_000_000)
    counts = np.concatenate([near.prey_count, far.prey_count], axis=1)
    gpu_sllvm.merge([near.path, far.path], near.path, overwrite=True)
    np.testing.assert_array_equal(gpu_sllvm.load(near.path).prey_count, counts)


@pytest.mark.parametrize("name", ["blob", os.fsdecode(b"caf\xe9.npy"), 'a "b"\n.npy'])
def test_a_file_opens_whatever_the_path_of_its_start(name, tmp_path):
    """As where a data store keeps files under their hashes, and links to them."""
    with (tmp_path / name).open("wb") as file:
        np.save(file, np.full((10, 10), 2))
    start = tmp_path / name
    if name == "blob":
        start = tmp_path / "start.npy"
        start.symlink_to(tmp_path / name)
    sweep(**SMALL, start=start, output=tmp_path / "a.h5")
    assert sweep(**SMALL | {"replicas": 5}, start=start, output=tmp_path / "a.h5").prey_density.min() == 1


def test_the_notices_about_overwrite_are_true(tmp_path, caplog):
    options = SMALL | {"output": tmp_path / "a.h5"}
    stopped(**options, overwrite=True)
    assert "without --overwrite" in caplog.text and "same command" not in caplog.text
    assert stopped(**options).attrs["progress"] == 0.5
    assert "the same command continues" in caplog.text and "discards" not in caplog.text
    assert stopped(**options, overwrite=True).attrs["progress"] == 0.25
    assert "discards the unfinished run" in caplog.text


def test_a_quick_sweep_whose_output_fails_leaves_an_unfinished_one_and_its_work(tmp_path, monkeypatch):
    def full_disk(*_):
        raise gpu_sllvm.RunError("no space left")

    options = SMALL | {"replicas": 1, "output": tmp_path / "a.h5"}
    sweep(**options, seed=1)
    monkeypatch.setattr(orchestrator, "BATCH_SECONDS", math.inf)
    with monkeypatch.context() as patch, pytest.raises(gpu_sllvm.RunError, match="without --overwrite"):
        patch.setattr(ledger, "write_finished", full_disk)
        sweep(**options, overwrite=True)
    assert not gpu_sllvm.load(tmp_path / "a.h5").complete and len(parts(tmp_path / "a.h5")) == 1
    assert_same_bits(sweep(**options), sweep(**options | {"output": None}))


def test_a_run_without_an_output_does_not_claim_to_be_saved(caplog):
    stopped(**SMALL)
    assert "cannot be continued" in caplog.text and "saved" not in caplog.text


def test_a_file_that_has_moved_without_its_parts_is_refused(tmp_path):
    moved = stopped(**SMALL, output=tmp_path / "a.h5").path.rename(tmp_path / "b.h5")
    before = moved.read_bytes()
    with pytest.raises(InputError, match=r"b\.h5\.parts"):
        sweep(**SMALL, output=moved)
    with pytest.raises(InputError, match=r"b\.h5\.parts"):
        gpu_sllvm.load(moved).counts("prey_count")
    assert moved.read_bytes() == before
    (tmp_path / "a.h5.parts").rename(tmp_path / "b.h5.parts")
    assert_same_bits(sweep(**SMALL, output=moved), sweep(**SMALL))


def test_the_loss_of_some_parts_is_reported(tmp_path, caplog):
    for _ in range(2):
        stopped(**SMALL, output=tmp_path / "a.h5")
    min(parts(tmp_path / "a.h5")).unlink()
    assert_same_bits(sweep(**SMALL, output=tmp_path / "a.h5"), sweep(**SMALL))
    assert "25% of the work is done again" in caplog.text


@pytest.mark.parametrize(
    "change",
    [{}, {"first_replica": 1}, {"first_replica": 2, "replicas": 1}, {"seed": 1}, {"every": 5}, {"steps": 40}],
    ids=str,
)
def test_parts_without_their_file_give_a_whole_result_of_the_sweep_that_is_asked_for(change, tmp_path):
    options = SMALL | {"snapshots": 10}
    sweep(**options, output=tmp_path / "a.h5")
    stopped(**options | {"replicas": 9}, output=tmp_path / "a.h5").path.unlink()
    assert_same_bits(sweep(**options | change, output=tmp_path / "a.h5"), sweep(**options | change))


@pytest.mark.parametrize(
    "mistake",
    [{"replicas": 4000}, {"predation": [0.25, 0.3, 0.4, 0.5]}, {"steps": 20_000}],
    ids=lambda mistake: next(iter(mistake)),
)
def test_a_finished_result_is_back_after_a_mistyped_extension(mistake, tmp_path):
    options = {"size": 200, "method": "exact", "steps": 20, "replicas": 4, "keep_state": True}
    path = sweep(**options, output=tmp_path / "a.h5").path
    before = path.read_bytes()
    stopped(**options | mistake, output=path)
    with pytest.raises(InputError, match=r"earlier\.h5"):
        gpu_sllvm.merge([path], tmp_path / "b.h5")
    with pytest.raises(InputError, match="--replicas"):
        sweep(**options | mistake | {"replicas": 3}, output=path)
    assert sweep(**options, output=path).complete and path.read_bytes() == before
    longer = options | {"steps": 30}
    assert_same_bits(sweep(**longer, output=path), sweep(**longer))


@pytest.mark.parametrize("sampling", [{}, {"every": 10}, {"per_decade": 5}], ids=str)
def test_a_finished_extension_leaves_nothing_behind(sampling, tmp_path, caplog):
    for steps in (25, 2000):
        sweep(size=10, replicas=2, steps=steps, **sampling, keep_state=True, output=tmp_path / "a.h5")
    assert list(tmp_path.iterdir()) == [tmp_path / "a.h5"] and not caplog.text


def test_asking_for_less_keeps_the_further_work(tmp_path, caplog):
    path = tmp_path / "a.h5"
    for _ in range(3):
        stopped(**SMALL, output=path)
    assert_same_bits(sweep(**SMALL | {"replicas": 1}, output=path), sweep(**SMALL | {"replicas": 1}))
    assert "still holds work" in caplog.text and len(parts(path)) == 2
    assert_same_bits(gpu_sllvm.sweep(**SMALL, output=path), sweep(**SMALL))
    assert "continuing from 75%" in caplog.text and list(tmp_path.iterdir()) == [path]


def test_keep_state_on_a_finished_file_says_what_would_work(tmp_path, caplog):
    options = SMALL | {"output": tmp_path / "a.h5"}
    sweep(**options)
    sweep(**options, keep_state=True)
    assert "--overwrite --keep-state" in caplog.text
    sweep(**options | {"replicas": 5}, keep_state=True)
    assert "4 replicas were finished without --keep-state" in caplog.text
    longer = {"replicas": 5, "steps": 40}
    assert_same_bits(sweep(**options | longer), sweep(**SMALL | longer))
    assert "4 saved replicas have no state" in caplog.text


def test_a_gap_in_a_job_array_is_named(tmp_path, caplog):
    jobs = [sweep(**SMALL, first_replica=4 * number) for number in range(4)]
    paths = [job.path for job in jobs]
    gpu_sllvm.merge(paths, tmp_path / "all.h5")
    assert not caplog.text
    assert "replicas 8 to 11" in command("merge", *paths[:2], paths[3], "-o", tmp_path / "a.h5").stderr
    other = sweep(**SMALL, predation=0.1)
    gpu_sllvm.merge([*paths[:2], other.path], tmp_path / "b.h5")
    assert "at predation 0.1 these are 4 to 7" in caplog.text


def test_an_output_behind_a_link_stays_behind_it(tmp_path):
    (tmp_path / "scratch").mkdir()
    (tmp_path / "a.h5").symlink_to(tmp_path / "scratch/real.h5")
    assert len(stopped(**SMALL, output=tmp_path / "a.h5").counts("prey_count")) == 1
    assert sweep(**SMALL, output=tmp_path / "a.h5").complete and (tmp_path / "a.h5").is_symlink()


def test_a_file_system_without_hard_links_keeps_the_finished_result_too(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    before = sweep(**SMALL, output=tmp_path / "a.h5").path.read_bytes()
    stopped(**SMALL | {"replicas": 9}, output=tmp_path / "a.h5")
    assert Path(shutil.move(tmp_path / "a.h5.parts/earlier.h5", tmp_path / "b.h5")).read_bytes() == before
