"""The public kinetic Monte Carlo code kmcos on the same model, beside gpu-sllvm, on one core.

    pip install kmcos==1.1.0 ase lxml    # and gfortran
    python experiments/engine/kmcos_peer.py

kmcos gets its best case: its generator for few processes, full optimisation for this processor,
no start-up time, and no reading of the clock or tally of rates at each event.
"""

import contextlib
import io
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from kmcos.io import export_source
from kmcos.types import Action, Condition, Project, Site
from speed import REGIMES, SITES, sweep_times_literal, times_literal

import gpu_sllvm

DRIVER = Path(__file__).with_name("kmcos_driver.f90").resolve()
GENERATED = ("kind_values.f90", "base.f90", "lattice.f90", "proclist.f90")
FLAGS = ("-O3", "-march=native", "-flto", "-cpp", "-w", "-ffree-line-length-none", "-fallow-argument-mismatch")
NEIGHBOURS = ("(1,0,0)", "(-1,0,0)", "(0,1,0)", "(0,-1,0)")
MOST_STANDARD_ERRORS = 4


class PeerRun(NamedTuple):
    predator_density: float
    prey_density: float
    cpu_seconds: float


def model() -> Project:
    project = Project()
    project.set_meta(author="gpu-sllvm", email="none", model_name="sllvm", model_dimension=2)
    project.meta.debug = 0
    for name in ("empty", "predator", "prey"):
        project.add_species(name=name)
    project.species_list.default_species = "empty"
    project.add_layer(name="square").sites.append(Site(name="site", pos="0 0 0", default_species="empty"))

    def add(name: str, conditions: list[Condition], action: Action) -> None:
        project.add_process(name=name, conditions=conditions, actions=[action], rate_constant="1")  # the driver sets it

    here = project.lattice.generate_coord("site")
    add("death", [Condition(coord=here, species="predator")], Action(coord=here, species="empty"))
    for direction, offset in enumerate(NEIGHBOURS):
        there = project.lattice.generate_coord(f"site.{offset}")
        for reaction, parent, target in (("predation", "predator", "prey"), ("birth", "prey", "empty")):
            pair = [Condition(coord=here, species=parent), Condition(coord=there, species=target)]
            add(f"{reaction}_{direction}", pair, Action(coord=there, species=parent))
    return project


def build(folder: Path) -> Path:
    """Returns the program."""
    with contextlib.redirect_stdout(io.StringIO()):
        export_source(model(), str(folder), code_generator="local_smart")
    for name in GENERATED:
        text = (folder / name).read_text()
        text = re.sub(r"call (CPU_TIME\(runtime\)|update_integ_rate)\s*\n", "continue\n", text)
        text = text.replace("SELECTED_INT_KIND(p=", "SELECTED_INT_KIND(")  # gfortran refuses the keyword
        (folder / name).write_text(text)
    subprocess.run(["gfortran", *FLAGS, *GENERATED, str(DRIVER), "-o", "peer"], cwd=folder, check=True)
    return folder / "peer"


def run_peer(program: Path, size: int, predation: float, steps: int, seed: int = 1) -> PeerRun:
    printed = subprocess.check_output([program, str(size), str(predation), str(steps), str(seed)], text=True)
    last_line = printed.splitlines()[-1]
    return PeerRun(*(float(number) for number in last_line.split()))


def compare_speeds(program: Path, options: dict[str, Any]) -> None:
    def peer_seconds() -> float:
        return run_peer(program, 1024, options["predation"], options["steps"]).cpu_seconds

    theirs = times_literal(peer_seconds, SITES * options["steps"], turns=1)
    ours = sweep_times_literal(options | {"replicas": 1})
    print(f"  kmcos {theirs:.1f} × literal; gpu-sllvm {ours:.0f} × literal, {ours / theirs:.0f} × kmcos", flush=True)


def compare_densities(program: Path, predation: float) -> None:
    size, steps = 256, 500
    runs = [run_peer(program, size, predation, steps, seed) for seed in range(1, 41)]
    result = gpu_sllvm.sweep(size=size, predation=predation, steps=steps, every=steps, replicas=200, quiet=True)
    for name in ("predator_density", "prey_density"):
        theirs = np.array([getattr(run, name) for run in runs])
        ours, our_error = result[name][0, -1], result[f"{name}_sem"][0, -1]
        their_error = theirs.std(ddof=1) / np.sqrt(len(theirs))
        distance = (theirs.mean() - ours) / np.hypot(our_error, their_error)
        print(f"  {name} at t = {steps}: {theirs.mean():.4f} and {ours:.4f}, {distance:+.1f} standard errors apart")
        if abs(distance) > MOST_STANDARD_ERRORS:
            raise SystemExit("the densities disagree")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = build(Path(folder))
        for regime, options in REGIMES.items():
            print(regime)
            compare_speeds(program, options)
            compare_densities(program, options["predation"])


if __name__ == "__main__":
    main()
