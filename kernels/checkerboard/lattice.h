// Tiles in memory: a random start, and the way into and out of the tile step.
#pragma once
#include "tile.h"

// The two words have the two bits of each site's state: 0 is empty, 1 a predator, 2 prey, and 3 the third species.
struct alignas(16) StoredTile {
    u64 predators, prey;

    INLINE u64 holding(u32 state) const { return (state % 2 ? predators : ~predators) & (state / 2 ? prey : ~prey); }
};

enum State : u32 { PREDATOR = 1, PREY, THIRD };

// A row of a colour's table: a tile, then its neighbour in each direction.
template <int Dim>
struct Place {
    u32 tiles[1 + 2 * Dim];
};

// A site holds the first species whose bound lies above its random word, and is empty if there is none.
INLINE StoredTile random_tile(u32 tile, u32 replica, Key key, u64 predator_below, u64 prey_below, u64 third_below) {
    u64 predators = 0, up_to_prey = 0, occupied = 0;
    for (u32 quad = 0; quad < SITES_PER_TILE / 4; quad++) {
        const Draw<u32> draw = philox<u32>(quad, tile, 0, replica, key);
        UNROLL
        for (u32 k = 0; k < 4; k++) {
            const u32 site = 4 * quad + k;
            predators |= u64(draw.word[k] < predator_below) << site;
            up_to_prey |= u64(draw.word[k] < prey_below) << site;
            occupied |= u64(draw.word[k] < third_below) << site;
        }
    }
    return {predators | (occupied & ~up_to_prey), occupied & ~predators};
}

// Carries the sites on the face that looks in `direction` to the opposite face, and drops the others.
template <int Dim, class Word>
INLINE Sites<Word> across(Sites<Word> sites, int direction) {
    const int axis = axis_of(direction), by = Shape<Dim>::span(axis) % 32;
    sites = sites & face<Dim>(direction);
    if (axis == Dim - 1) sites = {sites.high, sites.low}; // the last axis has a face in each half
    if (is_up(direction)) return {sites.low >> by, sites.high >> by};
    return {sites.low << by, sites.high << by};
}

// The sites on a tile's two faces that touch a site of the neighbours below and above, as `fold` would give them.
template <int Dim, class Word>
INLINE Word seen_from_between(Sites<Word> below, Sites<Word> above, int axis) {
    const int far = Shape<Dim>::span(axis) % 32, nearly = far - Shape<Dim>::stride(axis);
    if (axis == Dim - 1) return (below.high >> far) | (above.low << far);
    below = below & Shape<Dim>::last_face(axis);
    above = above & Shape<Dim>::first_face(axis);
    return (below.low >> far) | (below.high >> nearly) | (above.low << far) | (above.high << nearly);
}

template <class Word>
struct Contents {
    Sites<Word> predators, prey;
};

// `fetch(0)` gives the contents of the tile itself, and `fetch(1 + direction)` those of a neighbour.
template <class Word, int Dim, class Fetch>
INLINE Tile<Word, Dim> assemble(Fetch fetch) {
    Tile<Word, Dim> tile;
    const Contents<Word> own = fetch(0);
    tile.predators.sites = own.predators;
    tile.prey.sites = own.prey;
    UNROLL
    for (int axis = 0; axis < Dim; axis++) {
        const int down = 2 * axis, up = down + 1;
        const Contents<Word> below = fetch(1 + down), above = fetch(1 + up);
        tile.predators.beyond[axis] = seen_from_between<Dim>(below.predators, above.predators, axis);
        tile.prey.beyond[axis] = seen_from_between<Dim>(below.prey, above.prey, axis);
    }
    return tile;
}

INLINE Sites<u32> split(u64 sites) { return {u32(sites), u32(sites >> 32)}; }
INLINE u64 join(Sites<u32> sites) { return (u64(sites.high) << 32) | sites.low; }

template <int Dim>
INLINE Tile<u32, Dim> load(const StoredTile* lattice, const Place<Dim>& place) {
    return assemble<u32, Dim>([&](int k) {
        const StoredTile stored = lattice[place.tiles[k]];
        return Contents<u32>{split(stored.predators), split(stored.prey)};
    });
}

// Gives a neighbour's word the changes on its face. Another thread may meanwhile read or change the opposite face
// of the same word, but never these bits.
template <int Dim>
INLINE void write_back(u64& theirs, const Species<u32, Dim>& species, int direction) {
    const u64 now = join(across<Dim>(unfold<Dim>(species.beyond[axis_of(direction)], direction), direction));
    const u64 changed = (theirs ^ now) & face<Dim>(opposite(direction));
    if (changed) flip_atomically(&theirs, changed);
}

template <bool Hopping, int Dim>
INLINE void store(StoredTile* lattice, const Place<Dim>& place, const Tile<u32, Dim>& tile) {
    lattice[place.tiles[0]] = {join(tile.predators.sites), join(tile.prey.sites)};
    if (Hopping) {
        UNROLL
        for (int direction = 0; direction < 2 * Dim; direction++) {
            StoredTile& neighbour = lattice[place.tiles[1 + direction]];
            write_back(neighbour.predators, tile.predators, direction);
            write_back(neighbour.prey, tile.prey, direction);
        }
    }
}
