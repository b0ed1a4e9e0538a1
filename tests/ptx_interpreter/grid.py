"""Runs one launch. A register is an array with a value for each thread, and a mask says which threads are at work.

Threads part at branches. Those that stand earliest in the code go first, so that they soon meet again.
"""

import re
from functools import cache

import numpy as np

from ptx_interpreter.arithmetic import PREDICATE, U32, U64, function_of, types_of
from ptx_interpreter.memory import Memory
from ptx_interpreter.program import COLLECTIVES, PtxError

WARP, ALL_LANES = 32, 0xFFFFFFFF
POISON = 0xA5  # in each byte of the registers and the shared memory, until it is written
ATOMICS = {"add": np.add, "xor": np.bitwise_xor}
SHARED_SPACING = 2**20  # between the shared memories of two blocks

function_of, types_of = cache(function_of), cache(types_of)


@cache
def constant(text, kind):
    if text.startswith("0f"):  # the bits of a float
        return np.array([int(text[2:], 16)], U32).view(kind)
    return np.array([int(text.removesuffix("U"), 0) % 2**64], U64).astype(kind)


def as_type(values, kind):
    """The same bits, which are cut or extended if the width differs."""
    if values.dtype is kind:
        return values
    return values.view(kind) if values.itemsize == kind.itemsize else values.astype(kind)


def members(operand):
    """The registers of a vector such as {%r1,%r2}, or the one of a plain operand."""
    return operand.strip("{}").split(",")


