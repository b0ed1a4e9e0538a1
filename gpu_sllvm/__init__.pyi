# Made by tools/generate.py from the declarations of the options. Do not edit it.
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, SupportsFloat, TypeAlias, overload

from numpy.typing import NDArray

from gpu_sllvm import analysis as analysis
from gpu_sllvm import plots as plots
from gpu_sllvm.analysis.fit import Fit
from gpu_sllvm.errors import InputError as InputError
from gpu_sllvm.errors import NoEstimateError as NoEstimateError
from gpu_sllvm.errors import RunError as RunError
from gpu_sllvm.lattice import Lattice as _Lattice
from gpu_sllvm.results.merge import merge as merge
from gpu_sllvm.results.result import Result as Result
from gpu_sllvm.results.result import load as load

_Number: TypeAlias = SupportsFloat | str
_Numbers: TypeAlias = _Number | Iterable[_Number]
_Path: TypeAlias = str | os.PathLike[str]
_Table: TypeAlias = Mapping[str, Any] | str | Iterable[str]

__version__: str
__all__ = [
    "InputError",
    "Lattice",
    "NoEstimateError",
    "Result",
    "RunError",
    "analysis",
    "find_threshold",
    "load",
    "merge",
    "plots",
    "sweep",
]

class Lattice(_Lattice):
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
    def __init__(
        self,
        size: int | None = None,
        *,
        dim: _Number | None = None,
        death: _Numbers | None = None,
        mu: _Numbers | None = None,
        predation: _Numbers | None = None,
        lambda_: _Numbers | None = None,
        birth: _Numbers | None = None,
        sigma: _Numbers | None = None,
        vary: _Table | None = None,
        period: _Number | None = None,
        map: _Table | None = None,
        predators: _Numbers | None = None,
        prey: _Numbers | None = None,
        start: _Path | NDArray[Any] | None = None,
        seed: _Number | None = None,
        method: str | None = None,
        window: _Number | None = None,
        hopping: _Numbers | None = None,
        directed: bool | None = None,
        chase: bool | None = None,
        reactions: str | Iterable[str] | None = None,
        rate: _Table | None = None,
        third: _Numbers | None = None,
        backend: str | None = None,
    ) -> None:
        """Makes the lattice at time 0.

        Args:
            size: Side of the lattice, in sites. Default: 1024, or that of `start` or `map`.
            dim: Dimension; the volume is size^dim. Default: 2.
            death: Predator death rate. Default: 0.025.
            predation: Predation rate. Default: 0.25.
            birth: Prey birth rate; for herbivores, their own. Default: 1.
            vary: A rate's factor in time, as in predation=40:1,160:0.3. It is linear between those times.
            period: MCS after which the factors in time repeat.
            map: A rate's factor on each site, as in predation=halves.npy (in Python also an array).
            predators: Initial predator density. Default: 0.3.
            prey: Initial prey density. Default: 0.3.
            start: random, single-predator, or a .npy file (in Python also an array) of 0 empty, 1 predator, 2 prey, 3
                third. Default: random.
            seed: Seed of all random numbers. Default: 0.
            method: checkerboard, exact or mean-field; auto picks from the settings alone. Default: auto.
            window: The checkerboard's window in MCS. Default: from the rates.
            hopping: Hopping rate. Default: 0.
            directed: Predators attack along one direction only.
            chase: Predators hop to the empty neighbour richest in prey.
            reactions: Your own rules, up to 32, such as "A -> 0 @ 1; A B -> A A @ k". They select this model.
            rate: A rate that the reactions name, as NAME=VALUES; once for each name.
            third: Initial density of C. Default: 0.
            backend: cuda, cpu or numpy; auto takes the first that is there. Default: auto.
        """

