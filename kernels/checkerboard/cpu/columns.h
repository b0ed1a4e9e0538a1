// Tiles on their way through a phase, laid out for vectors: a row for each field, and a column for each tile.
#pragma once
#include "lanes.h"

#include "../lattice.h"

// A pass begins when this many tiles wait. More would not stay in the L1 cache.
constexpr u32 ENOUGH_TILES = 256;
// The last admission overshoots, and a vector that is stored after it reaches further still.
constexpr u32 ROW_LENGTH = ENOUGH_TILES + 2 * LANES;

enum Field {
    TIME_LEFT,
    DRAWS,              // how many the tile has had
    HELD,               // the odd event's two words of the draw before the latest
    EVEN = HELD + 2,    // the even event's two words of the latest draw
    ODD = EVEN + 2,     // and the odd event's
    VISIT = ODD + 2,    // the replica, and in the lowest bits the place
    SITES,              // four words, as in a StoredTile
    BEYOND = SITES + 4, // a word for each species and axis
};

template <int Dim>
constexpr int FIELDS = BEYOND + 2 * Dim;

// Calls `action(field, word)` for each word of a tile.
template <class Word, int Dim, class Action>
INLINE void each_field(Tile<Word, Dim>& tile, Action action) {
    action(SITES, tile.predators.sites.low);
    action(SITES + 1, tile.predators.sites.high);
    action(SITES + 2, tile.prey.sites.low);
    action(SITES + 3, tile.prey.sites.high);
    UNROLL
    for (int axis = 0; axis < Dim; axis++) {
        action(BEYOND + axis, tile.predators.beyond[axis]);
        action(BEYOND + Dim + axis, tile.prey.beyond[axis]);
    }
}

// LANES neighbouring columns.
struct Columns {
    u32* first;

    INLINE Words get(int field) const { return load_lanes(first + field * ROW_LENGTH); }
    INLINE void put(int field, Words words) const { store_lanes(first + field * ROW_LENGTH, words); }
    INLINE Chance<Words> chance(int field) const { return {get(field), get(field + 1)}; }

    template <int Dim>
    INLINE Tile<Words, Dim> tiles() const {
        Tile<Words, Dim> found;
        each_field(found, [&](int field, Words& words) { words = get(field); });
        return found;
    }
};

// `address(lane, 0)` points to a lane's tile, and `address(lane, 1 + direction)` to a neighbour.
template <int Dim, class Address>
INLINE Tile<Words, Dim> load_tiles(Address address) {
    return assemble<Words, Dim>([&](int k) {
        Words words[4];
        load_across_lanes([&](int lane) { return address(lane, k); }, words);
        return Contents<Words>{{words[0], words[1]}, {words[2], words[3]}};
    });
}

// The tiles of up to LANES places. Lanes beyond `count` repeat the first.
template <int Dim>
INLINE Tile<Words, Dim> load_from_anywhere(const StoredTile* lattice, const Place<Dim>* places, u32 count) {
    Place<Dim> padded[LANES];
    if (count < LANES) {
        for (u32 lane = 0; lane < LANES; lane++) padded[lane] = places[lane < count ? lane : 0];
        places = padded;
    }
    return load_tiles<Dim>([&](int lane, int k) { return lattice + places[lane].tiles[k]; });
}

// The same for LANES places in one row of the lattice. They are every other tile, so most need no look-up.
template <int Dim>
INLINE Tile<Words, Dim> load_from_one_row(const StoredTile* lattice, const Place<Dim>* places) {
    constexpr int LEFT = 1, RIGHT = 2;
    const StoredTile* own = lattice + places[0].tiles[0];
    return load_tiles<Dim>([&](int lane, int k) {
        const bool may_wrap = (k == LEFT && lane == 0) || (k == RIGHT && lane == LANES - 1);
        if (may_wrap) return lattice + places[lane].tiles[k];
        if (k == LEFT) return own + 2 * lane - 1;
        if (k == RIGHT) return own + 2 * lane + 1;
        return lattice + places[0].tiles[k] + 2 * lane;
    });
}
