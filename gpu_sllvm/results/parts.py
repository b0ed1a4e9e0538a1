"""The immutable parts that lie beside the output while a sweep runs.

A part is one block as a NumPy archive. Its checksums expose damage, and it holds no pickles.
"""

import hashlib
import json
import uuid
import zipfile
from collections.abc import Container
from pathlib import Path

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.task import Block, Origin
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.results.files import replacing

EARLIER_RESULT = "earlier.h5"  # in the folder: the finished file that the sweep is adding to


class DamagedPartError(RunError):
    pass


def identity(point: Point, sampling: Sampling) -> str:
    """Equal for parts that belong together, whatever their replicas and however far they were run."""
    how_it_runs = (point.method, point.value("window"), point.value("population_limit"))
    recorded: tuple[object, ...] = (sampling.waiting, sampling.snapshots, sampling.correlations, sampling.patch)
    if sampling.profile:  # the parts of runs without one keep their names
        recorded += (sampling.profile,)
    text = repr((point.stream_key(), *how_it_runs, recorded))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def parts_folder(output: Path) -> Path:
    target = output.resolve()
    return target.with_name(f"{target.name}.parts")


def list_parts(folder: Path) -> dict[str, list[Path]]:
    """By identity, and then in the order of their first replicas."""
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("*-*-*.npz")):
        found.setdefault(path.name.split("-")[0], []).append(path)
    return found


def clear(folder: Path) -> None:
    """Removes all that a sweep has saved there."""
    for paths in list_parts(folder).values():
        for path in paths:
            path.unlink()
    (folder / EARLIER_RESULT).unlink(missing_ok=True)


def _narrowed(values: Array) -> Array:
    fits = values.dtype.kind == "i" and values.max(initial=0) <= np.iinfo(np.int32).max
    return values.astype(np.int32) if fits else values


def _widened(values: Array) -> Array:
    return values.astype(np.int64) if values.dtype.kind == "i" else values


def write_part(folder: Path, identity: str, block: Block) -> Path:
    header = {
        "identity": identity,
        "replicas": [block.replicas.start, block.replicas.stop],
        "time": block.time,
        "samples_seen": block.samples_seen,
        "origins": sorted(block.origins),
    }
    arrays = {"header": np.array(json.dumps(header)), "times": block.times}
    for name, values in block.records.items():
        arrays[f"records/{name}"] = _narrowed(values)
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


def read_part(path: Path, only_records: Container[str] | None = None) -> Block:
    """With `only_records`, the other records, the states and the snapshots are left out."""
    is_whole = only_records is None
    with path.open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as part:
                header = json.loads(str(part["header"]))
                names = [name.removeprefix("records/") for name in part if name.startswith("records/")]
                wanted = [name for name in names if only_records is None or name in only_records]
                has_states = is_whole and "states" in part
                return Block(
                    replicas=range(*header["replicas"]),
                    times=part["times"],
                    time=header["time"],
                    samples_seen=header["samples_seen"],
                    records={name: _widened(part[f"records/{name}"]) for name in wanted},
                    origins=frozenset(Origin(*origin) for origin in header["origins"]),
                    states=split_states(part["states"], part["state_lengths"]) if has_states else None,
                    snapshots=part.get("snapshots") if is_whole else None,
                )
        except MemoryError:
            raise
        except Exception as error:  # damage can surface as nearly any error of zipfile's or NumPy's
            raise DamagedPartError(f"the part {path} is damaged ({error})") from None