@overload
def find_threshold(
    tolerance: float | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    death: float | None = None,
    mu: float | None = None,
    birth: float | None = None,
    sigma: float | None = None,
    hopping: float | None = None,
    model: str | None = None,
    size: _Numbers | None = None,
    dim: _Number | None = None,
    predators: _Numbers | None = None,
    prey: _Numbers | None = None,
    seed: _Number | None = None,
    method: str | None = None,
    directed: bool | None = None,
    chase: bool | None = None,
    reactions: str | Iterable[str] | None = None,
    rate: _Table | None = None,
    third: _Numbers | None = None,
    backend: str | None = None,
    workers: _Number | None = None,
    devices: _Numbers | None = None,
    scheduler: Any | None = None,
    time_limit: _Number | None = None,
    quiet: bool | None = None,
) -> Fit:
    """Finds the critical predation rate of the restricted model, from runs that it chooses itself.

    With `reactions` it finds the threshold of the one named rate to which `rate` gives no value. The densities at
    the start then follow from the reactions, unless they are given. It always assumes directed percolation.
    Each rate that is given may be several values, and then each combination gets its threshold.
    Without `size`, each run takes a lattice that is large enough for it.

    Args:
        tolerance: The wanted bound on the error, in the unit of the rates. By default it is 0.5% of the threshold.
        output: A folder in which the runs are kept. The same call then continues from them, and so does one with a
            smaller tolerance or with more values.
        model: One of restricted, unrestricted, well-mixed, herbivores, reactions. Default: restricted.
        size: Side of the lattice. Default: 1024.
        dim: Dimension; the volume is size^dim. Default: 2.
        death: Predator death rate. Default: 0.025.
        birth: Prey birth rate; for herbivores, their own. Default: 1.
        predators: Initial predator density. Default: 0.3.
        prey: Initial prey density. Default: 0.3.
        seed: Seed of all random numbers. Default: 0.
        method: checkerboard, exact or mean-field; auto picks from the settings alone. Default: auto.
        hopping: Hopping rate. Default: 0.
        directed: Predators attack along one direction only.
        chase: Predators hop to the empty neighbour richest in prey.
        reactions: Your own rules, up to 32, such as "A -> 0 @ 1; A B -> A A @ k". They select this model.
        rate: A rate that the reactions name, as NAME=VALUES; once for each name.
        third: Initial density of C. Default: 0.
        backend: cuda, cpu or numpy; auto takes the first that is there. Default: auto.
        workers: CPU threads. Default: all usable.
        devices: Indices of the GPUs to use. Default: all visible.
        scheduler: Address of a Dask scheduler; in Python also a client or a cluster.
        time_limit: Save and leave after this many seconds, or after a duration such as 2h or 1-12:00:00.
        quiet: Print warnings only.

    Returns:
        A Fit with `critical_predation`, or for reactions with `critical_rate`. For several values it is a list of
        them. Its `total_error` is one standard error, and its `error` is the bound. The details are `longest_run` in
        MCS, and `reached_tolerance`. In a list each Fit also has its rates, and one without an estimate is empty and
        has the detail `refused`.

    Raises:
        InputError: The options allow no threshold.
        NoEstimateError: No threshold was found, or the time limit came before the first estimate.

    Example:
        >>> import gpu_sllvm
        >>> fit = gpu_sllvm.find_threshold(0.002, birth=1, quiet=True)  # doctest: +SKIP
        >>> round(fit["critical_predation"].value, 3)  # doctest: +SKIP
        0.042
    """

