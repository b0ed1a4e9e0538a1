// Counter-based random numbers: Philox4x32 (Salmon, Moraes, Dror and Shaw, SC11).
//
// The key is a hash of the seed and a point's physics. These are all the counters in use:
//
//     purpose                        counter
//     a tile's random start          (site / 4, tile, 0, replica)
//     an event of the checkerboard   (event, place in the colour, phase >= 1, replica)
//     seed of an event-driven run    (0 or 1, 2^32 - 1, 0, replica)
#pragma once
#include "words.h"

struct Key {
    u32 low, high;
};

INLINE Key split_key(u64 key) { return {u32(key), u32(key >> 32)}; }

template <class Word>
struct Draw {
    Word word[4];
};

// The generator's published constants. Seven rounds are the fewest that its authors found to pass BigCrush.
constexpr int PHILOX_ROUNDS = 7;
constexpr u32 PHILOX_FACTOR_A = 0xD2511F53u, PHILOX_FACTOR_C = 0xCD9E8D57u;
constexpr u32 PHILOX_KEY_STEP_LOW = 0x9E3779B9u, PHILOX_KEY_STEP_HIGH = 0xBB67AE85u;

// Four random words from the counter (a, b, c, d).
template <class Word>
INLINE Draw<Word> philox(Word a, Word b, Word c, Word d, Key key) {
    UNROLL
    for (int round = 0; round < PHILOX_ROUNDS; round++) {
        Word a_low, a_high, c_low, c_high;
        multiply_wide(a, PHILOX_FACTOR_A, a_low, a_high);
        multiply_wide(c, PHILOX_FACTOR_C, c_low, c_high);
        a = c_high ^ b ^ key.low;
        b = c_low;
        c = a_high ^ d ^ key.high;
        d = a_low;
        key.low += PHILOX_KEY_STEP_LOW;
        key.high += PHILOX_KEY_STEP_HIGH;
    }
    return {{a, b, c, d}};
}

// In [0, 1), from the top 24 bits of a word: as many as a float holds.
template <class Word>
INLINE auto uniform(Word word) {
    return to_float(word >> 8) * 0x1p-24f;
}

// -ln u for a uniform u, to 3e-6. A library logarithm would differ from device to device.
//
//     2^31 u = 2^e (1 + f), with 1 + f between 1 / sqrt(2) and sqrt(2)
//     -ln u  = (31 - e) ln 2 - ln(1 + f)
template <class Word>
INLINE auto exponential(Word word) {
    constexpr u32 MANTISSA_BITS = 23, MANTISSA = (1u << MANTISSA_BITS) - 1;
    constexpr u32 BITS_OF_ROOT_HALF = 0x3F3504F3u; // 1 / sqrt(2) as a float
    constexpr float LN_2 = 0.6931472f;

    const Word scaled_u = (word >> 1) | 1u; // never zero
    const Word bits = bits_of(to_float(scaled_u)) - BITS_OF_ROOT_HALF;
    const Word e = bits >> MANTISSA_BITS;
    const auto f = float_of((bits & MANTISSA) + BITS_OF_ROOT_HALF) - 1.0f;

    // A polynomial fitted to ln(1 + f) / f.
    auto series = f * -0.14319153f + 0.22329019f;
    series = series * f - 0.25472334f;
    series = series * f + 0.3322597f;
    series = series * f - 0.4998506f;
    series = series * f + 1.0000128f;
    return to_float(31u - e) * LN_2 - series * f;
}