class Grid:
    def __init__(self, kernel, blocks, block_size, arguments, memory):
        """`blocks` is their number along x and along y, and `arguments` has a NumPy number for each parameter."""
        self.kernel, self.global_memory = kernel, memory
        self.arguments = dict(zip(kernel.parameters, arguments, strict=True))
        blocks_x, blocks_y = blocks
        self.threads = blocks_x * blocks_y * block_size
        block, thread = np.divmod(np.arange(self.threads, dtype=U32), block_size)
        self.lane = thread % WARP
        self.registers = {
            "%tid.x": thread,
            "%ctaid.x": block % blocks_x,
            "%ctaid.y": block // blocks_x,
            "%nctaid.x": np.full_like(block, blocks_x),
            "%nctaid.y": np.full_like(block, blocks_y),
        }
        self.shared_start = block.astype(U64) * SHARED_SPACING
        self.shared_memory = Memory(
            {start: np.full(kernel.bytes_in["shared"], POISON, np.uint8) for start in set(self.shared_start.tolist())},
        )
        self.next_run = np.zeros(self.threads, int)
        self.returned = len(kernel.runs)  # the next run of a thread that has none
        self.active = np.ones(self.threads, bool)

    def run(self):
        with np.errstate(all="ignore"):  # the threads that are not at work calculate with anything
            while (self.next_run < self.returned).any():
                number, present = self.choose_run()
                self.next_run[present] = number + 1
                for instruction in self.kernel.runs[number]:
                    self.active = present
                    if instruction.guard:
                        self.active = present & self.read(instruction.guard, PREDICATE)
                    getattr(self, f"do_{instruction.name}", self.calculate)(instruction)

    def choose_run(self):
        """The earliest run that some threads can enter, and those threads. A collective waits for its whole warp."""
        for number in sorted(set(self.next_run.tolist()) - {self.returned}):
            present, run = self.next_run == number, self.kernel.runs[number]
            if run and run[0].name in COLLECTIVES:
                present = np.repeat(present.reshape(-1, WARP).all(axis=1), WARP)
            if present.any():
                return number, present
        raise PtxError("some lanes wait at a collective that the rest of their warp never reaches")

    def register(self, name):
        if name not in self.registers:
            kind = self.kernel.registers[name]
            self.registers[name] = np.full(self.threads * kind.itemsize, POISON, np.uint8).view(kind)
        return self.registers[name]

    def read(self, operand, kind):
        if operand in self.registers or operand in self.kernel.registers:
            return as_type(self.register(operand), kind)
        if operand.startswith("!"):
            return ~self.read(operand[1:], kind)
        if operand.startswith("{"):  # two halves, the low one first
            low, high = (self.read(half, U32) for half in members(operand))
            return (high.astype(U64) << 32 | low).view(kind)
        if operand in self.kernel.arrays:
            return np.array([self.kernel.arrays[operand]], kind)
        return constant(operand, kind)

    def write(self, operand, values):
        if operand.startswith("{"):
            low, high = members(operand)
            self.write(low, values.astype(U32))
            self.write(high, (values >> 32).astype(U32))
        elif operand != "_":
            target = self.register(operand)
            np.copyto(target, as_type(values, target.dtype), where=self.active)

    def calculate(self, instruction):
        function = function_of(instruction)
        _, source_types = types_of(instruction)
        result, *sources = instruction.operands
        self.write(result, function(*map(self.read, sources, source_types)))

    def do_bra(self, instruction):
        self.next_run[self.active] = self.kernel.labels[instruction.operands[0]]

    def do_ret(self, _):
        self.next_run[self.active] = self.returned

    def of_active(self, values):
        is_constant = len(values) == 1
        return values.repeat(self.threads)[self.active] if is_constant else values[self.active]

    def locate(self, instruction, operand, size):
        """The memory that [base+offset] lies in, and the address of each thread at work."""
        base, offset = re.fullmatch(r"\[([^+]+)\+?(.*)\]", operand).groups()
        addresses = self.read(base, U64) + constant(offset or "0", U64)
        if (self.of_active(addresses) % size).any():
            raise PtxError(f"a misaligned access in {instruction.text}")
        if "shared" in instruction.modes:
            return self.shared_memory, self.of_active(addresses + self.shared_start)
        return self.global_memory, self.of_active(addresses)

    def do_ld(self, instruction):
        (kind,), (targets, place) = instruction.types, instruction.operands
        if "param" in instruction.modes:
            self.write(targets, np.array([self.arguments[place.strip("[]")]]).view(kind))
            return
        memory, addresses = self.locate(instruction, place, kind.itemsize * len(members(targets)))
        for position, target in enumerate(members(targets)):
            values = np.zeros(self.threads, kind)
            values[self.active] = memory.load(addresses + position * kind.itemsize, kind)
            self.write(target, values)

    def do_st(self, instruction):
        (kind,), (place, sources) = instruction.types, instruction.operands
        memory, addresses = self.locate(instruction, place, kind.itemsize * len(members(sources)))
        for position, source in enumerate(members(sources)):
            memory.store(addresses + position * kind.itemsize, self.of_active(self.read(source, kind)))

    def do_atom(self, instruction):
        """No kernel uses the old value that this returns, so its register keeps the poison."""
        (kind,), (_, place, source) = instruction.types, instruction.operands
        memory, addresses = self.locate(instruction, place, kind.itemsize)
        memory.update(addresses, self.of_active(self.read(source, kind)), ATOMICS[instruction.modes[-1]])

    def check_collective(self, instruction, modes):
        lanes = self.of_active(self.read(instruction.operands[-1], U32))
        if instruction.modes != modes or (lanes != ALL_LANES).any():
            raise PtxError(f"the interpreter does not know {instruction.text}")

    def do_bar(self, instruction):
        self.check_collective(instruction, ("warp", "sync"))  # `choose_run` has already made the lanes meet

    def do_vote(self, instruction):
        self.check_collective(instruction, ("sync", "ballot"))
        result, vote, _ = instruction.operands
        bits = self.read(vote, PREDICATE).astype(bool) << self.lane
        self.write(result, np.repeat(bits.reshape(-1, WARP).sum(axis=1, dtype=U32), WARP))

    def do_shfl(self, instruction):
        """Each lane reads from the one whose number differs in the given bits."""
        self.check_collective(instruction, ("sync", "bfly"))
        results, source, differing_bits, *_ = instruction.operands
        partners = np.arange(self.threads) ^ self.read(differing_bits, U32) % WARP
        offered = np.broadcast_to(self.read(source, U32), self.threads)
        self.write(results.split("|")[0], offered[partners])
