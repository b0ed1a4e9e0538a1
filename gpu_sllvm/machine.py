"""How much of the machine this process may use. A job's own limits are often far below the hardware's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

CGROUPS_OF_THIS_PROCESS = Path("/proc/self/cgroup")
CGROUP_ROOT = Path("/sys/fs/cgroup")
MIB = 2**20


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and all those above it, since the limit of each applies."""
    try:
        lines = CGROUPS_OF_THIS_PROCESS.read_text().splitlines()
    except OSError:
        lines = ["0::/"]
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers == "":  # version 2 has one tree for all controllers
            tree = CGROUP_ROOT
        elif controller in controllers.split(","):
            tree = CGROUP_ROOT / controller
        else:
            continue
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            yield tree / level


def _numbers_in(*files: Path) -> list[int]:
    """None of them if a file is absent, or if it says "max" or -1 for no limit."""
    try:
        numbers = [int(word) for file in files for word in file.read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(number > 0 for number in numbers) else []


def _from_environment(name: str) -> list[int]:
    value = os.environ.get(name, "")
    return [int(value)] if value.isdecimal() and int(value) > 0 else []


def usable_threads() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroup_folders("cpu"):
        allowance = _numbers_in(folder / "cpu.max")
        allowance = allowance or _numbers_in(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
        if len(allowance) == 2:
            quota, period = allowance
            limits.append(math.ceil(quota / period))
    limits += _from_environment("SLURM_CPUS_PER_TASK")  # not every cluster binds a job to its cores
    return min(limits)


def usable_memory() -> int:
    """In bytes, with what this process holds already."""
    limits = [psutil.virtual_memory().available + psutil.Process().memory_info().rss]
    for folder in _cgroup_folders("memory"):
        limits += _numbers_in(folder / "memory.max") + _numbers_in(folder / "memory.limit_in_bytes")
    limits += [MIB * limit for limit in _from_environment("SLURM_MEM_PER_NODE")]
    return int(min(limits))


def free_address_space() -> float:
    """The bytes that `ulimit -v` and `ulimit -d` still allow. They count what is reserved, even if it is never used."""
    free = math.inf
    with suppress(ImportError):  # Windows has no such limits
        import resource

        in_use = psutil.Process().memory_info()
        for kind, used in ((resource.RLIMIT_AS, in_use.vms), (resource.RLIMIT_DATA, getattr(in_use, "data", 0))):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                free = min(free, limit - used)
    return free
