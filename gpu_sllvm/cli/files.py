"""The commands that look at result files and join them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import gpu_sllvm
from gpu_sllvm.analysis.quoting import with_error
from gpu_sllvm.cli.tables import print_table
from gpu_sllvm.options.maps import Map

if TYPE_CHECKING:
    from gpu_sllvm.results.result import Result

MOST_VALUES_SHOWN = 12

ResultFile = Annotated[Path, typer.Argument(metavar="FILE", help="A result of sweep or merge.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]


def _setting(value: Any) -> str:
    if isinstance(value, list | tuple):
        if len(value) > MOST_VALUES_SHOWN:
            return f"[{', '.join(map(repr, value[:3]))}, ..., {', '.join(map(repr, value[-3:]))}]"
        return repr(list(value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_setting(one)}" for name, one in value.items()) + "}"
    return repr(str(value) if isinstance(value, Map) else value)


def _print_setting(name: str, value: Any) -> None:
    if isinstance(value, dict):
        for entry, one in value.items():
            _print_setting(f"{name}.{entry}", one)
    elif name == "reactions":
        print(f"  {name} =", *value, sep="\n    ")
    else:
        print(f"  {name} = {_setting(value)}")


def _print_final_values(result: "Result") -> None:
    """At the latest time that each point has reached."""
    from gpu_sllvm.results.result import sweep_of

    quantities = sweep_of(result).observables.quantities
    names = [name for name, one in quantities.items() if one.axes == ("time",) and not one.is_over_survivors]
    rows = []
    for index, label in enumerate(result.labels):
        last = max(np.flatnonzero(np.isfinite(result.predator_density[index]))[-1:], default=0)
        values = [with_error(result[name][index, last], result[f"{name}_sem"][index, last]) for name in names]
        rows.append([label or "0", str(result.time[last]), str(result.replicas[index, last]), *values])
    print_table(["point", "time", "replicas", *names], rows)


def _print_events(result: "Result") -> None:
    """The records that hold one time for each replica, such as that of an extinction."""
    from gpu_sllvm.results.result import sweep_of

    for name, record in sweep_of(result).observables.records.items():
        if record.axes or record.is_count or name not in result:
            continue
        times = result[name]
        happened = times[np.isfinite(times)]
        if len(happened):
            replicas = np.count_nonzero(result.present > 0)
            print(f"{record.description}: {happened.min():.4g} first, in {len(happened)} of {replicas} replicas")


def info(file: ResultFile) -> None:
    """Show a file's settings, progress and final values."""
    result = gpu_sllvm.load(file)
    attrs = result.attrs
    if result.complete:
        print(f"{file}: complete, 100% done")
    else:
        print(f"{file}: unfinished, {min(attrs['progress'], 0.99):.0%} done")
    print(f"{attrs['method']} method on {attrs['backends']} ({attrs['devices']}), gpu-sllvm {attrs['versions']}\n")
    for name, value in result.settings.items():
        _print_setting(name, value)
    print()
    _print_final_values(result)
    _print_events(result)


def merge(
    files: Annotated[list[Path], typer.Argument(metavar="FILES...", help="Finished results.")],
    output: Output,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing output.")] = False,
) -> None:
    """Join files that hold different replicas or different points."""
    gpu_sllvm.merge(files, output, overwrite=overwrite)


def export(
    file: ResultFile,
    output: Output,
    table: Annotated[str, typer.Option(help="The axis that the rows run along: time, distance, x or age.")] = "time",
) -> None:
    """Write the averages as a tidy CSV table."""
    from gpu_sllvm.results.export import export

    export(gpu_sllvm.load(file), output, table)
