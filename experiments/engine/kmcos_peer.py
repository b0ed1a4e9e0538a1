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
from functools import partial
from pathlib import Path

import numpy as np
from kmcos.io import export_source
from kmcos.types import Action, Condition, Project, Site
from speed import RUNS, process_ratio, times_literal

import gpu_sllvm

SOURCES = ("kind_values.f90", "base.f90", "lattice.f90", "proclist.f90")


def model():
    project = Project()
    project.set_meta(author="gpu-sllvm", email="none", model_name="sllvm", model_dimension=2)
    project.meta.debug = 0
    for name in ("empty", "predator", "prey"):
        project.add_species(name=name)
    project.species_list.default_species = "empty"
    project.add_layer(name="square").sites.append(Site(name="site", pos="0 0 0", default_species="empty"))
    here = project.lattice.generate_coord("site")

    def add(name, before, place, after):
        conditions = [Condition(coord=where, species=species) for where, species in before]
        project.add_process(
            name=name,
            conditions=conditions,
            actions=[Action(coord=place, species=after)],
            rate_constant="1",
        )

    add("death", [(here, "predator")], here, "empty")
    for direction, offset in enumerate(("(1,0,0)", "(-1,0,0)", "(0,1,0)", "(0,-1,0)")):
        there = project.lattice.generate_coord(f"site.{offset}")
        add(f"predation_{direction}", [(here, "predator"), (there, "prey")], there, "predator")
        add(f"birth_{direction}", [(here, "prey"), (there, "empty")], there, "prey")
    return project


def build(folder):
    with contextlib.redirect_stdout(io.StringIO()):
        export_source(model(), str(folder), code_generator="local_smart")
    for name in SOURCES:
        text = re.sub(r"call (CPU_TIME\(runtime\)|update_integ_rate)\s*\n", "continue\n", (folder / name).read_text())
        (folder / name).write_text(text.replace("SELECTED_INT_KIND(p=", "SELECTED_INT_KIND("))  # gfortran refuses it
    flags = ["-O3", "-march=native", "-flto", "-cpp", "-w", "-ffree-line-length-none", "-fallow-argument-mismatch"]
    subprocess.run(
        ["gfortran", *flags, *SOURCES, Path(__file__).with_name("kmcos_driver.f90").resolve(), "-o", "peer"],
        cwd=folder,
        check=True,
    )


def peer(folder, size, predation, steps, seed=1):
    printed = subprocess.check_output([folder / "peer", *map(str, (size, predation, steps, seed))], text=True)
    return np.array(printed.split()[-3:], dtype=float)


def peer_seconds(folder, predation, steps):
    return peer(folder, 1024, predation, steps)[2]


with tempfile.TemporaryDirectory() as name:
    build(Path(name))
    for regime, options in RUNS.items():
        rate, steps = options["predation"], options["steps"]
        theirs = times_literal(partial(peer_seconds, Path(name), rate, steps), 2**20 * steps)
        ours = process_ratio(3, **options, replicas=1)
        print(f"{regime}: kmcos {theirs:.1f} × literal; gpu-sllvm {ours:.0f} × literal, {ours / theirs:.0f} × kmcos")

        runs = np.array([peer(Path(name), 256, rate, 500, seed)[:2] for seed in range(1, 41)])
        result = gpu_sllvm.sweep(size=256, predation=rate, steps=500, every=500, replicas=200, quiet=True)
        for species, column in zip(("predator", "prey"), runs.T, strict=True):
            mean, sem = result[f"{species}_density"][0, -1], result[f"{species}_density_sem"][0, -1]
            sigmas = (column.mean() - mean) / np.hypot(sem, column.std(ddof=1) / np.sqrt(len(column)))
            print(
                f"  {species} density at t = 500: {column.mean():.4f} and {mean:.4f}, "
                f"{sigmas:+.1f} standard errors apart",
            )
            if abs(sigmas) > 4:
                raise SystemExit("the densities disagree")
