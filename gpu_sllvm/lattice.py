"""One lattice of the restricted model or of a user's reactions, to watch in a notebook."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.plain_counts import states
from gpu_sllvm.engines.task import Task
from gpu_sllvm.errors import InputError
from gpu_sllvm.machine import usable_threads
from gpu_sllvm.models.common.point import START_DENSITIES
from gpu_sllvm.models.common.rates import Factor
from gpu_sllvm.options.option import Options, key
from gpu_sllvm.options.start import PREDATOR, PREY, THIRD, start_from_array
from gpu_sllvm.options.tables import Table
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.keywords import takes_options
from gpu_sllvm.sweeps.options import read_options
from gpu_sllvm.sweeps.sweep import Sweep

RATES = ("death", "predation", "birth", "hopping")  # of the restricted model
ACCEPTED = (
    *("dim", *RATES, "directed", "chase", "reactions", "rate", "vary", "period", "map"),
    *(*START_DENSITIES, "start", "seed", "method", "window", "backend"),
)


def _one_point(options: dict[str, Any], steps: int) -> Sweep:
    sweep = make_sweep(Options({**options, "steps": steps, "every": max(1, steps)}))
    if len(sweep.points) > 1 or sweep.is_mean_field:
        raise InputError("a Lattice is one simulated lattice; use sweep for several values or a mean field")
    return sweep


class Lattice:
    """One lattice of the restricted model or of your own reactions, which you advance by hand.

    Its rates may be changed between calls of `advance`. Each is an entry of `rate`, and also an attribute.
    The factors of `vary` follow the lattice's own `time`. They and those of `map` multiply the present rates.

    Example:
        >>> import gpu_sllvm
        >>> lattice = gpu_sllvm.Lattice(64, predation=0.25, seed=1)
        >>> lattice.advance(100)
        >>> lattice.predation = 0.05
        >>> lattice.advance(50)
        >>> lattice.time, lattice.array.shape
        (150, (64, 64))
        >>> epidemic = gpu_sllvm.Lattice(10, reactions="A B -> A A @ infection; A -> C @ 1", rate={"infection": 5})
        >>> epidemic.rate["infection"] = 0
        >>> epidemic.advance(50)
        >>> epidemic.predator_density, epidemic.third_density > 0
        (0.0, True)
    """

    __slots__ = ("_calls", "_cells", "_device", "_options", "_rate", "_time")

    @takes_options(ACCEPTED, one_point=True)
    def __init__(self, size: int | None = None, **options: Any) -> None:
        """Makes the lattice at time 0.

        Args:
            size: Side of the lattice, in sites. Default: 1024, or that of `start` or `map`.
        """
        self._options = read_options({"size": size, **options})
        for name in self._options:
            if name not in ("size", *ACCEPTED):
                raise InputError(f"a Lattice takes no {key(name)}, only size, {', '.join(ACCEPTED)}")
        sweep = _one_point(self._options, steps=0)
        point = sweep.points[0]
        self._options["method"] = point.method  # so that it stays, though later calls start from an array
        self._options["vary"], self._options["map"] = point.value("vary"), point.value("map")  # a file may go
        device = backends.choose_devices(method_of(point), self._options.get("backend", "auto"))[0]
        self._device = replace(device, threads=usable_threads())
        self._calls = 0
        self._time = 0
        self._rate = (
            dict(point.named_rates) if "reactions" in self._options else {name: point.value(name) for name in RATES}
        )
        self._run(sweep)

    def _run(self, sweep: Sweep) -> None:
        point = sweep.points[0]
        known_answers.verify_for(point, self._device)
        # Each call takes the next replica's random numbers.
        task = Task(point, sweep.sampling, range(self._calls, self._calls + 1), keep_state=True)
        batch = method_of(point).open_batch(task, self._device)
        batch.advance_to_the_end()
        self._cells = states(batch.occupations(0)).astype(np.uint8)
        self._calls += 1
        self._time += sweep.sampling.steps
        self._rate.update({name: point.value(name) for name in self._rate})

    def advance(self, steps: int) -> None:
        """Runs the lattice at the present rates.

        Args:
            steps: How long, in whole MCS.
        """
        if "reactions" in self._options:
            present = read_options({"steps": steps, "rate": self._rate})
        elif unknown := [name for name in self._rate if name not in RATES]:
            raise InputError(f"the restricted model has no rate {unknown[0]!r}, only {', '.join(RATES)}")
        else:
            present = read_options({"steps": steps, **self._rate})
        options = {name: value for name, value in self._options.items() if name not in START_DENSITIES}
        options.update(present, start=start_from_array(self._cells, "array"))
        factors = {name: Factor(knots, options.get("period")) for name, knots in options["vary"].items()}
        options["vary"] = Table({name: factor.knots_after(self._time) for name, factor in factors.items()})
        self._run(_one_point(options, present["steps"]))

    @property
    def rate(self) -> dict[str, float]:
        """The present rates by name. Changes to this dictionary count from the next `advance` on."""
        return self._rate

    @rate.setter
    def rate(self, changes: Mapping[str, float]) -> None:
        self._rate.update(changes)

    def __getattr__(self, name: str) -> float:
        if name in self.__slots__ or name not in self._rate:  # the slots are empty while a pickle is being read
            raise AttributeError(f"a Lattice has no attribute or rate {name!r}")
        return self._rate[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if not hasattr(Lattice, name) and name in getattr(self, "_rate", ()):
            self._rate[name] = value
        else:
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._rate]

    def __copy__(self) -> Self:
        """With rates of its own."""
        return copy.deepcopy(self)

    @property
    def time(self) -> int:
        """The MCS that it has run."""
        return self._time

    @property
    def array(self) -> Array:
        """A copy of the lattice, of shape (size,) × dim, with 0 for empty, 1 predator, 2 prey and 3 third."""
        return np.array(self._cells)

    @property
    def predator_density(self) -> float:
        """The share of the sites that hold a predator."""
        return float(np.mean(self._cells == PREDATOR))

    @property
    def prey_density(self) -> float:
        """The share of the sites that hold prey."""
        return float(np.mean(self._cells == PREY))

    @property
    def third_density(self) -> float:
        """The share of the sites that hold C, the third species of your own reactions."""
        return float(np.mean(self._cells == THIRD))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._cells, dtype=dtype)

    def __repr__(self) -> str:
        shape = "×".join(map(str, self._cells.shape))
        densities = f"predators {self.predator_density:.4f}, prey {self.prey_density:.4f}"
        if self.third_density:
            densities += f", third {self.third_density:.4f}"
        return f"<Lattice {shape} at t = {self.time}: {densities}>"
