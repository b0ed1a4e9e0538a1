"""kernels/random.h in NumPy, to the bit."""

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.arrays import Array

WORD = 0xFFFFFFFF
LOG_SERIES = (-0.14319153, 0.22329019, -0.25472334, 0.3322597, -0.4998506, 1.0000128)


def philox(counter: tuple[ArrayLike, ...], key: int, rounds: int = 7) -> list[Array]:
    a, b, c, d = np.broadcast_arrays(*(np.asarray(word, dtype=np.uint64) for word in counter))
    low, high = key & WORD, key >> 32
    for _ in range(rounds):
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = second >> 32 ^ b ^ low, second & WORD, first >> 32 ^ d ^ high, first & WORD
        low, high = (low + 0x9E3779B9) & WORD, (high + 0xBB67AE85) & WORD
    return [word.astype(np.uint32) for word in (a, b, c, d)]


def uniform(words: Array) -> Array:
    return np.asarray((words >> 8).astype(np.float32) * np.float32(2**-24))


def exponential(words: Array) -> Array:
    """−ln u, from 2³¹ u = 2^e (1 + f) and a polynomial in f, all in single precision."""
    root_half = 0x3F3504F3
    bits = (words >> 1 | 1).astype(np.float32).view(np.uint32) - root_half
    f = ((bits & 0x007FFFFF) + root_half).view(np.float32) - np.float32(1)
    series = np.zeros_like(f)
    for coefficient in LOG_SERIES:
        series = series * f + np.float32(coefficient)
    return np.asarray((31 - (bits >> 23)).astype(np.float32) * np.float32(0.6931472) - series * f)
