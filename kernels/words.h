// Operations on one 32-bit word. checkerboard/cpu/lanes.h has the same on vectors, so the tile step serves both.
// No standard header is included: NVRTC has none.
#pragma once

#ifdef __CUDACC__
#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#else
#define INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 64")
#endif

using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

#ifdef __CUDACC__
INLINE u32 count_bits(u32 word) { return __popc(word); }
INLINE u32 count_bits(u64 word) { return __popcll(word); }
INLINE u32 bits_of(float x) { return __float_as_uint(x); }
INLINE float float_of(u32 bits) { return __uint_as_float(bits); }
INLINE void clear_atomically(u64* word, u64 bits) { atomicAnd(word, ~bits); }
#else
INLINE u32 count_bits(u32 word) { return __builtin_popcount(word); }
INLINE u32 count_bits(u64 word) { return __builtin_popcountll(word); }
INLINE u32 bits_of(float x) { return __builtin_bit_cast(u32, x); }
INLINE float float_of(u32 bits) { return __builtin_bit_cast(float, bits); }
INLINE void clear_atomically(u64* word, u64 bits) { __atomic_fetch_and(word, ~bits, __ATOMIC_RELAXED); }
#endif

INLINE u32 count_bits(u32 low, u32 high) { return count_bits(low) + count_bits(high); }

// The word is read as a signed number.
INLINE float to_float(u32 word) { return float(int(word)); }

INLINE void multiply_wide(u32 word, u32 factor, u32& low, u32& high) {
    const u64 product = u64(word) * factor;
    low = u32(product);
    high = u32(product >> 32);
}

constexpr u32 FRACTION_BITS = 24;

// Of the n set bits in two words, keeps only the one that has floor(n * fraction / 2^24) others below it.
// The fraction is below 2^24.
INLINE void keep_one_bit(u32& low, u32& high, u32 fraction) {
    u32 rank = (fraction * count_bits(low, high)) >> FRACTION_BITS;
    const bool is_high = rank >= count_bits(low);
    if (is_high) rank -= count_bits(low);
    const u32 word = is_high ? high : low;

    // Bisection for the highest bit that has at most `rank` set bits below it.
    u32 bit = 1;
    UNROLL
    for (u32 width = 16; width > 0; width /= 2) {
        const u32 higher = bit << width;
        if (count_bits(word & (higher - 1)) <= rank) bit = higher;
    }
    low = is_high ? 0 : low & bit;
    high = is_high ? high & bit : 0;
}
