// Bit counts, wide products and packing on AVX2 and AVX-512.
#pragma once
#pragma GCC diagnostic push
#ifndef __clang__ // GCC 12 warns about its own intrinsics
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop

#if defined(__AVX512BW__)
using Register = __m512i;
#define X86(operation) _mm512_##operation

INLINE u32 set_of(Flags flags) { return _mm512_movepi32_mask(Register(flags)); }
INLINE Words packing_order(u32 set) {
    const Words lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return Words(_mm512_maskz_compress_epi32(__mmask16(set), Register(lanes)));
}
INLINE Words gather(Words words, Words order) {
    return Words(_mm512_permutexvar_epi32(Register(order), Register(words)));
}
INLINE Words odd_to_even(Words words) { return Words(_mm512_srli_epi64(Register(words), 32)); }
INLINE Register even_products(Words words, u32 factor) {
    return _mm512_mul_epu32(Register(words), Register(Words{} + factor));
}
template <class Quad>
INLINE Register load_quads(Quad quad) {
    const Register first = _mm512_castsi128_si512(quad(0));
    return _mm512_inserti32x4(_mm512_inserti32x4(_mm512_inserti32x4(first, quad(1), 1), quad(2), 2), quad(3), 3);
}
INLINE void interleave(Register even, Register odd, Words& low, Words& high) {
    low = Words(_mm512_mask_shuffle_epi32(even, 0xAAAA, odd, _MM_PERM_CDAB));
    high = Words(_mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB));
}
#else
using Register = __m256i;
#define X86(operation) _mm256_##operation

INLINE u32 set_of(Flags flags) { return _mm256_movemask_ps(__m256(flags)); }
INLINE Words packing_order(u32 set) {
    static constexpr PackingOrders<8> orders;
    return Words(_mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(orders.lanes[set]))));
}
INLINE Words gather(Words words, Words order) {
    return Words(_mm256_permutevar8x32_epi32(Register(words), Register(order)));
}
INLINE Words odd_to_even(Words words) { return Words(_mm256_shuffle_epi32(Register(words), 0xB1)); }
INLINE Register even_products(Words words, u32 factor) {
    return _mm256_mul_epu32(Register(words), Register(Words{} + factor));
}
template <class Quad>
INLINE Register load_quads(Quad quad) {
    return _mm256_set_m128i(quad(1), quad(0));
}
INLINE void interleave(Register even, Register odd, Words& low, Words& high) {
    low = Words(_mm256_blend_epi32(even, _mm256_shuffle_epi32(odd, 0xB1), 0xAA));
    high = Words(_mm256_blend_epi32(_mm256_shuffle_epi32(even, 0xB1), odd, 0xAA));
}
#endif

INLINE void multiply_wide(Words words, u32 factor, Words& low, Words& high) {
    interleave(even_products(words, factor), even_products(odd_to_even(words), factor), low, high);
}

// Word k of the four at `address(lane)` goes to that lane of words[k].
template <class Address>
INLINE void load_across_lanes(Address address, Words* words) {
    Register rows[4];
    UNROLL
    for (int row = 0; row < 4; row++)
        rows[row] =
            load_quads([&](int k) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(address(4 * k + row))); });
    const Register fronts[2] = {X86(unpacklo_epi32)(rows[0], rows[1]), X86(unpacklo_epi32)(rows[2], rows[3])};
    const Register backs[2] = {X86(unpackhi_epi32)(rows[0], rows[1]), X86(unpackhi_epi32)(rows[2], rows[3])};
    words[0] = Words(X86(unpacklo_epi64)(fronts[0], fronts[1]));
    words[1] = Words(X86(unpackhi_epi64)(fronts[0], fronts[1]));
    words[2] = Words(X86(unpacklo_epi64)(backs[0], backs[1]));
    words[3] = Words(X86(unpackhi_epi64)(backs[0], backs[1]));
}

// The bits in each byte, looked up by nibble.
INLINE Words count_in_bytes(Words words) {
    constexpr u32 nibble_counts[4] = {0x02010100, 0x03020201, 0x03020201, 0x04030302};
    Words table;
    UNROLL
    for (int lane = 0; lane < LANES; lane++) table[lane] = nibble_counts[lane % 4];
    return Words(X86(shuffle_epi8)(Register(table), Register(words & 0x0F0F0F0Fu))) +
           Words(X86(shuffle_epi8)(Register(table), Register(words >> 4 & 0x0F0F0F0Fu)));
}

INLINE Words count_bits(Words low, Words high) {
    const Register bytes = Register(count_in_bytes(low) + count_in_bytes(high));
    return Words(X86(madd_epi16)(X86(maddubs_epi16)(bytes, X86(set1_epi8)(1)), X86(set1_epi16)(1)));
}
