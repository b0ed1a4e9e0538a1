"""Renews every known answer, after a change that was meant to alter the bits of a run.

    python experiments/engine/renew_known_answers.py

Build the kernels first, and raise STREAM_VERSION with it. This finds the knife edges again, and replaces each outdated
digest in the source. A digest is that of the method's plainest back end, and the CPU has to agree with it.
"""

import json
from pathlib import Path

import numpy as np

import gpu_sllvm
from gpu_sllvm.engines import known_answers
from gpu_sllvm.engines.checkerboard import knife_edges
from gpu_sllvm.engines.checkerboard.cpu import CpuTiles
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.engines.protocol import Device, task_of
from gpu_sllvm.models.common.point import KnownAnswer

# An error in the last bit of the logarithm alone changes about one phase in ten.
PHASES = 3 * knife_edges.PHASES_PER_SAMPLE
SLOWEST_DEATH, FASTEST_DEATH = 0.008, 0.016  # these give about every second tile an event in a phase


def edge_of_next_phase(tiles: Tiles, deaths: list[float]) -> float:
    """Bisects for two neighbouring rates with different outcomes, and runs the phase with one of them."""
    before = tiles.lattices.copy()

    def outcome(bits: int) -> bytes:
        tiles.lattices[...] = before
        phase = knife_edges.phases_of([*deaths, as_float(bits)], tiles)[-1:]
        phase["row"] = -1
        tiles.run(phase)
        return tiles.lattices.tobytes()

    below, above = np.array([SLOWEST_DEATH, FASTEST_DEATH], np.float32).view(np.uint32).tolist()
    slowest = outcome(below)
    assert outcome(above) != slowest
    while above - below > 1:
        middle = (below + above) // 2
        if outcome(middle) == slowest:
            below = middle
        else:
            above = middle
    # A wrong bit moves the edge up or down, so the two sides take turns.
    chosen = above if len(deaths) % 2 else below
    outcome(chosen)
    return as_float(chosen)


def as_float(bits: int) -> float:
    """With the fewest digits that give this float32 back."""
    return float(str(np.uint32(bits).view(np.float32)))


def agreed_digest(case: KnownAnswer) -> str:
    plainest = method_of(case.point).backends[-1]
    found = {known_answers.digest(case, Device(backend)) for backend in (plainest, "cpu")}
    if len(found) > 1:
        raise SystemExit(f"the {plainest} and the cpu back end disagree on {case.point}")
    return found.pop()


def renew_knife_edges() -> None:
    lines = []
    for dim, hopping in knife_edges.SIZES:
        tiles = CpuTiles(task_of(knife_edges.case_of(dim, hopping, [], "")), Device("cpu"))
        knife_edges.scatter_in_thirds(tiles)
        deaths: list[float] = []
        for _ in range(PHASES):
            deaths.append(edge_of_next_phase(tiles, deaths))
        entry = {"digest": agreed_digest(knife_edges.case_of(dim, hopping, deaths, "")), "deaths": deaths}
        lines.append(f'"{knife_edges.name_of(dim, hopping)}": {json.dumps(entry)}')
    knife_edges.FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def replace_in_source(old: str, new: str) -> None:
    for path in Path(gpu_sllvm.__file__).parent.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        if f'"{old}"' in text:
            path.write_text(text.replace(f'"{old}"', f'"{new}"'), encoding="utf-8")


def main() -> None:
    renew_knife_edges()
    print(f"wrote {knife_edges.FILE}")
    for name, case in known_answers.cases().items():
        digest = agreed_digest(case)
        if digest != case.digest:
            replace_in_source(case.digest, digest)
            print(f"{name}: {case.digest} has become {digest}")


if __name__ == "__main__":
    main()
