"""`benchmark`."""

import json
from typing import Annotated, Any

import typer

from gpu_sllvm.cli.flags import AsJson
from gpu_sllvm.cli.tables import print_table


def _cells(row: dict[str, Any]) -> list[str]:
    ratio = f"{row['ratio']:.3g}" if row["ratio"] < 1000 else f"{row['ratio']:.0f}"
    backend = f"{row['backend']} ({row['device']})"
    return [row["regime"], row["method"], backend, f"{row['steps']:.0f}", f"{row['speed']:.3g}", row["unit"], ratio]


def benchmark(
    size: Annotated[int, typer.Option(help="Side of the lattice.")] = 1024,
    seconds: Annotated[float, typer.Option(min=0.01, help="Longest time for each measurement.")] = 5,
    as_json: AsJson = False,
) -> None:
    """Time each usable back end on one core or one GPU, beside the literal pick-by-pick algorithm."""
    from gpu_sllvm.benchmark import measure_all

    rows = list(measure_all(size, seconds))
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    print_table(["regime", "method", "back end", "MCS run", "speed", "", "× literal"], [_cells(row) for row in rows])
