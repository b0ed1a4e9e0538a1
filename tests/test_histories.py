"""Random histories of running, stopping, extending, merging, moving, copying and loading.

A replica is a function of its settings and its index alone. So whatever a file or a Result says can be held against one
large reference sweep.
"""

import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import xarray
from helpers import sweep
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import gpu_sllvm
from gpu_sllvm import InputError

FIXED = {"size": 6, "death": 0.2, "every": 5, "snapshots": 5, "workers": 1}
RATES = [0.5, 0.8]

names = st.sampled_from(["a.h5", "b.h5", "c.h5"])
choices = {
    "predation": st.sampled_from([[0.5], [0.8], [0.5, 0.8], [0.8, 0.5]]),
    "first_replica": st.sampled_from([0, 2, 3]),
    "replicas": st.integers(1, 5),
    "steps": st.sampled_from([10, 20]),
    "seed": st.integers(0, 1),
}


@cache
def reference(seed):
    return dict(sweep(**FIXED, predation=RATES, replicas=40, steps=20, seed=seed))


@cache
def lattice(seed, predation, replica):
    return sweep(**FIXED, predation=predation, first_replica=replica, replicas=1, steps=5, seed=seed).snapshot[0]


def assert_true(result):
    seed, samples = result.settings["seed"], len(result.time)
    for index, predation in enumerate(result.predation):
        truth = reference(seed)["predator_count"][RATES.index(predation), :, :samples]
        counts = result.counts("predator_count", index)
        if result.complete:
            own = result.replica[result.present[index] > 0]
            np.testing.assert_array_equal(counts, truth[own])
            np.testing.assert_array_equal(result.snapshot[index], lattice(seed, predation, own[0]))
        else:
            assert {tuple(row) for row in counts} <= {tuple(row) for row in truth[result.replica]}
        assert result.replicas[index, -1] == len(counts)
        if len(counts):
            assert np.isclose(result.predator_density[index, -1], counts[:, -1].mean() / 36)


class Folder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.loaded = []

    def teardown(self):
        shutil.rmtree(self.folder)

    def contents(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}

    def attempt(self, action, output):
        """It succeeds and touches no other result, or is refused with a cause and leaves all as it was."""
        before = self.contents()
        try:
            result = action()
        except InputError as refusal:
            assert "--" in str(refusal) or ".h5" in str(refusal)
            assert self.contents() == before
            return None
        after = self.contents()
        assert all(after[path] == data for path, data in before.items() if output not in str(path))
        return result

    def run_sweep(self, name, options, stops, **more):
        running = {"output": self.folder / name, "time_limit": 0.001 if stops else None, **more}
        result = self.attempt(lambda: sweep(**FIXED | options | running), name)
        if result is not None and not stops:
            assert result.complete and (result.replicas == options["replicas"]).all()
            assert sorted(result.predation) == sorted(options["predation"]) and result.time[-1] == options["steps"]

    @initialize(stops=st.booleans())
    def begin(self, stops):
        options = {"predation": [0.5], "replicas": 2, "steps": 10, "seed": 0}
        self.run_sweep("a.h5", options, stops=False, keep_state=True)
        self.run_sweep("b.h5", options | {"first_replica": 2, "replicas": 3}, stops)

    @rule(
        name=names,
        options=st.fixed_dictionaries(choices),
        stops=st.booleans(),
        keep=st.booleans(),
        anew=st.booleans(),
    )
    def run(self, name, options, stops, keep, anew):
        self.run_sweep(name, options, stops, keep_state=keep, overwrite=anew)

    @rule(
        name=names,
        more_replicas=st.integers(-2, 2),
        changes=st.sampled_from(
            [{}, {}, {"steps": 20}, {"steps": 10}, {"predation": [0.8, 0.5]}, {"first_replica": 0}],
        ),
        stops=st.booleans(),
    )
    def extend(self, name, more_replicas, changes, stops):
        if (self.folder / name).exists():
            stored = gpu_sllvm.load(self.folder / name).settings
            options = {option: stored[option.replace("_", "-")] for option in choices}
            options["predation"] = np.atleast_1d(options["predation"]).tolist()
            options["replicas"] = max(1, options["replicas"] + more_replicas)
            self.run_sweep(name, options | changes, stops)

    @rule(inputs=st.lists(names, min_size=1, max_size=2, unique=True), output=names, overwrite=st.booleans())
    def merge(self, inputs, output, overwrite):
        existed = (self.folder / output).exists()
        paths = [self.folder / name for name in inputs]
        merged = self.attempt(lambda: gpu_sllvm.merge(paths, self.folder / output, overwrite=overwrite), output)
        assert merged is None or overwrite or not existed

    @rule(source=names, goal=names, how=st.sampled_from(["move", "copy"]), what=st.sampled_from([0, 1, 2]))
    def transfer(self, source, goal, how, what):
        """The file, its folder of parts, or both."""
        for suffix in [[""], [".parts"], ["", ".parts"]][what]:
            old, new = self.folder / (source + suffix), self.folder / (goal + suffix)
            if source == goal or not old.exists():
                continue
            if old.is_dir():
                shutil.copytree(old, new, dirs_exist_ok=True)
            else:
                shutil.copy(old, new)
            if how == "move":
                shutil.rmtree(old) if old.is_dir() else old.unlink()

    @rule(name=names)
    def copy_through_xarray(self, name):
        if (self.folder / name).exists():
            xarray.load_dataset(self.folder / name).to_netcdf(self.folder / "copy")
            (self.folder / "copy").replace(self.folder / name)

    @invariant()
    def all_that_opens_is_true(self):
        """That includes what was loaded some steps ago, and may have to refuse by now."""
        fresh = [gpu_sllvm.load(path) for path in sorted(self.folder.glob("*.h5"))]
        for result in fresh + self.loaded:
            try:
                assert_true(result)
            except InputError as refusal:
                assert "load it again" in str(refusal)
                assert not (result.complete and any(result is one for one in fresh))
        self.loaded = fresh


TestFolder = Folder.TestCase
TestFolder.settings = settings(max_examples=6, stateful_step_count=10, suppress_health_check=list(HealthCheck))
