"""Draws the figure of docs/plots.md: a scan, a phase diagram, and the collapse around the threshold.

python experiments/threshold/overview.py phases.png
"""

from pathlib import Path

import typer

import gpu_sllvm
from gpu_sllvm.plots import page


def main(output: Path) -> None:
    scan = gpu_sllvm.sweep(size=64, predation="0.005:0.2:0.005", steps=6000, every=50, replicas=4)
    grid = gpu_sllvm.sweep(size=32, predation="0.02:0.2:0.02", death="0.02:0.1:0.02", steps=4000, every=50, replicas=4)
    rates = [0.04, 0.041, 0.0417, 0.0427, 0.0435, 0.0445]
    across = gpu_sllvm.sweep(size=256, predation=rates, steps=40_000, per_decade=10)
    page.save([*page.of_results([scan]), *page.of_results([grid]), *page.of_results([across], ["scaling"])], output)


if __name__ == "__main__":
    typer.run(main)
