// The CPU's entry point for ../pairs.h. The blocks of a line are made once, and each lane takes one distance.
#include "lanes.h"

#include "../pairs.h"

#include <algorithm>
#include <vector>

namespace {

constexpr u32 TILES_AT_ONCE = 4;

// Counts bits in each lane. A bit count costs as much as three adders, so eight words first pass through six
// carry-save adders (Harley and Seal's method), and only the two words that overflow are counted.
class BitCounter {
  public:
    INLINE void add(const Sites<Words>* sites) {
        const Words first_fours = add_two(sites[0], sites[1]);
        const Words second_fours = add_two(sites[2], sites[3]);
        fours += count_bits(first_fours, second_fours);
    }

    INLINE Words total() const { return count_bits(ones, Words{}) + 2 * count_bits(twos, Words{}) + 4 * fours; }

  private:
    Words ones{}, twos{}, fours{}; // two binary digits for each bit, and a plain number

    // Adds two bits to a binary digit, and returns the carry.
    static INLINE Words carry_of(Words& digit, Words first, Words second) {
        const Words differ = first ^ second;
        const Words carry = (differ & digit) | (~differ & first);
        digit ^= differ;
        return carry;
    }

    INLINE Words add_two(Sites<Words> first, Sites<Words> second) {
        const Words first_twos = carry_of(ones, first.low, first.high);
        const Words second_twos = carry_of(ones, second.low, second.high);
        return carry_of(twos, first_twos, second_twos);
    }
};

// One kind of site on one line. Lanes read the blocks of neighbouring sites, so their halves are kept apart.
template <int Dim>
class Blocks {
  public:
    explicit Blocks(const Batch& batch)
        : size(batch.size), distances(distances_of(batch)), tiles(size / side + TILES_AT_ONCE - 1),
          low(tiles.size() * side + distances + LANES), high(low.size()) {}

    INLINE void set(u32 site, u64 block) {
        if (site % side == 0) tiles[site / side] = split(block);
        low[site] = u32(block);
        high[site] = u32(block >> 32);
    }

    void add_pairs_to(u64* pairs) {
        // Half of the ring once more, so that no distance runs over the end.
        std::copy_n(low.begin(), distances, low.begin() + size);
        std::copy_n(high.begin(), distances, high.begin() + size);
        for (u32 distance = 0; distance < distances; distance += LANES) {
            const Words found = pairs_from(distance);
            for (u32 lane = 0; lane < LANES && distance + lane < distances; lane++)
                pairs[distance + lane] += found[lane];
        }
    }

  private:
    static constexpr u32 side = Shape<Dim>::side;
    const u32 size, distances;
    std::vector<Sites<u32>> tiles; // padded with empty ones
    std::vector<u32> low, high;    // [site at which the block begins]

    INLINE Words pairs_from(u64 distance) const {
        BitCounter counter;
        for (u64 first = 0; first < size / side; first += TILES_AT_ONCE) {
            Sites<Words> common[TILES_AT_ONCE];
            UNROLL
            for (u64 k = 0; k < TILES_AT_ONCE; k++) {
                const Sites<u32> tile = tiles[first + k];
                const u64 site = (first + k) * side + distance;
                common[k] = {load_lanes(&low[site]) & tile.low, load_lanes(&high[site]) & tile.high};
            }
            counter.add(common);
        }
        return counter.total();
    }
};

template <int Dim>
INLINE void cut_into_blocks(const Line<Dim> line, Blocks<Dim>* blocks) {
    for (u32 position = 0; position < line.length; position++) {
        const Block tile = line.tile(position), next = line.tile(position + 1);
        UNROLL
        for (u32 offset = 0; offset < line.side; offset++) {
            const Block block = line.block(tile, next, offset);
            UNROLL
            for (int kind = 0; kind < KINDS; kind++)
                blocks[kind].set(position * line.side + offset, block.of_kind(kind));
        }
    }
}

template <int Dim>
void count_pairs_in(const Batch& batch, Couple couple, u64* pairs) {
    std::vector<Blocks<Dim>> blocks(KINDS, Blocks<Dim>(batch));
    for (u32 replica = 0; replica < batch.replicas; replica++) {
        UNROLL
        for (int axis = 0; axis < Dim; axis++) {
            for (u32 number = 0; number < Line<Dim>::lines_of(batch); number++) {
                cut_into_blocks(Line<Dim>(batch, couple, replica, axis, number), blocks.data());
                for (int kind = 0; kind < KINDS; kind++)
                    blocks[kind].add_pairs_to(pairs + (u64(replica) * KINDS + kind) * distances_of(batch));
            }
        }
    }
}

} // namespace

// Adds to pairs[replica][kind][distance].
extern "C" __attribute__((visibility("default"))) void count_pairs(const Batch* batch, u64* pairs, u32 one, u32 other) {
    if (batch->dim == 1) count_pairs_in<1>(*batch, {one, other}, pairs);
    if (batch->dim == 2) count_pairs_in<2>(*batch, {one, other}, pairs);
    if (batch->dim == 3) count_pairs_in<3>(*batch, {one, other}, pairs);
}