@overload
def find_threshold(
    tolerance: float | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    model: str | None = None,
    size: _Numbers | None = None,
    dim: _Number | None = None,
    death: _Numbers | None = None,
    mu: _Numbers | None = None,
    birth: _Numbers | None = None,
    sigma: _Numbers | None = None,
    predators: _Numbers | None = None,
    prey: _Numbers | None = None,
    seed: _Number | None = None,
    method: str | None = None,
    hopping: _Numbers | None = None,
    directed: bool | None = None,
    chase: bool | None = None,
    reactions: str | Iterable[str] | None = None,
    rate: _Table | None = None,
    third: _Numbers | None = None,
    backend: str | None = None,
    workers: _Number | None = None,
    devices: _Numbers | None = None,
    scheduler: Any | None = None,
    time_limit: _Number | None = None,
    quiet: bool | None = None,
) -> list[Fit]: ...
@overload
def sweep(
    file: str | os.PathLike[str] | None = None,
    /,
    *,
    dry_run: Literal[False] = False,
    model: str | None = None,
    size: _Numbers | None = None,
    dim: _Number | None = None,
    death: _Numbers | None = None,
    mu: _Numbers | None = None,
    predation: _Numbers | None = None,
    lambda_: _Numbers | None = None,
    birth: _Numbers | None = None,
    sigma: _Numbers | None = None,
    vary: _Table | None = None,
    period: _Number | None = None,
    map: _Table | None = None,
    start: _Path | NDArray[Any] | None = None,
    burn_in: _Number | None = None,
    predators: _Numbers | None = None,
    prey: _Numbers | None = None,
    quench_from: _Number | None = None,
    seed: _Number | None = None,
    method: str | None = None,
    window: _Number | None = None,
    capacity: _Numbers | None = None,
    population_limit: _Number | None = None,
    hopping: _Numbers | None = None,
    directed: bool | None = None,
    chase: bool | None = None,
    one_prey: bool | None = None,
    max_energy: _Numbers | None = None,
    regrowth: _Numbers | None = None,
    encounter: _Numbers | None = None,
    reactions: str | Iterable[str] | None = None,
    rate: _Table | None = None,
    third: _Numbers | None = None,
    steps: _Number | None = None,
    every: _Number | None = None,
    per_decade: _Number | None = None,
    sample_at: _Numbers | None = None,
    waiting: _Numbers | None = None,
    snapshots: _Numbers | None = None,
    correlations: _Numbers | None = None,
    profile: _Numbers | None = None,
    patch: _Number | None = None,
    replicas: _Number | None = None,
    first_replica: _Number | None = None,
    output: _Path | None = None,
    overwrite: bool | None = None,
    keep_state: bool | None = None,
    checkpoint_every: _Number | None = None,
    time_limit: _Number | None = None,
    quiet: bool | None = None,
    backend: str | None = None,
    workers: _Number | None = None,
    devices: _Numbers | None = None,
    scheduler: Any | None = None,
) -> Result:
    """Runs an ensemble, or continues the one at `output`.

    The keywords are the options of `gpu-sllvm sweep`, with `_` for `-`. Times are in MCS, and densities per site.
    Several values are a list, an array, or text such as "0.1:0.5:0.1", and the sweep has a point for each
    combination of them. Without `output`, the file lasts as long as the result that is returned.

    Args:
        file: A TOML file of options, which the keywords override.
        model: One of restricted, unrestricted, well-mixed, herbivores, reactions. Default: restricted.
        size: Side of the lattice. Default: 1024. May be several values.
        dim: Dimension; the volume is size^dim. Default: 2.
        death: Predator death rate. Default: 0.025; unrestricted 0.1; well-mixed 0.1. May be several values.
        predation: Predation rate. Default: 0.25; unrestricted 1; well-mixed 1. May be several values.
        birth: Prey birth rate; for herbivores, their own. Default: 1; unrestricted 0.1; well-mixed 0.1; herbivores
            0.02. May be several values.
        vary: A rate's factor in time, as in predation=40:1,160:0.3. It is linear between those times.
        period: MCS after which the factors in time repeat.
        map: A rate's factor on each site, as in predation=halves.npy (in Python also an array).
        start: random, single-predator, or a .npy file (in Python also an array) of 0 empty, 1 predator, 2 prey, 3
            third. Default: random.
        burn_in: MCS before time 0. Default: 0.
        predators: Initial predator density. Default: 0.3; herbivores 0.05. May be several values.
        prey: Initial prey density. Default: 0.3. May be several values.
        quench_from: Predation rate during the burn-in.
        seed: Seed of all random numbers. Default: 0.
        method: checkerboard, exact or mean-field; auto picks from the settings alone. Default: auto.
        window: The checkerboard's window in MCS. Default: from the rates.
        capacity: The prey's carrying capacity, in the mean field of the unrestricted and well-mixed models.
            Default: inf. May be several values.
        population_limit: Particles at which a replica is stopped, in the models that let them multiply without
            bound. Default: 50 a site, at least a million.
        hopping: Hopping rate. Default: 0. May be several values.
        directed: Predators attack along one direction only.
        chase: Predators hop to the empty neighbour richest in prey.
        one_prey: A predator tries one prey a step.
        max_energy: Steps that a meal lasts. Default: 20. May be several values.
        regrowth: Steps until a plant is back. Default: 60. May be several values.
        encounter: The encounter rate in the mean field. Default: 1. May be several values.
        reactions: Your own rules, up to 32, such as "A -> 0 @ 1; A B -> A A @ k". They select this model.
        rate: A rate that the reactions name, as NAME=VALUES; once for each name. May be several values.
        third: Initial density of C. Default: 0. May be several values.
        steps: MCS after time 0. Default: 1000.
        every: MCS between even samples. Default: about 500 samples.
        per_decade: Logarithmic samples in a decade.
        sample_at: Further times to sample.
        waiting: Waiting times s of the autocorrelation C(t, s).
        snapshots: Times at which to keep the first replica's lattice.
        correlations: Times over which to average the spatial correlations.
        profile: Times over which to average each density along the lattice's last axis.
        patch: Side of a patch whose densities are recorded.
        replicas: Independent runs of each point. Default: 8.
        first_replica: Index of the first replica, for job arrays. Default: 0.
        output: The HDF5 file to write or continue.
        overwrite: Replace whatever is at the output path.
        keep_state: Store the last lattices, so that more steps can follow.
        checkpoint_every: Seconds between checkpoints, or a duration such as 5m. Default: 60.
        time_limit: Save and leave after this many seconds, or after a duration such as 2h or 1-12:00:00.
        dry_run: Check the settings, and print points, memory, disk and time.
        quiet: Print warnings only.
        backend: cuda, cpu or numpy; auto takes the first that is there. Default: auto.
        workers: CPU threads. Default: all usable.
        devices: Indices of the GPUs to use. Default: all visible.
        scheduler: Address of a Dask scheduler; in Python also a client or a cluster.

    Returns:
        The Result, which is not `complete` if the time limit has stopped the run. A dry run returns None.

    Raises:
        InputError: An option or a file was refused, and nothing was written.
        RunError: The run could not go on. What it had saved is still there.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.1, 0.25], steps=100, every=10, replicas=4, quiet=True)
        >>> result.predator_density.shape  # [point, time]
        (2, 11)
    """

