// Counter-based random numbers: Philox4x32 (Salmon, Moraes, Dror and Shaw, SC11).
//
// The key is a hash of the seed and a point's physics. These are all the counters in use:
//
//     purpose                        counter
//     a tile's random start          (site / 4, tile, 0, replica)
//     two events of the checkerboard (event / 2, place in the colour, phase >= 1, replica)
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

// The random bits of one event of the checkerboard. An even event has the first two words of its draw, and the
// odd event after it has the other two.
template <class Word>
struct Chance {
    Word first, second;
};

INLINE Chance<u32> chance_of(u32 event, u32 place, u32 phase, u32 replica, Key key) {
    const Draw<u32> draw = philox<u32>(event / 2, place, phase, replica, key);
    if (event % 2 == 0) return {draw.word[0], draw.word[1]};
    return {draw.word[2], draw.word[3]};
}

// A third number of 24 bits, from the low ends of the two words. It is independent of either word, and of the
// top 20 bits of both together.
template <class Word>
INLINE Word spare_fraction(Chance<Word> chance) {
    return ((chance.first << 12) ^ chance.second) & ((1u << FRACTION_BITS) - 1);
}

// In [0, 1), from the top 24 bits of a word: as many as a float holds.
template <class Word>
INLINE auto uniform(Word word) {
    return to_float(word >> 8) * 0x1p-24f;
}

constexpr u32 MANTISSA_BITS = 23;
constexpr float LN_2 = 0.6931472f;

// The bits of the float 2^31 u, for a uniform u that is never zero.
template <class Word>
INLINE Word bits_of_scaled_uniform(Word word) {
    return bits_of(to_float((word >> 1) | 1u));
}

// -ln u for a uniform u, to 3e-6. A library logarithm would differ from device to device.
//
//     2^31 u = 2^e (1 + f), with 1 + f between 1 / sqrt(2) and sqrt(2)
//     -ln u  = (31 - e) ln 2 - ln(1 + f)
template <class Word>
INLINE auto exponential(Word word) {
    constexpr u32 MANTISSA = (1u << MANTISSA_BITS) - 1;
    constexpr u32 BITS_OF_ROOT_HALF = 0x3F3504F3u; // 1 / sqrt(2) as a float

    const Word bits = bits_of_scaled_uniform(word) - BITS_OF_ROOT_HALF;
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

// Between 0.002 and 0.07 below exponential(word), and far cheaper. Read as an integer, the bits of a float x are
// 2^23 (127 + log2 x - d), where d lies between 0 and 0.0861.
template <class Word>
INLINE auto below_exponential(Word word) {
    constexpr float EXPONENT_BIAS = 127, ABOVE_ANY_D = 0.09f;
    constexpr float AT_ZERO = (31 + EXPONENT_BIAS - ABOVE_ANY_D) * LN_2, SLOPE = LN_2 / (1 << MANTISSA_BITS);
    return AT_ZERO - to_float(bits_of_scaled_uniform(word)) * SLOPE;
}
