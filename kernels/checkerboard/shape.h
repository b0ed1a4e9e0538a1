// The geometry of a tile: sets of its 64 sites, their faces and their shifts.
#pragma once
#include "../words.h"

constexpr int SITES_PER_TILE = 64;

// A tile is 64 x 1, 8 x 8 or 4 x 4 x 4 sites. Axis 0 runs along the lowest bits.
template <int Dim>
struct Shape {
    static constexpr int side = 1 << (6 / Dim); // side^Dim = 2^6

    // How many bits lie between neighbouring sites along an axis, and between its two faces.
    static INLINE constexpr int stride(int axis) { return 1 << (6 / Dim * axis); }
    static INLINE constexpr int span(int axis) { return (side - 1) * stride(axis); }

    // The sites whose coordinate along an axis is the first, and the last.
    static INLINE constexpr u64 first_face(int axis) {
        const u64 run = (1ull << stride(axis)) - 1;
        if (axis == Dim - 1) return run;
        const u64 start_of_each_run = ~0ull / ((1ull << stride(axis + 1)) - 1);
        return run * start_of_each_run;
    }
    static INLINE constexpr u64 last_face(int axis) { return first_face(axis) << span(axis); }
};

// A set of a tile's sites. It is kept in halves because both a GPU and the arithmetic on rates work on 32 bits.
template <class Word>
struct Sites {
    Word low, high;
    INLINE Sites operator&(Sites other) const { return {low & other.low, high & other.high}; }
    INLINE Sites operator|(Sites other) const { return {low | other.low, high | other.high}; }
    INLINE Sites operator^(Sites other) const { return {low ^ other.low, high ^ other.high}; }
    INLINE Sites operator&(u64 mask) const { return {low & u32(mask), high & u32(mask >> 32)}; }
    INLINE Sites operator~() const { return {~low, ~high}; }
};

template <class Condition, class Word>
INLINE Sites<Word> choose(Condition condition, Sites<Word> yes, Sites<Word> no) {
    return {condition ? yes.low : no.low, condition ? yes.high : no.high};
}

// Direction 2 * axis looks to the neighbour below along that axis, and 2 * axis + 1 to the one above.
INLINE constexpr int axis_of(int direction) { return direction / 2; }
INLINE constexpr bool is_up(int direction) { return direction % 2 == 1; }
INLINE constexpr int opposite(int direction) { return direction ^ 1; }

template <int Dim>
INLINE constexpr u64 face(int direction) {
    const int axis = axis_of(direction);
    return is_up(direction) ? Shape<Dim>::last_face(axis) : Shape<Dim>::first_face(axis);
}

// Moves each site one step in a direction. Those on that face drop out on the last axis, and wrap round on any other.
template <int Dim, class Word>
INLINE Sites<Word> slid(Sites<Word> sites, int direction) {
    const int by = Shape<Dim>::stride(axis_of(direction));
    const bool crosses_halves = axis_of(direction) == Dim - 1;
    Sites<Word> moved;
    if (is_up(direction)) {
        moved = {sites.low << by, sites.high << by};
        if (crosses_halves) moved.high |= sites.low >> (32 - by);
    } else {
        moved = {sites.low >> by, sites.high >> by};
        if (crosses_halves) moved.low |= sites.high << (32 - by);
    }
    return moved;
}

// The same, where those on the face always drop out.
template <int Dim, class Word>
INLINE Sites<Word> shifted(Sites<Word> sites, int direction) {
    return slid<Dim>(sites, direction) & ~face<Dim>(opposite(direction));
}

// Sites on the two faces of an axis fit in one word. The faces of the last axis lie in different halves, at
// different bits. On any other axis, the high half's sites step one site inward and join those of the low half.
// This gives the part of that word for the sites on the face that looks in `direction`.
template <int Dim, class Word>
INLINE Word fold(Sites<Word> sites, int direction) {
    const int axis = axis_of(direction), by = Shape<Dim>::stride(axis);
    const Sites<Word> on_face = sites & face<Dim>(direction);
    if (axis == Dim - 1) return on_face.low | on_face.high;
    if (is_up(direction)) return on_face.low | (on_face.high >> by);
    return on_face.low | (on_face.high << by);
}

// The reverse. Of the result, only the face that looks in `direction` has a meaning.
template <int Dim, class Word>
INLINE Sites<Word> unfold(Word faces, int direction) {
    const int axis = axis_of(direction), by = Shape<Dim>::stride(axis);
    Sites<Word> sites = {faces, faces};
    if (axis < Dim - 1) sites.high = is_up(direction) ? faces << by : faces >> by;
    return sites;
}
