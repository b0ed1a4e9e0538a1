"""kernels/random.h in NumPy, to the bit."""

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.arrays import Array

WORD = 0xFFFFFFFF
FACTOR_A, FACTOR_C = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
KEY_STEP_LOW, KEY_STEP_HIGH = 0x9E3779B9, 0xBB67AE85

FRACTION_BITS = 24
MANTISSA_BITS = 23
BITS_OF_ROOT_HALF = 0x3F3504F3  # 1 / √2 as a float32
LN_2 = np.float32(0.6931472)
LOG_SERIES = (-0.14319153, 0.22329019, -0.25472334, 0.3322597, -0.4998506, 1.0000128)  # fitted to ln(1 + f) / f


def philox(counter: tuple[ArrayLike, ...], key: int, rounds: int = 7) -> list[Array]:
    """Four random words from the four words of a counter, which are broadcast against each other."""
    a, b, c, d = np.broadcast_arrays(*(np.asarray(word, dtype=np.uint64) for word in counter))
    key_low, key_high = key & WORD, key >> 32
    for _ in range(rounds):
        a_product, c_product = a * FACTOR_A, c * FACTOR_C
        a = (c_product >> 32) ^ b ^ key_low
        b = c_product & WORD
        c = (a_product >> 32) ^ d ^ key_high
        d = a_product & WORD
        key_low = (key_low + KEY_STEP_LOW) & WORD
        key_high = (key_high + KEY_STEP_HIGH) & WORD
    return [word.astype(np.uint32) for word in (a, b, c, d)]


def chance_of(event: int, place: ArrayLike, phase: int, replica: ArrayLike, key: int) -> list[Array]:
    """The two random words of an event. A draw serves an even event and the odd one after it."""
    draw = philox((event // 2, place, phase, replica), key)
    return draw[2:] if event % 2 else draw[:2]


def spare_fraction(first: Array, second: Array) -> Array:
    """A third number of 24 bits, from the low ends of an event's two words."""
    return np.asarray(((first << 12) ^ second) & (2**FRACTION_BITS - 1))


def uniform(words: Array) -> Array:
    """In [0, 1), from the top 24 bits of each word."""
    return np.asarray((words >> 8).astype(np.float32) * np.float32(2**-24))


def exponential(words: Array) -> Array:
    """−ln u = (31 − e) ln 2 − ln(1 + f), where 2³¹ u = 2^e (1 + f). All is in single precision."""
    scaled_uniform = ((words >> 1) | 1).astype(np.float32)
    bits = scaled_uniform.view(np.uint32) - BITS_OF_ROOT_HALF
    e, mantissa = np.divmod(bits, 2**MANTISSA_BITS)
    f = (mantissa + BITS_OF_ROOT_HALF).view(np.float32) - np.float32(1)
    series = np.zeros_like(f)
    for coefficient in LOG_SERIES:
        series = series * f + np.float32(coefficient)
    return np.asarray((31 - e).astype(np.float32) * LN_2 - series * f)
