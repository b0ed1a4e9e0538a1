// What Python hands to the kernels of GPU and CPU. compiled.py and schedule.py have the same structs.
#pragma once
#include "lattice.h"

// Consecutive replicas of one point.
struct Batch {
    StoredTile* lattices; // [replica][tile]
    u64* memories;        // [replica][waiting time][tile]: the predators at each waiting time
    u64* counts;          // [row][replica][column]: see counts.h
    const u32* table;     // [colour][place]
    const float* shares;  // [map][colour][place][site]: each factor over the largest of its map
    u64 key;
    u32 dim, hopping, size, tiles, places;
    u32 replicas, first_replica;
    u32 rates, species; // how many
    u32 columns, waiting_times;
    u32 patch;     // its side, or 0 for none
    u32 spreading; // whether the predators' distances from the centre are counted

    INLINE StoredTile* lattice(u32 replica) const { return lattices + u64(replica) * tiles; }
    INLINE u64* memory(u32 replica, u32 waiting_time) const {
        return memories + (u64(replica) * waiting_times + waiting_time) * tiles;
    }
};

// The tiles of one colour run for a while, and then perhaps a sample is taken.
struct Phase {
    u32 number, colour;       // numbers start at 1
    int row;                  // where its counts go, or -1 if no sample follows it
    u32 remembered, remember; // waiting times reached, and whether this sample is the last of them

    // The batch's rates follow each phase in memory, multiplied by its length.
    INLINE const float* rates() const { return reinterpret_cast<const float*>(this + 1); }
};

INLINE const Phase& phase_at(const Phase* phases, u64 index, const Batch& batch) {
    const u64 bytes_of_each = sizeof(Phase) + batch.rates * sizeof(float);
    return *reinterpret_cast<const Phase*>(reinterpret_cast<const u8*>(phases) + index * bytes_of_each);
}

// The sites of a tile whose coordinate along an axis is below `layers`, which is from 1 to the tile's side.
template <int Dim>
INLINE u64 first_layers(int axis, u32 layers) {
    const u64 face = Shape<Dim>::first_face(axis);
    const u64 start_of_each_run = face & ~(face << 1);
    const u64 run = ~0ull >> (SITES_PER_TILE - layers * Shape<Dim>::stride(axis));
    return run * start_of_each_run;
}
