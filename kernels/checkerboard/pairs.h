// Pairs of sites at a distance r along an axis, as bit counts of shifted words, for GPU and CPU:
//
//     pairs[kind][r] = sum over the axes and the sites x of n(x) n(x + r),    r = 0 to size / 2
//
// where n marks one of two species, the other, or either. The unlike pairs of the two follow from these three kinds.
// Each tile is laid over the block of sites that lies r further along, and their common bits are counted.
#pragma once
#include "batch.h"

enum Kind { ONE, OTHER, EITHER, KINDS };

// The states of the two species.
struct Couple {
    u32 one, other;
};

// Their sites in a tile, or in any block of its shape.
struct Block {
    u64 one, other;

    INLINE u64 of_kind(int kind) const {
        if (kind == ONE) return one;
        if (kind == OTHER) return other;
        return one | other;
    }
};

INLINE u32 distances_of(const Batch& batch) { return batch.size / 2 + 1; }

// A ring of tiles along an axis. Each axis has `lines_of` them, which cover the lattice.
template <int Dim>
struct Line {
    static constexpr u32 side = Shape<Dim>::side;
    static INLINE u32 lines_of(const Batch& batch) { return batch.tiles / (batch.size / side); }

    const StoredTile* first;
    u32 length, tiles_apart;
    int axis;
    Couple couple;

    INLINE Line(const Batch& batch, Couple couple, u32 replica, int axis, u32 number)
        : length(batch.size / side), tiles_apart(1), axis(axis), couple(couple) {
        for (int earlier = 0; earlier < axis; earlier++) tiles_apart *= length;
        first = batch.lattice(replica) + number % tiles_apart + number / tiles_apart * tiles_apart * length;
    }

    // A position may go round the ring once.
    INLINE Block tile(u32 position) const {
        const StoredTile stored = first[(position < length ? position : position - length) * tiles_apart];
        return {stored.holding(couple.one), stored.holding(couple.other)};
    }

    // The block, shaped like a tile, that begins `offset` sites into one tile and ends in the next.
    INLINE Block block(Block tile, Block next, u32 offset) const {
        return {straddle(tile.one, next.one, offset), straddle(tile.other, next.other, offset)};
    }

  private:
    INLINE u64 straddle(u64 sites, u64 next_sites, u32 offset) const {
        const u32 stride = Shape<Dim>::stride(axis);
        const u64 from_first = first_layers<Dim>(axis, side - offset);
        const u64 moved_down = sites >> (offset * stride);
        // At offset 0 no site of the next tile is used, and a shift by a whole word would be undefined.
        const u64 moved_up = next_sites << ((side - offset) % side * stride);
        return (moved_down & from_first) | (moved_up & ~from_first);
    }
};
