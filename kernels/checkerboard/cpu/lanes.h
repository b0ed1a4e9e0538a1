// The operations of words.h on vectors. The compiler's target decides the width: this is built once for each.
#pragma once
#include "../../words.h"
#include <cstring>

#if defined(__AVX512BW__)
constexpr int LANES = 16;
#elif defined(__AVX2__)
constexpr int LANES = 8;
#else
constexpr int LANES = 4;
#endif

using Words = u32 __attribute__((vector_size(4 * LANES)));
using Flags = int __attribute__((vector_size(4 * LANES))); // what a comparison gives: 0 or -1
using Reals = float __attribute__((vector_size(4 * LANES)));

INLINE Words bits_of(Reals x) { return Words(x); }
INLINE Reals float_of(Words bits) { return Reals(bits); }
INLINE Reals to_float(Words words) { return __builtin_convertvector(Flags(words), Reals); }
INLINE Words splice(u32 mask, Words masked, Words others) { return others ^ ((masked ^ others) & mask); }

INLINE Reals value_at(const float* values, Words indices) {
    Reals found{};
    UNROLL
    for (int lane = 0; lane < LANES; lane++) found[lane] = values[indices[lane]];
    return found;
}

INLINE Words load_lanes(const u32* from) {
    Words words;
    std::memcpy(&words, from, sizeof words);
    return words;
}
INLINE void store_lanes(u32* to, Words words) { std::memcpy(to, &words, sizeof words); }

// For each set of lanes, an order to gather by. It packs the set to the front, and the other lanes to the back,
// the first of them last.
template <int Width>
struct PackingOrders {
    u8 lanes[1 << Width][Width] = {};
    constexpr PackingOrders() {
        for (int set = 0; set < (1 << Width); set++) {
            int front = 0, back = Width - 1;
            for (int lane = 0; lane < Width; lane++) {
                if ((set >> lane) & 1)
                    lanes[set][front++] = u8(lane);
                else
                    lanes[set][back--] = u8(lane);
            }
        }
    }
};

#if defined(__AVX2__)
#include "bits_x86.h"
#else
#include "lanes_portable.h"
#endif
