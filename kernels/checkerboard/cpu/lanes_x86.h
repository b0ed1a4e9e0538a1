// Packing, transposing and the generator on AVX2 and AVX-512.
#pragma once
#pragma GCC diagnostic push
#ifndef __clang__ // GCC 12 warns about its own intrinsics
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop

#include "../../random.h"

#if defined(__AVX512BW__)
using Register = __m512i;
#define X86(operation) _mm512_##operation

INLINE u32 set_of(Flags flags) { return _mm512_movepi32_mask(Register(flags)); }
INLINE Words packing_order(u32 set) {
    const Words lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const Register others = _mm512_maskz_compress_epi32(__mmask16(~set), Register(lanes));
    const Register others_from_back = _mm512_permutexvar_epi32(Register(15 - lanes), others);
    return Words(_mm512_mask_compress_epi32(others_from_back, __mmask16(set), Register(lanes)));
}
INLINE Words gather(Words words, Words order) {
    return Words(_mm512_permutexvar_epi32(Register(order), Register(words)));
}
template <class Quad>
INLINE Register load_quads(Quad quad) {
    Register all = _mm512_castsi128_si512(_mm_loadu_si128(quad(0)));
    all = _mm512_inserti32x4(all, _mm_loadu_si128(quad(1)), 1);
    all = _mm512_inserti32x4(all, _mm_loadu_si128(quad(2)), 2);
    return _mm512_inserti32x4(all, _mm_loadu_si128(quad(3)), 3);
}
template <class Quad>
INLINE void store_quads(Quad quad, Register all) {
    _mm_storeu_si128(quad(0), _mm512_castsi512_si128(all));
    _mm_storeu_si128(quad(1), _mm512_extracti32x4_epi32(all, 1));
    _mm_storeu_si128(quad(2), _mm512_extracti32x4_epi32(all, 2));
    _mm_storeu_si128(quad(3), _mm512_extracti32x4_epi32(all, 3));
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
template <class Quad>
INLINE Register load_quads(Quad quad) {
    return _mm256_set_m128i(_mm_loadu_si128(quad(1)), _mm_loadu_si128(quad(0)));
}
template <class Quad>
INLINE void store_quads(Quad quad, Register all) {
    _mm_storeu_si128(quad(0), _mm256_castsi256_si128(all));
    _mm_storeu_si128(quad(1), _mm256_extracti128_si256(all, 1));
}
#endif

// A quad is four neighbouring lanes. Word k of each quad of from[j] goes to word j of that quad of to[k].
INLINE void transpose_quads(const Words* from, Words* to) {
    const Register front_01 = X86(unpacklo_epi32)(Register(from[0]), Register(from[1]));
    const Register front_23 = X86(unpacklo_epi32)(Register(from[2]), Register(from[3]));
    const Register back_01 = X86(unpackhi_epi32)(Register(from[0]), Register(from[1]));
    const Register back_23 = X86(unpackhi_epi32)(Register(from[2]), Register(from[3]));
    to[0] = Words(X86(unpacklo_epi64)(front_01, front_23));
    to[1] = Words(X86(unpackhi_epi64)(front_01, front_23));
    to[2] = Words(X86(unpacklo_epi64)(back_01, back_23));
    to[3] = Words(X86(unpackhi_epi64)(back_01, back_23));
}

// Word k of the four at `address(lane)` goes to that lane of words[k].
template <class Address>
INLINE void load_across_lanes(Address address, Words* words) {
    Words rows[4];
    UNROLL
    for (int row = 0; row < 4; row++)
        rows[row] =
            Words(load_quads([&](int quad) { return reinterpret_cast<const __m128i*>(address(4 * quad + row)); }));
    transpose_quads(rows, words);
}

// The reverse.
template <class Address>
INLINE void store_across_lanes(Address address, const Words* words) {
    Words rows[4];
    transpose_quads(words, rows);
    UNROLL
    for (int row = 0; row < 4; row++)
        store_quads([&](int quad) { return reinterpret_cast<__m128i*>(address(4 * quad + row)); }, Register(rows[row]));
}

// x86 multiplies only the even lanes, each into itself and its odd neighbour. So the generator spreads a vector's
// words over the even lanes of two, and ignores what gathers between them.
struct Spread {
    Words front, back; // the first two words of each quad, and the other two
    INLINE Spread operator^(Spread other) const { return {front ^ other.front, back ^ other.back}; }
    INLINE Spread operator^(u32 word) const { return {front ^ word, back ^ word}; }
};

INLINE Spread spread(Words words) {
    const Register all = Register(words);
    return {Words(X86(unpacklo_epi32)(all, all)), Words(X86(unpackhi_epi32)(all, all))};
}

INLINE Words closed_up(Spread words) {
    return Words(X86(shuffle_ps)(Reals(words.front), Reals(words.back), _MM_SHUFFLE(2, 0, 2, 0)));
}

INLINE Words swap_neighbours(Words words) { return Words(X86(shuffle_epi32)(Register(words), _MM_PERM_CDAB)); }

INLINE void multiply_wide(Spread words, u32 factor, Spread& low, Spread& high) {
    low.front = Words(X86(mul_epu32)(Register(words.front), Register(Words{} + factor)));
    low.back = Words(X86(mul_epu32)(Register(words.back), Register(Words{} + factor)));
    high = {swap_neighbours(low.front), swap_neighbours(low.back)};
}

INLINE Draw<Words> philox(Words a, Words b, Words c, Words d, Key key) {
    const Draw<Spread> draw = philox<Spread>(spread(a), spread(b), spread(c), spread(d), key);
    return {{closed_up(draw.word[0]), closed_up(draw.word[1]), closed_up(draw.word[2]), closed_up(draw.word[3])}};
}
