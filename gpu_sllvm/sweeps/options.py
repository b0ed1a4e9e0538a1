"""Every option of a sweep: those of the models and of the sampling, gathered, and those of the run as a whole."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_sllvm.engines.backends import BACKENDS
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.common.options import MODEL
from gpu_sllvm.models.common.point import DEFAULT_MODEL
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options import values
from gpu_sllvm.options.durations import duration
from gpu_sllvm.options.limits import MOST_REPLICAS
from gpu_sllvm.options.option import Option, Options, declared_in, option, overridden, read_declared
from gpu_sllvm.options.toml import read_toml

# Headings in the help.
REPLICAS, OUTPUT, HARDWARE = "Replicas", "Saving and stopping", "Where it runs"


@dataclass(frozen=True)
class Ensemble:
    """Which replicas are run."""

    replicas: int = option(8, values.whole(1, MOST_REPLICAS), "Independent runs of each point.", topic=REPLICAS)
    first_replica: int = option(
        0,
        values.whole(0, 2 * 10**9),
        "Index of the first replica, for job arrays.",
        topic=REPLICAS,
    )

    @property
    def indices(self) -> range:
        return range(self.first_replica, self.first_replica + self.replicas)


def _file_name(value: object) -> Path:
    return values.path(values.text(value))


def _address_or_client(value: object) -> object:
    is_client_or_cluster = hasattr(value, "scheduler_info")
    return value if is_client_or_cluster else values.text(value)


@dataclass(frozen=True)
class Running:
    """Where and how the work is done. None of these changes a bit of the result."""

    output: Path | None = option(None, _file_name, "The HDF5 file to write or continue.", topic=OUTPUT, aliases=("o",))
    overwrite: bool = option(False, values.flag, "Replace whatever is at the output path.", topic=OUTPUT)
    keep_state: bool = option(
        False,
        values.flag,
        "Store the last lattices, so that more steps can follow.",
        topic=OUTPUT,
    )
    checkpoint_every: float = option(
        60.0,
        duration,
        "Seconds between checkpoints, or a duration such as 5m.",
        topic=OUTPUT,
    )
    time_limit: float | None = option(
        None,
        duration,
        "Save and leave after this many seconds, or after a duration such as 2h or 1-12:00:00.",
        topic=OUTPUT,
    )
    dry_run: bool = option(
        False,
        values.flag,
        "Check the settings, and print points, memory, disk and time.",
        topic=OUTPUT,
    )
    quiet: bool = option(False, values.flag, "Print warnings only.", topic=OUTPUT)
    backend: str = option(
        "auto",
        values.choice("auto", *BACKENDS),
        "cuda, cpu or numpy; auto takes the first that is there.",
        topic=HARDWARE,
    )
    workers: int | None = option(
        None,
        values.whole(1, 4096),
        "CPU threads.",
        topic=HARDWARE,
        default_in_words="all usable",
    )
    devices: tuple[int, ...] = option(
        (),
        values.several(values.whole(0, 1023)),
        "Indices of the GPUs to use.",
        topic=HARDWARE,
        default_in_words="all visible",
    )
    scheduler: Any = option(
        None,
        _address_or_client,
        "Address of a Dask scheduler; in Python also a client or a cluster.",
        topic=HARDWARE,
    )


GROUPS = (*MODELS.values(), Sampling, Ensemble, Running)


def _gathered() -> dict[str, Option]:
    found = {"model": Option(DEFAULT_MODEL, values.choice(*MODELS), f"One of {', '.join(MODELS)}.", topic=MODEL)}
    for group in GROUPS:
        for name, declared in declared_in(group).items():
            if found.setdefault(name, declared) is not declared:
                raise TypeError(f"the option {name} is declared twice; share it in models/common/options.py")
    return found


OPTIONS = _gathered()

# Those that the threshold search leaves to the user.
SEARCH_OPTIONS = (
    *("model", "size", "dim", "death", "birth", "hopping", "directed", "chase", "seed", "method"),
    *("reactions", "rate", "predators", "prey", "third"),
    *("backend", "workers", "devices", "scheduler", "time_limit", "quiet"),
)


def read_options(given: Mapping[str, Any], file: str | os.PathLike[str] | None = None) -> Options:
    """Checks each value by itself. Those that are given override those in the TOML file."""
    in_file = Options({}) if file is None else read_toml(values.path(file), OPTIONS)
    return overridden(in_file, by=read_declared(given, OPTIONS))


def swept_values(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of each swept option and of each named rate, in the order in which they were given."""
    found: dict[str, Any] = {}
    for name, value in options.items():
        if OPTIONS[name].is_swept:
            found |= value if OPTIONS[name].is_table else {name: value}
    return found
