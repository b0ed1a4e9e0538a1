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

template <class Word>
struct Draw {
    Word word[4];
};

// Seven rounds are the fewest that its authors found to pass BigCrush.
template <class Word, int Rounds = 7>
INLINE Draw<Word> philox(Word a, Word b, Word c, Word d, Key key) {
    UNROLL
    for (int round = 0; round < Rounds; round++) {
        Word a_low, a_high, c_low, c_high;
        multiply_wide(a, 0xD2511F53u, a_low, a_high);
        multiply_wide(c, 0xCD9E8D57u, c_low, c_high);
        a = c_high ^ b ^ key.low;
        b = c_low;
        c = a_high ^ d ^ key.high;
        d = a_low;
        key.low += 0x9E3779B9u;
        key.high += 0xBB67AE85u;
    }
    return {{a, b, c, d}};
}

// In [0, 1), in steps of 2^-24.
template <class Word>
INLINE auto uniform(Word word) {
    return to_float(word >> 8) * 0x1p-24f;
}

// -ln u for a uniform u, to 3e-6. A library logarithm would differ from device to device.
template <class Word>
INLINE auto exponential(Word word) {
    // 2^31 u = 2^e (1 + f), with 1 + f between 1 / sqrt(2) and sqrt(2).
    const Word bits = bits_of(to_float(word >> 1 | 1u)) - 0x3F3504F3u;
    const auto f = float_of((bits & 0x007FFFFFu) + 0x3F3504F3u) - 1.0f;
    auto series = f * -0.14319153f + 0.22329019f;
    series = series * f - 0.25472334f;
    series = series * f + 0.3322597f;
    series = series * f - 0.4998506f;
    series = series * f + 1.0000128f;
    return to_float(31u - (bits >> 23)) * 0.6931472f - series * f;
}