@overload
def sweep(
    file: str | os.PathLike[str] | None = None,
    /,
    *,
    dry_run: Literal[True],
    model: str | None = None,
    size: _Numbers | None = None,
    dim: _Number | None = None,
    death: _Numbers | None = None,
    mu: _Numbers | None = None,
    predation: _Numbers | None = None,
    lambda_: _Numbers | None = None,
    birth: _Numbers | None = None,
    sigma: _Numbers | None = None,
    vary: _Table | None = None,
    period: _Number | None = None,
    map: _Table | None = None,
    start: _Path | NDArray[Any] | None = None,
    burn_in: _Number | None = None,
    predators: _Numbers | None = None,
    prey: _Numbers | None = None,
    quench_from: _Number | None = None,
    seed: _Number | None = None,
    method: str | None = None,
    window: _Number | None = None,
    capacity: _Numbers | None = None,
    population_limit: _Number | None = None,
    hopping: _Numbers | None = None,
    directed: bool | None = None,
    chase: bool | None = None,
    one_prey: bool | None = None,
    max_energy: _Numbers | None = None,
    regrowth: _Numbers | None = None,
    encounter: _Numbers | None = None,
    reactions: str | Iterable[str] | None = None,
    rate: _Table | None = None,
    third: _Numbers | None = None,
    steps: _Number | None = None,
    every: _Number | None = None,
    per_decade: _Number | None = None,
    sample_at: _Numbers | None = None,
    waiting: _Numbers | None = None,
    snapshots: _Numbers | None = None,
    correlations: _Numbers | None = None,
    profile: _Numbers | None = None,
    patch: _Number | None = None,
    replicas: _Number | None = None,
    first_replica: _Number | None = None,
    output: _Path | None = None,
    overwrite: bool | None = None,
    keep_state: bool | None = None,
    checkpoint_every: _Number | None = None,
    time_limit: _Number | None = None,
    quiet: bool | None = None,
    backend: str | None = None,
    workers: _Number | None = None,
    devices: _Numbers | None = None,
    scheduler: Any | None = None,
) -> None: ...
@overload
def sweep(
    file: str | os.PathLike[str] | None = None,
    /,
    *,
    dry_run: bool,
    model: str | None = None,
    size: _Numbers | None = None,
    dim: _Number | None = None,
    death: _Numbers | None = None,
    mu: _Numbers | None = None,
    predation: _Numbers | None = None,
    lambda_: _Numbers | None = None,
    birth: _Numbers | None = None,
    sigma: _Numbers | None = None,
    vary: _Table | None = None,
    period: _Number | None = None,
    map: _Table | None = None,
    start: _Path | NDArray[Any] | None = None,
    burn_in: _Number | None = None,
    predators: _Numbers | None = None,
    prey: _Numbers | None = None,
    quench_from: _Number | None = None,
    seed: _Number | None = None,
    method: str | None = None,
    window: _Number | None = None,
    capacity: _Numbers | None = None,
    population_limit: _Number | None = None,
    hopping: _Numbers | None = None,
    directed: bool | None = None,
    chase: bool | None = None,
    one_prey: bool | None = None,
    max_energy: _Numbers | None = None,
    regrowth: _Numbers | None = None,
    encounter: _Numbers | None = None,
    reactions: str | Iterable[str] | None = None,
    rate: _Table | None = None,
    third: _Numbers | None = None,
    steps: _Number | None = None,
    every: _Number | None = None,
    per_decade: _Number | None = None,
    sample_at: _Numbers | None = None,
    waiting: _Numbers | None = None,
    snapshots: _Numbers | None = None,
    correlations: _Numbers | None = None,
    profile: _Numbers | None = None,
    patch: _Number | None = None,
    replicas: _Number | None = None,
    first_replica: _Number | None = None,
    output: _Path | None = None,
    overwrite: bool | None = None,
    keep_state: bool | None = None,
    checkpoint_every: _Number | None = None,
    time_limit: _Number | None = None,
    quiet: bool | None = None,
    backend: str | None = None,
    workers: _Number | None = None,
    devices: _Numbers | None = None,
    scheduler: Any | None = None,
) -> Result | None: ...
