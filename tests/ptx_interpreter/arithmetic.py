"""The instructions that only calculate, as functions of NumPy arrays with a value for each thread."""

import operator

import numpy as np

from ptx_interpreter.program import TYPES, PtxError

U32, U64, PREDICATE = TYPES["u32"], TYPES["u64"], TYPES["pred"]
SMALLEST_NORMAL = np.finfo(np.float32).tiny
COMPARISONS = {name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}


def twice_as_wide(kind):
    return np.dtype(f"{kind.kind}{2 * kind.itemsize}")


def flush_to_zero(values):
    """The mode ftz takes subnormal floats for zero."""
    return values * (abs(values) >= SMALLEST_NORMAL) if values.dtype.kind == "f" else values


def shift_of(values, distance):
    """A shift by more than the width is one by the width."""
    return np.minimum(distance, 8 * values.itemsize).astype(values.dtype)


def multiply(modes, first, second):
    if "wide" in modes:
        return first.astype(twice_as_wide(first.dtype)) * second
    if "hi" in modes:
        return multiply(["wide"], first, second) >> 8 * first.itemsize
    return first * second


def divide(modes, dividend, divisor):
    if dividend.dtype.kind == "i" or "approx" in modes or "full" in modes:
        raise PtxError("only unsigned and exactly rounded division are known")
    return dividend / divisor if dividend.dtype.kind == "f" else dividend // divisor


def compare(modes, first, second):
    """A comparison with NaN is false, unless its name ends in u for unordered."""
    name = modes[0]
    holds = COMPARISONS[name.removesuffix("u")](first, second)
    if first.dtype.kind != "f":
        return holds
    return np.where(np.isnan(first) | np.isnan(second), name.endswith("u"), holds)


def funnel_shift(modes, low, high, distance):
    both = high.astype(U64) << 32 | low
    distance = distance % 32 if "wrap" in modes else np.minimum(distance, 32)
    return both << distance >> 32 if "l" in modes else both >> distance


def permute_bytes(modes, low, high, selectors):
    """Each nibble of the selectors picks one of the eight bytes. Its top bit asks for that byte's sign instead."""
    if modes:
        raise PtxError(f"prmt.{modes[0]} is not known")
    both, result = high.astype(U64) << 32 | low, 0
    for place in range(4):
        selector = selectors >> 4 * place
        byte = both >> 8 * (selector & 7) & 0xFF
        result = result | np.where(selector & 8, (byte >> 7) * 0xFF, byte) << 8 * place
    return result


def low_bits(kind, length):
    one = np.ones(1, kind)
    return (one << shift_of(one, length)) - one


def insert_field(_, bits, into, position, length):
    position = shift_of(into, position)
    field = low_bits(into.dtype, length) << position
    return into & ~field | bits << position & field


def extract_field(_, word, position, length):
    if word.dtype.kind == "i":
        raise PtxError("only unsigned bit fields are known")
    return word >> shift_of(word, position) & low_bits(word.dtype, length)


def without_modes(function):
    return lambda _, *operands: function(*operands)


# Each takes the instruction's modes, and then its sources.
OPERATIONS = {
    "mov": without_modes(np.asarray),
    "cvta": without_modes(np.asarray),  # a global address is also a generic one
    "cvt": without_modes(np.asarray),  # the result's type does the converting
    "add": without_modes(np.add),
    "sub": without_modes(np.subtract),
    "neg": without_modes(np.negative),
    "abs": without_modes(np.abs),
    "min": without_modes(np.fmin),
    "max": without_modes(np.fmax),
    "rem": without_modes(np.fmod),
    "and": without_modes(np.bitwise_and),
    "or": without_modes(np.bitwise_or),
    "xor": without_modes(np.bitwise_xor),
    "not": without_modes(np.invert),
    "popc": without_modes(np.bitwise_count),
    "shl": lambda _, word, distance: word << shift_of(word, distance),
    "shr": lambda _, word, distance: word >> shift_of(word, distance),
    "selp": lambda _, yes, no, condition: np.where(condition, yes, no),
    "mad": lambda modes, first, second, third: multiply(modes, first, second) + third,
    "fma": lambda _, first, second, third: first.astype(float) * second + third,  # the product is exact in 53 bits
    "mul": multiply,
    "div": divide,
    "setp": compare,
    "shf": funnel_shift,
    "prmt": permute_bytes,
    "bfi": insert_field,
    "bfe": extract_field,
}


def types_of(instruction):
    """The type of the result, and those of the sources. Mostly all are the instruction's own."""
    name, kind = instruction.name, instruction.types[-1]
    if name == "cvt":
        return instruction.types[0], [kind]
    if "wide" in instruction.modes:
        return twice_as_wide(kind), [kind, kind, twice_as_wide(kind)]
    results = {"setp": PREDICATE, "popc": U32}
    sources = {
        "shl": [kind, U32],
        "shr": [kind, U32],
        "selp": [kind, kind, PREDICATE],
        "bfe": [kind, U32, U32],
        "bfi": [kind, kind, U32, U32],
    }
    return results.get(name, kind), sources.get(name, [kind, kind, kind])


def function_of(instruction):
    """What an instruction makes of its sources."""
    if instruction.name not in OPERATIONS or {"rz", "rm", "rp", "rni", "rmi", "rpi", "sat", "cc"} & {
        *instruction.modes,
    }:
        raise PtxError(f"the interpreter does not know {instruction.text}")
    operation, modes = OPERATIONS[instruction.name], instruction.modes
    result_type, _ = types_of(instruction)

    def plain(*sources):
        return operation(modes, *sources).astype(result_type, copy=False)

    def flushing(*sources):
        return flush_to_zero(plain(*map(flush_to_zero, sources)))

    return flushing if "ftz" in modes else plain
