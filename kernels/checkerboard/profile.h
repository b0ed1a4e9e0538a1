// The number of each species at a coordinate x along axis 0, as bit counts of masked words, for GPU and CPU.
#pragma once
#include "counts.h"

// Writes to profiles[replica][x][species].
template <int Dim>
INLINE void count_profile_at(const Batch& batch, u32 replica, u32 x, u64* profiles) {
    constexpr u32 side = Shape<Dim>::side;
    const StoredTile* lattice = batch.lattice(replica);
    const u64 layer = Shape<Dim>::first_face(0) << (x % side);
    Census census;
    for (u32 tile = x / side; tile < batch.tiles; tile += batch.size / side) census.count(lattice[tile], layer);
    u64* columns = profiles + (u64(replica) * batch.size + x) * batch.species;
    census.add_to(columns, batch.species, [](u64* column, u64 count) { *column = count; });
}

INLINE void count_profile_at(const Batch& batch, u32 replica, u32 x, u64* profiles) {
    if (batch.dim == 1) count_profile_at<1>(batch, replica, x, profiles);
    if (batch.dim == 2) count_profile_at<2>(batch, replica, x, profiles);
    if (batch.dim == 3) count_profile_at<3>(batch, replica, x, profiles);
}
