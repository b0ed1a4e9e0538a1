// One sample of one replica, as bit counts of its masked words, for GPU and CPU. Its columns are
//
//     predators, prey            and the third species, if the model has one
//     for each waiting time s    the sites with a predator both at s and now
//     with a patch               the same species in the corner of that side
//     in a spreading run         the sum of |x - centre|^2 over the predators, and how many touch the lattice's edge
//
// Several threads share a replica. Each counts its own tiles, and calls `add(column, count)` for every column.
#pragma once
#include "batch.h"

// A thread's tiles: begin, begin + step, and so on below end.
struct TileRange {
    u32 begin, end, step;
};

// How many sites have the first bit of a state, the second, and both.
struct Census {
    u64 first = 0, second = 0, both = 0;

    INLINE void count(StoredTile tile, u64 sites = ~0ull) {
        first += count_bits(tile.predators & sites);
        second += count_bits(tile.prey & sites);
        both += count_bits(tile.holding(THIRD) & sites);
    }

    template <class Add>
    INLINE void add_to(u64* columns, u32 species, Add add) const {
        add(columns, first - both);
        add(columns + 1, second - both);
        if (species == THIRD) add(columns + 2, both);
    }
};

INLINE Census count_species(const StoredTile* lattice, TileRange own) {
    Census census;
    for (u32 tile = own.begin; tile < own.end; tile += own.step) census.count(lattice[tile]);
    return census;
}

INLINE void remember_predators(const StoredTile* lattice, TileRange own, u64* memory) {
    for (u32 tile = own.begin; tile < own.end; tile += own.step) memory[tile] = lattice[tile].holding(PREDATOR);
}

INLINE u64 count_overlap(const StoredTile* lattice, TileRange own, const u64* memory) {
    u64 overlap = 0;
    for (u32 tile = own.begin; tile < own.end; tile += own.step)
        overlap += count_bits(memory[tile] & lattice[tile].holding(PREDATOR));
    return overlap;
}

// Only the tiles that reach into the patch are read. They are numbered like those of a small lattice.
template <int Dim>
INLINE Census count_patch(const StoredTile* lattice, u32 size, u32 patch, TileRange own) {
    constexpr u32 side = Shape<Dim>::side;
    const u32 tiles_across = (patch + side - 1) / side;
    u32 patch_tiles = 1;
    for (int axis = 0; axis < Dim; axis++) patch_tiles *= tiles_across;

    Census census;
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
        census.count(lattice[tile], inside);
    }
    return census;
}

// The square distance is a sum over the axes, and along an axis all the sites of a layer are equally far.
template <int Dim, class Add>
INLINE void count_spreading(const StoredTile* lattice, u32 size, TileRange own, u64* columns, Add add) {
    constexpr u32 side = Shape<Dim>::side;
    u64 square_distances = 0, at_edge = 0;
    for (u32 tile = own.begin; tile < own.end; tile += own.step) {
        const u64 predators = lattice[tile].holding(PREDATOR);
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

    count_species(lattice, own).add_to(columns, batch.species, add);
    columns += batch.species;

    if (phase.remember) remember_predators(lattice, own, batch.memory(replica, phase.remembered - 1));
    for (u32 k = 0; k < phase.remembered; k++) add(columns + k, count_overlap(lattice, own, batch.memory(replica, k)));
    columns += batch.waiting_times;

    if (batch.patch) {
        count_patch<Dim>(lattice, batch.size, batch.patch, own).add_to(columns, batch.species, add);
        columns += batch.species;
    }
    if (batch.spreading) count_spreading<Dim>(lattice, batch.size, own, columns, add);
}
