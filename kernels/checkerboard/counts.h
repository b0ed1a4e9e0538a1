// One sample of one replica, as bit counts of its masked words, for GPU and CPU. Its columns are
//
//     predators, prey
//     for each waiting time s    the sites with a predator both at s and now
//     with a patch               the predators and the prey in the corner of that side
//     in a spreading run         the sum of |x - centre|^2 over the predators, and how many touch the lattice's edge
//
// Several threads share a replica. Each counts its own tiles, and calls `add(column, count)` for every column.
#pragma once
#include "batch.h"

// A thread's tiles: begin, begin + step, and so on below end.
struct TileRange {
    u32 begin, end, step;
};

template <class Add>
INLINE void count_species(const StoredTile* lattice, TileRange own, u64* columns, Add add) {
    u64 predators = 0, prey = 0;
    for (u32 tile = own.begin; tile < own.end; tile += own.step) {
        const StoredTile stored = lattice[tile];
        predators += count_bits(stored.predators);
        prey += count_bits(stored.prey);
    }
    add(columns, predators);
    add(columns + 1, prey);
}

INLINE void remember_predators(const StoredTile* lattice, TileRange own, u64* memory) {
    for (u32 tile = own.begin; tile < own.end; tile += own.step) memory[tile] = lattice[tile].predators;
}

INLINE u64 count_overlap(const StoredTile* lattice, TileRange own, const u64* memory) {
    u64 overlap = 0;
    for (u32 tile = own.begin; tile < own.end; tile += own.step)
        overlap += count_bits(memory[tile] & lattice[tile].predators);
    return overlap;
}

// Only the tiles that reach into the patch are read. They are numbered like those of a small lattice.
template <int Dim, class Add>
INLINE void count_patch(const StoredTile* lattice, u32 size, u32 patch, TileRange own, u64* columns, Add add) {
    constexpr u32 side = Shape<Dim>::side;
    const u32 tiles_across = (patch + side - 1) / side;
    u32 patch_tiles = 1;
    for (int axis = 0; axis < Dim; axis++) patch_tiles *= tiles_across;

    u64 predators = 0, prey = 0;
    for (u32 number = own.begin; number < own.end && number < patch_tiles; number += own.step) {
        u64 inside = ~0ull;
        u32 tile = 0, tiles_apart = 1, later_axes = number;
        UNROLL
        for (int axis = 0; axis < Dim; axis++) {
            const u32 position = later_axes % tiles_across, layers = patch - position * side;
            if (layers < side) inside &= first_layers<Dim>(axis, layers);
            tile += position * tiles_apart;
            tiles_apart *= size / side;
            later_axes /= tiles_across;
        }
        predators += count_bits(lattice[tile].predators & inside);
        prey += count_bits(lattice[tile].prey & inside);
    }
    add(columns, predators);
    add(columns + 1, prey);
}

// The square distance is a sum over the axes, and along an axis all the sites of a layer are equally far.
template <int Dim, class Add>
INLINE void count_spreading(const StoredTile* lattice, u32 size, TileRange own, u64* columns, Add add) {
    constexpr u32 side = Shape<Dim>::side;
    u64 square_distances = 0, at_edge = 0;
    for (u32 tile = own.begin; tile < own.end; tile += own.step) {
        const u64 predators = lattice[tile].predators;
        if (!predators) continue;
        u32 later_axes = tile;
        UNROLL
        for (int axis = 0; axis < Dim; axis++) {
            const u32 corner = later_axes % (size / side) * side;
            later_axes /= size / side;
            for (u32 layer = 0; layer < side; layer++) {
                const u64 sites = Shape<Dim>::first_face(axis) << (layer * Shape<Dim>::stride(axis));
                const u32 count = count_bits(predators & sites), coordinate = corner + layer;
                const i64 distance = i64(coordinate) - size / 2;
                square_distances += count * u64(distance * distance);
                if (coordinate == 0 || coordinate == size - 1) at_edge += count;
            }
        }
    }
    add(columns, square_distances);
    add(columns + 1, at_edge);
}

template <int Dim, class Add>
INLINE void count_sample(const Batch& batch, const Phase& phase, u32 replica, TileRange own, Add add) {
    const StoredTile* lattice = batch.lattice(replica);
    u64* columns = batch.counts + (u64(phase.row) * batch.replicas + replica) * batch.columns;

    count_species(lattice, own, columns, add);
    columns += 2;

    if (phase.remember) remember_predators(lattice, own, batch.memory(replica, phase.remembered - 1));
    for (u32 k = 0; k < phase.remembered; k++) add(columns + k, count_overlap(lattice, own, batch.memory(replica, k)));
    columns += batch.waiting_times;

    if (batch.patch) {
        count_patch<Dim>(lattice, batch.size, batch.patch, own, columns, add);
        columns += 2;
    }
    if (batch.spreading) count_spreading<Dim>(lattice, batch.size, own, columns, add);
}
