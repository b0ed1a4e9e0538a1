"""The commands that look at result files and join them."""

from pathlib import Path
from typing import Annotated

import typer

import gpu_sllvm

ResultFile = Annotated[Path, typer.Argument(metavar="FILE", help="A result of sweep or merge.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]


def info(file: ResultFile) -> None:
    """Show a file's settings, progress and final values."""
    import numpy as np

    from gpu_sllvm.analysis.quoting import with_error
    from gpu_sllvm.cli.tables import print_table
    from gpu_sllvm.results.result import sweep_of

    result = gpu_sllvm.load(file)
    attrs, sweep = result.attrs, sweep_of(result)
    print(f"{file}: {'complete' if result.complete else 'unfinished'}, {attrs['progress']:.0%} done")
    print(f"{attrs['method']} method on {attrs['backends']} ({attrs['devices']}), gpu-sllvm {attrs['versions']}\n")
    for name, value in result.settings.items():
        many = isinstance(value, list | tuple)
        print(
            f"  {name} = {value!r}"
            if not many
            else f"  {name} = {np.array2string(np.array(value), 90, separator=', ', threshold=12)}",
        )

    names = [one.name for one in sweep.observables.quantities.values() if one.axes == ("time",)]
    rows = []
    for index, label in enumerate(result.labels):
        last = max(np.flatnonzero(np.isfinite(result.predator_density[index])), default=0)
        values = [with_error(result[name][index, last], result[f"{name}_sem"][index, last]) for name in names]
        rows.append([label or "0", str(result.time[last]), str(result.replicas[index, last]), *values])
    print()
    print_table(["point", "time", "replicas", *names], rows)
    for record in sweep.observables.records.values():
        if not record.axes and record.name in result and (found := np.isfinite(times := result[record.name])).any():
            print(f"{record.description}: {times[found].min():.4g} first, in {found.sum()} of {found.size} replicas")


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
    table: Annotated[str, typer.Option(help="The axis that the rows run along: time, distance or age.")] = "time",
) -> None:
    """Write the averages as a tidy CSV table."""
    from gpu_sllvm.results.export import export

    export(gpu_sllvm.load(file), output, table)
