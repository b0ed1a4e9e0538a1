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
INLINE void flip_atomically(u64* word, u64 bits) { atomicXor(word, bits); }
#else
INLINE u32 count_bits(u32 word) { return __builtin_popcount(word); }
INLINE u32 count_bits(u64 word) { return __builtin_popcountll(word); }
INLINE u32 bits_of(float x) { return __builtin_bit_cast(u32, x); }
INLINE float float_of(u32 bits) { return __builtin_bit_cast(float, bits); }
INLINE void flip_atomically(u64* word, u64 bits) { __atomic_fetch_xor(word, bits, __ATOMIC_RELAXED); }
#endif

INLINE u32 count_bits(u32 low, u32 high) { return count_bits(low) + count_bits(high); }

// The word is read as a signed number.
INLINE float to_float(u32 word) { return float(int(word)); }

INLINE float value_at(const float* values, u32 index) { return values[index]; }

INLINE void multiply_wide(u32 word, u32 factor, u32& low, u32& high) {
    u64 product = u64(word) * factor;
#ifdef __CUDA_ARCH__ // from the line above, NVRTC makes a product of 64 bits by 64
    asm("mul.wide.u32 %0, %1, %2;" : "=l"(product) : "r"(word), "r"(factor));
#endif
    low = u32(product);
    high = u32(product >> 32);
}

// The bits of `masked` where the mask is set, and those of `others` elsewhere.
INLINE u32 splice(u32 mask, u32 masked, u32 others) {
    u32 differences = masked ^ others;
    asm("" : "+r"(differences)); // keeps this form, which is one instruction on a GPU
    return others ^ (differences & mask);
}

constexpr u32 FRACTION_BITS = 24;

// Of the n set bits in two words, keeps only the one that has floor(n * fraction / 2^24) others below it.
// The fraction is below 2^24. If no bit is set, the result means nothing.
INLINE void keep_one_bit(u32& low, u32& high, u32 fraction) {
    u32 rank = (fraction * count_bits(low, high)) >> FRACTION_BITS;
    const bool is_high = rank >= count_bits(low);
    if (is_high) rank -= count_bits(low);
    const u32 word = is_high ? high : low;

    // Bisection for the most bits that can drop off the top while the chosen one stays. Multiplying by 2^k drops
    // k bits, and costs a GPU less than a shift.
    u32 factor = 1;
    UNROLL
    for (u32 more = 16; more > 0; more /= 2) {
        const u32 larger = factor << more;
        if (count_bits(word * larger) > rank) factor = larger;
    }
    const u32 dropped = count_bits(factor - 1), bit = (1u << 31) >> dropped;
    low = is_high ? 0 : bit;
    high = is_high ? bit : 0;
}
