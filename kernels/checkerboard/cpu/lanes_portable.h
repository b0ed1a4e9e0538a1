// Counting and choosing bits, wide products and packing on four lanes: NEON on arm64, the compiler's choice elsewhere.
#pragma once

// Each field of two bits, and of four, becomes the number of its set bits.
INLINE Words count_in_pairs(Words words) { return words - ((words >> 1) & 0x55555555u); }
INLINE Words count_in_nibbles(Words words) {
    const Words pairs = count_in_pairs(words);
    return (pairs & 0x33333333u) + ((pairs >> 2) & 0x33333333u);
}

INLINE u32 set_of(Flags flags) { return (flags[0] & 1) | (flags[1] & 2) | (flags[2] & 4) | (flags[3] & 8); }
INLINE Words packing_order(u32 set) {
    static constexpr PackingOrders<4> orders;
    const u8* lanes = orders.lanes[set];
    return Words{lanes[0], lanes[1], lanes[2], lanes[3]};
}

// Word k of the four at `address(lane)` goes to that lane of words[k].
template <class Address>
INLINE void load_across_lanes(Address address, Words* words) {
    Words rows[4];
    for (int lane = 0; lane < 4; lane++) std::memcpy(rows + lane, address(lane), sizeof(Words));
    for (int k = 0; k < 4; k++) words[k] = Words{rows[0][k], rows[1][k], rows[2][k], rows[3][k]};
}

// The reverse.
template <class Address>
INLINE void store_across_lanes(Address address, const Words* words) {
    for (int lane = 0; lane < 4; lane++) {
        const Words row = {words[0][lane], words[1][lane], words[2][lane], words[3][lane]};
        std::memcpy(address(lane), &row, sizeof row);
    }
}

#if defined(__aarch64__)
#include <arm_neon.h>

INLINE Words gather(Words words, Words order) {
    return Words(vqtbl1q_u8(uint8x16_t(words), uint8x16_t(order * 0x04040404u + 0x03020100u)));
}
INLINE void multiply_wide(Words words, u32 factor, Words& low, Words& high) {
    const uint32x4_t front = uint32x4_t(vmull_n_u32(vget_low_u32(uint32x4_t(words)), factor));
    const uint32x4_t back = uint32x4_t(vmull_high_n_u32(uint32x4_t(words), factor));
    low = Words(vuzp1q_u32(front, back));
    high = Words(vuzp2q_u32(front, back));
}
INLINE Words count_bits(Words low, Words high) {
    return Words(vpaddlq_u16(vpaddlq_u8(vaddq_u8(vcntq_u8(uint8x16_t(low)), vcntq_u8(uint8x16_t(high))))));
}
#else
INLINE Words gather(Words words, Words order) {
    return Words{words[order[0]], words[order[1]], words[order[2]], words[order[3]]};
}
INLINE void multiply_wide(Words words, u32 factor, Words& low, Words& high) {
    for (int lane = 0; lane < LANES; lane++) {
        const u64 product = u64(words[lane]) * factor;
        low[lane] = u32(product);
        high[lane] = u32(product >> 32);
    }
}
INLINE Words count_bits(Words low, Words high) {
    Words sums = count_in_nibbles(low) + count_in_nibbles(high);
    sums = (sums & 0x0F0F0F0Fu) + ((sums >> 4) & 0x0F0F0F0Fu);
    sums += sums >> 8;
    return (sums + (sums >> 16)) & 0xFFu;
}
#endif

// As in words.h, by a search through the counts in fields of 16, 8, 4, 2 and 1 bits.
INLINE void keep_one_bit(Words& low, Words& high, Words fraction) {
    const Words none{}, in_low = count_bits(low, none);
    Words rank = (fraction * count_bits(low, high)) >> FRACTION_BITS;
    const Flags is_high = rank >= in_low;
    rank = is_high ? rank - in_low : rank;

    Words counts[5] = {is_high ? high : low}; // counts[level] has fields of 2^level bits
    counts[1] = count_in_pairs(counts[0]);
    counts[2] = count_in_nibbles(counts[0]);
    counts[3] = (counts[2] + (counts[2] >> 4)) & 0x0F0F0F0Fu;
    counts[4] = counts[3] + (counts[3] >> 8);
    Words position{};
    UNROLL
    for (int level = 4; level >= 0; level--) {
        const u32 width = 1u << level;
        const Words below = (counts[level] >> position) & (2 * width - 1);
        const Flags is_above = rank >= below;
        rank = is_above ? rank - below : rank;
        position = is_above ? position + width : position;
    }
    const Words bit = (none + 1u) << position;
    low = is_high ? none : low & bit;
    high = is_high ? high & bit : none;
}
