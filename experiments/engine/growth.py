"""How the time and the memory of each command grow with each count that a user can raise.

    python experiments/engine/growth.py [COUNT ...] [COMMAND ...]

Each command runs as a whole process, at a usual size and at ten times that. It fails if one takes over twelve times
as long. The times are CPU seconds, which other load disturbs less than those of the clock.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import h5py

GROWTH, LARGEST_RATIO = 10, 12
SMALL = "--size 16 --steps 600 --every 20 --replicas 8"


class Count(NamedTuple):
    usual: int
    flags: Callable[[int], str]  # of a sweep with that many
    analyses: tuple[str, ...]


COUNTS = {
    "points": Count(200, lambda n: f"{SMALL} --predation 0.1:{0.1 + 0.00005 * (n - 1):.5f}:0.00005", ("stationary",)),
    "replicas": Count(2000, lambda n: f"{SMALL} --waiting 100,200 --replicas {n}", ("stationary", "warning")),
    "samples": Count(5000, lambda n: f"--size 32 --steps {n} --every 1", ("stationary", "spectrum", "decay")),
    "waiting": Count(6, lambda n: f"--size 32 --steps 5000 --every 1 --waiting 20:{20 * n}:20", ("aging", "warning")),
    "snapshots": Count(20, lambda n: f"--size 256 --steps 200 --every 1 --replicas 2 --snapshots 1:{n}:1", ()),
    "files": Count(100, lambda _: SMALL, ()),
}
# Settings at which the memory that a dry run announces is held against the peak.
HUNGRY = (
    "--size 16 --steps 50000 --every 1 --waiting 1:64:1 --replicas 4",
    "--size 16 --steps 1000000 --every 1 --replicas 2",
    "--size 1024 --steps 100 --snapshots 1:100:1 --replicas 2",
    "--size 4096 --steps 2 --method exact --replicas 1",
    "--size 1024 --steps 10 --replicas 200 --waiting 2,4,6",
)


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def cost(command: str, folder: Path) -> Cost:
    """An analysis may refuse these small runs, which is exit code 1."""
    line = [sys.executable, "-m", "gpu_sllvm", *command.split()]
    process = subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    allowed = (0, 1) if command.startswith("analyze") else (0,)
    if os.waitstatus_to_exitcode(status) not in allowed:
        raise SystemExit(f"gpu-sllvm {command[:200]} failed")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def job_array(original: Path, jobs: int) -> list[str]:
    """Copies with other replica indices. They cost a merge the same as real jobs would, and are far quicker to make."""
    names = [f"job-{job}.h5" for job in range(jobs)]
    for job, name in enumerate(names):
        with h5py.File(shutil.copy(original, original.with_name(name)), "r+") as file:
            first = job * len(file["replica"])
            file["replica"][:] = file["replica"][:] + first
            file.attrs["settings"] = file.attrs["settings"].replace("first-replica = 0", f"first-replica = {first}")
    return names


def costs(name: str, number: int, wanted: list[str]) -> dict[str, Cost]:
    sweep = f"sweep {COUNTS[name].flags(number)} --workers 1"
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        found = {"sweep": cost(f"{sweep} -o a.h5", folder)}
        if name == "files":
            files = job_array(folder / "a.h5", number)
            overlaid = files[: number // 50]
            commands = {"merge": f"merge {' '.join(files)} -o b.h5", "plot": f"plot {' '.join(overlaid)} -o a.png"}
            found.clear()
        else:
            commands = {
                "dry-run": f"{sweep} --dry-run",
                "info": "info a.h5",
                "export": "export a.h5 -o a.csv",
                "merge": "merge a.h5 -o b.h5",
                "plot": "plot a.h5 -o a.png",
                **{f"analyze {kind}": f"analyze {kind} a.h5" for kind in COUNTS[name].analyses},
                "extend": f"{sweep} --replicas {max(9, number + 1) if name == 'replicas' else 9} -o a.h5",
            }
        if name == "snapshots":
            commands["movie"] = "movie a.h5 -o a.gif"
        for label, command in commands.items():
            if not wanted or label.split()[0] in wanted:
                found[label] = cost(command, folder)
    return found


def growth(name: str, wanted: list[str]) -> float:
    """Prints the rows of one count, and returns its largest ratio."""
    usual = COUNTS[name].usual
    small, large = costs(name, usual, wanted), costs(name, GROWTH * usual, wanted)
    ratios = []
    for label, before in small.items():
        after = large[label]
        ratios.append(after.seconds / before.seconds)
        seconds = f"{before.seconds:.1f} to {after.seconds:.1f}"
        memory = f"{before.mebibytes:.0f} to {after.mebibytes:.0f}"
        print(f"| {usual:,} {name} | {label} | {seconds} | {ratios[-1]:.1f} | {memory} |", flush=True)
    return max(ratios, default=0)


def announced_memory() -> None:
    print("\n| Sweep | MiB announced | MiB used |\n| --- | --- | --- |")
    for flags in HUNGRY:
        sweep = f"sweep {flags} --workers 1 --quiet"
        line = [sys.executable, "-m", "gpu_sllvm", *sweep.split(), "--dry-run"]
        amount, unit = re.findall(r"memory +about (\S+) (\w+)", subprocess.check_output(line, text=True))[0]
        announced = float(amount) * (1024 if unit == "GiB" else 1)
        with tempfile.TemporaryDirectory() as folder:
            used = cost(f"{sweep} -o a.h5", Path(folder)).mebibytes
        print(f"| `{flags}` | {announced:.0f} | {used:.0f} |", flush=True)


def main(words: list[str]) -> None:
    """The word `memory` asks for the second table alone."""
    names = [word for word in words if word in COUNTS]
    wanted = [word for word in words if word not in COUNTS]
    largest = 0.0
    if words != ["memory"]:
        print("| From | Command | CPU seconds | Ratio | Peak MiB |\n| --- | --- | --- | --- | --- |")
        largest = max(growth(name, wanted) for name in names or COUNTS)
    if words in ([], ["memory"]):
        announced_memory()
    if largest > LARGEST_RATIO:
        raise SystemExit(f"a command took {largest:.0f} times as long at ten times the size")


if __name__ == "__main__":
    main(sys.argv[1:])
