// Counting and choosing bits on AVX2 and AVX-512. Both look up each nibble, or four bits, in a small table.
#pragma once
#include "lanes_x86.h"

using Bytes = signed char __attribute__((vector_size(4 * LANES)));
using Table = u8[16];

constexpr Words LOW_NIBBLES = Words{} + 0x0F0F0F0Fu;

INLINE Register repeated(const Table& table) {
    Bytes bytes{};
    UNROLL
    for (int k = 0; k < 4 * LANES; k++) bytes[k] = table[k % 16];
    return Register(bytes);
}

// An index is below 16, or negative, which gives 0.
INLINE Bytes look_up(const Table& table, Bytes indices) {
    return Bytes(X86(shuffle_epi8)(repeated(table), Register(indices)));
}

INLINE Bytes low_nibbles(Words words) { return Bytes(words & LOW_NIBBLES); }
INLINE Bytes high_nibbles(Words words) { return low_nibbles(words >> 4); }

INLINE Bytes count_in_nibbles(Bytes nibbles) {
    constexpr Table BITS_IN = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    return look_up(BITS_IN, nibbles);
}

INLINE Bytes count_in_bytes(Words words) {
    return count_in_nibbles(low_nibbles(words)) + count_in_nibbles(high_nibbles(words));
}

INLINE Words count_bits(Words low, Words high) {
    const Register bytes = Register(count_in_bytes(low) + count_in_bytes(high));
    const Register pairs = X86(maddubs_epi16)(bytes, X86(set1_epi8)(1));
    return Words(X86(madd_epi16)(pairs, X86(set1_epi16)(1)));
}

// Each byte of a lane becomes the sum of itself and the bytes below it.
INLINE Bytes running_sums(Bytes bytes) {
    Words each_byte = Words{} + 0x01010101u;
    asm("" : "+x"(each_byte)); // or GCC turns the product into shifts and sums
    return Bytes(Words(bytes) * each_byte);
}

// Each byte of a lane becomes its highest byte.
INLINE Bytes highest_byte(Bytes bytes) {
    constexpr Table HIGHEST = {3, 3, 3, 3, 7, 7, 7, 7, 11, 11, 11, 11, 15, 15, 15, 15};
    return Bytes(X86(shuffle_epi8)(Register(bytes), repeated(HIGHEST)));
}

// Chooses each byte by the sign of that of `signs`.
INLINE Bytes by_sign(Bytes signs, Bytes negative, Bytes other) {
#if defined(__AVX512BW__)
    return signs < 0 ? negative : other;
#else
    return Bytes(_mm256_blendv_epi8(Register(other), Register(negative), Register(signs)));
#endif
}

// The lesser of two ranks, where a negative one counts as larger than any other.
INLINE Bytes least_rank(Bytes one, Bytes other) { return Bytes(X86(min_epu8)(Register(one), Register(other))); }

// The set bit of each nibble that has `rank` others below it, in both nibbles of a byte; 0 if there is none.
INLINE Bytes bit_of_rank(Bytes nibbles, Bytes rank) {
    // The bits of any nibble stand side by side somewhere in this list. Those of 13 are 1, 4, 8, and start at 7.
    constexpr Table BITS = {0x11, 0x22, 0x44, 0x88, 0x11, 0x22, 0x88, 0x11, 0x44, 0x88, 0x11, 0x88};
    constexpr Table START = {0, 0, 1, 0, 2, 7, 1, 0, 3, 10, 5, 4, 2, 7, 1, 0};
    const Bytes index = Bytes(X86(adds_epu8)(Register(look_up(START, nibbles)), Register(rank))); // stays negative
    return look_up(BITS, index) & (rank < count_in_nibbles(nibbles));
}

// As in words.h. Every byte looks for the bit at once, with the rank counted from its own first bit.
INLINE void keep_one_bit(Words& low, Words& high, Words fraction) {
    const Bytes in_low = count_in_bytes(low), in_high = count_in_bytes(high);
    const Bytes up_to_low = running_sums(in_low), up_to_high = running_sums(in_high) + highest_byte(up_to_low);
    const Words count = Words(up_to_high) >> 24;
    const Bytes rank = highest_byte(Bytes(fraction * count));

    const Bytes from_low = rank - up_to_low + in_low, from_high = rank - up_to_high + in_high;
    const Words bytes = Words(by_sign(from_high, Bytes(low), Bytes(high)));
    const Bytes from_byte = least_rank(from_low, from_high);

    const Bytes from_middle = from_byte - count_in_nibbles(low_nibbles(bytes));
    const Bytes nibbles = by_sign(from_middle, low_nibbles(bytes), high_nibbles(bytes));
    const Bytes its_nibble = by_sign(from_middle, Bytes(LOW_NIBBLES), Bytes(~LOW_NIBBLES));
    const Words bit = Words(bit_of_rank(nibbles, least_rank(from_byte, from_middle)) & its_nibble);
    low = bit & Words(from_high < 0);
    high = bit ^ low;
}
