"""From the text of PTX to kernels."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

LETTERS = {"b": "uint", "u": "uint", "s": "int", "f": "float"}
TYPES = {
    f"{letter}{bits}": np.dtype(f"{kind}{bits}")
    for letter, kind in LETTERS.items()
    for bits in (8, 16, 32, 64)
    if kind != "float" or bits >= 32
}
TYPES["pred"] = np.dtype(bool)
COLLECTIVES = {"vote", "shfl", "bar"}  # all the lanes of a warp execute these together
JUMPS = {"bra", "ret"}


class PtxError(Exception):
    """The code did what a GPU forbids, or what this interpreter does not know."""


@dataclass(frozen=True, eq=False)
class Instruction:
    """`@!%p1 mul.wide.u32 %rd1, %r2, 4` has the guard !%p1, the name mul, the mode wide, and the type u32."""

    text: str
    guard: str | None
    name: str
    modes: tuple[str, ...]
    types: tuple[np.dtype, ...]
    operands: tuple[str, ...]


@dataclass
class Kernel:
    parameters: dict[str, np.dtype]
    registers: dict[str, np.dtype] = field(default_factory=dict)
    arrays: dict[str, int] = field(default_factory=dict)  # the address of each, in shared or in local memory
    bytes_in: Counter[str] = field(default_factory=Counter)  # those two spaces
    # Threads enter a run only at its start, and leave only at its end. A collective is always at a start.
    runs: list[list[Instruction]] = field(default_factory=lambda: [[]])
    labels: dict[str, int] = field(default_factory=dict)  # the run that each stands before

    def declare_registers(self, type_name, names):
        for name in names.replace(" ", "").split(","):
            prefix, _, count = name.rstrip(">").partition("<")  # %r<3> stands for %r0, %r1 and %r2
            members = [f"{prefix}{number}" for number in range(int(count))] if count else [name]
            self.registers.update(dict.fromkeys(members, TYPES[type_name]))

    def declare_array(self, space, alignment, name, size):
        padding = -self.bytes_in[space] % int(alignment)
        self.arrays[name] = self.bytes_in[space] + padding
        self.bytes_in[space] = self.arrays[name] + int(size)

    def begin_run(self):
        if self.runs[-1]:
            self.runs.append([])

    def add_label(self, label):
        self.begin_run()
        self.labels[label] = len(self.runs) - 1

    def add(self, instruction):
        if instruction.name in COLLECTIVES:
            self.begin_run()
        self.runs[-1].append(instruction)
        if instruction.name in JUMPS:
            self.begin_run()


def read_instruction(text):
    guard, opcode, operands = re.fullmatch(r"(?:@(\S+)\s+)?(\S+)\s*(.*)", text, re.DOTALL).groups()
    name, *suffixes = opcode.split(".")
    return Instruction(
        text,
        guard,
        name,
        modes=tuple(suffix for suffix in suffixes if suffix not in TYPES),
        types=tuple(TYPES[suffix] for suffix in suffixes if suffix in TYPES),
        operands=tuple(re.findall(r"\{.*?\}|[^,]+", re.sub(r"\s", "", operands))),
    )


def read_kernel(parameters, body):
    kernel = Kernel({name: TYPES[kind] for kind, name in re.findall(r"\.param \.(\w+) .*?(\w+)\s*(?:,|$)", parameters)})
    for statement in body.split(";"):
        statement = statement.lstrip("{} \t\n")  # braces of their own only limit the scope of a name
        while label := re.match(r"([$\w]+):[{}\s]*", statement):
            kernel.add_label(label[1])
            statement = statement[label.end() :]
        if declared := re.fullmatch(r"\.reg\s+\.(\w+)\s+(.*)", statement):
            kernel.declare_registers(*declared.groups())
        elif declared := re.fullmatch(r"\.(shared|local) \.align (\d+) \.b8\s+(\w+)\[(\d+)\]", statement):
            kernel.declare_array(*declared.groups())
        elif statement and not statement.startswith(".pragma"):
            kernel.add(read_instruction(statement.strip()))
    return kernel


def read_kernels(ptx):
    """Each kernel of a module, by name."""
    without_comments = re.sub(r"//.*", "", ptx)
    kernels = {}
    for entry in without_comments.split(".visible .entry ")[1:]:
        name, parameters, body = re.match(r"(\w+)\((.*?)\).*?\{(.*)\}", entry, re.DOTALL).groups()
        kernels[name] = read_kernel(parameters, body)
    return kernels
