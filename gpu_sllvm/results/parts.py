"""The immutable parts that lie beside the output while a sweep runs.

A part is one block as a NumPy archive. Its checksums expose damage, and it holds no pickles.
"""

import hashlib
import json
import uuid
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.task import Block, Origin
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.results.files import replacing


class DamagedPartError(RunError):
    pass


def identity(point: Point, sampling: Sampling) -> str:
    """Equal for parts that belong together, whatever their replicas and however far they were run."""
    how_it_runs = (point.method, point.value("window"), point.value("population_limit"))
    recorded = (sampling.waiting, sampling.snapshots, sampling.correlations, sampling.patch)
    text = repr((point.stream_key(), *how_it_runs, recorded))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def parts_folder(output: Path) -> Path:
    return output.with_name(output.name + ".parts")


def part_paths(folder: Path, identity: str = "") -> Iterator[Path]:
    """By point, and then by first replica."""
    return iter(sorted(folder.glob(f"{identity}*.npz")))


def _narrowed(values: Array) -> Array:
    fits = values.dtype.kind == "i" and values.max(initial=0) < 2**31
    return values.astype(np.int32) if fits else values


def write_part(folder: Path, identity: str, block: Block) -> Path:
    header = {
        "identity": identity,
        "replicas": [block.replicas.start, block.replicas.stop],
        "time": block.time,
        "samples_seen": block.samples_seen,
        "origins": sorted(block.origins),
    }
    arrays = {"header": np.array(json.dumps(header)), "times": block.times}
    arrays |= {f"records/{name}": _narrowed(values) for name, values in block.records.items()}
    if block.states is not None:
        arrays["state_lengths"] = np.array([len(state) for state in block.states])
        arrays["states"] = np.frombuffer(b"".join(block.states), dtype=np.uint8)
    if block.snapshots is not None:
        arrays["snapshots"] = block.snapshots
    path = folder / f"{identity}-{block.replicas.start:010}-{uuid.uuid4().hex[:8]}.npz"
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)
    return path


def split_states(joined: Array, lengths: Array) -> list[bytes]:
    return [piece.tobytes() for piece in np.split(joined, np.cumsum(lengths)[:-1])]


def read_part(path: Path, *, states: bool = True) -> Block:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as part:
            header = json.loads(str(part["header"]))
            records = {name.removeprefix("records/"): part[name] for name in part if name.startswith("records/")}
            return Block(
                range(*header["replicas"]),
                part["times"],
                header["time"],
                header["samples_seen"],
                {
                    name: values.astype(np.int64 if values.dtype.kind == "i" else float)
                    for name, values in records.items()
                },
                frozenset(Origin(*origin) for origin in header["origins"]),
                split_states(part["states"], part["state_lengths"]) if states and "states" in part else None,
                part.get("snapshots"),
            )
    except (FileNotFoundError, PermissionError, MemoryError):
        raise
    except Exception as error:  # damage can surface as nearly any error of zipfile's or NumPy's
        raise DamagedPartError(f"the part {path} is damaged ({error})") from None
