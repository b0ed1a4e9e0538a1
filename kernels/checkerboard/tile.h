// The restricted model inside one tile of 64 sites: the one step that GPU and CPU both run.
//
//     A   -> 0      death      per predator
//     A B -> A A    predation  per ordered pair
//     B 0 -> B B    birth      per ordered pair
//     X 0 -> 0 X    hopping    per ordered pair
//
// A tile owns the events that change its sites, and the hops that end in it. While its neighbours
// rest, it runs them exactly and without rejections. `Word` is u32, or a vector with a tile in each lane.
#pragma once
#include "../random.h"

// Each rate times the length of the phase, so that time runs from 1 down to 0.
struct Rates {
    float death, predation, birth, hopping;
};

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

template <class Word, int Dim>
struct Species {
    Sites<Word> sites;
    Sites<Word> beyond[Dim]; // the sites of an axis's two faces that have this species just outside
};

template <class Word, int Dim>
struct Tile {
    Species<Word, Dim> predators, prey;
};

// Direction 2 * axis looks to the neighbour below along that axis, and 2 * axis + 1 to the one above.
INLINE constexpr int axis_of(int direction) { return direction / 2; }
INLINE constexpr bool is_up(int direction) { return direction % 2 == 1; }
INLINE constexpr int opposite(int direction) { return direction ^ 1; }

template <int Dim>
INLINE constexpr u64 face(int direction) {
    const int axis = axis_of(direction);
    return is_up(direction) ? Shape<Dim>::last_face(axis) : Shape<Dim>::first_face(axis);
}

// Moves each site one step in a direction; those on that face drop out.
template <int Dim, class Word>
INLINE Sites<Word> shifted(Sites<Word> sites, int direction) {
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
    return moved & ~face<Dim>(opposite(direction));
}

// The sites whose neighbour in a direction is of this species.
template <class Word, int Dim>
INLINE Sites<Word> next_to(const Species<Word, Dim>& species, int direction) {
    const Sites<Word> inside = shifted<Dim>(species.sites, opposite(direction));
    const Sites<Word> outside = species.beyond[axis_of(direction)] & face<Dim>(direction);
    return inside | outside;
}

// How many neighbours of a species each target site has, as three binary digits.
template <class Word, int Dim>
INLINE void tally(const Species<Word, Dim>& species, Sites<Word> targets, Sites<Word>* digits) {
    Sites<Word> ones{}, twos{}, fours{};
    UNROLL
    for (int direction = 0; direction < 2 * Dim; direction++) {
        const Sites<Word> one = next_to(species, direction), carry = ones & one;
        if (direction >= 3) fours = fours | (twos & carry);
        twos = twos ^ carry;
        ones = ones ^ one;
    }
    digits[0] = ones & targets;
    digits[1] = twos & targets;
    digits[2] = fours & targets;
}

// One of `count` sites, uniformly: a binary search through the sums of 2, 4, 8, 16 and 32 bits.
template <class Word>
INLINE Sites<Word> pick(Sites<Word> sites, Word count, Word random) {
    Word rank = (random >> 8) * count >> 24;
    const Word none{}, in_low = count_bits(sites.low, none);
    const auto is_high = rank >= in_low;
    rank = is_high ? rank - in_low : rank;

    Word sums[5] = {is_high ? sites.high : sites.low};
    sums[1] = sums[0] - (sums[0] >> 1 & 0x55555555u);
    sums[2] = (sums[1] & 0x33333333u) + (sums[1] >> 2 & 0x33333333u);
    sums[3] = (sums[2] + (sums[2] >> 4)) & 0x0F0F0F0Fu;
    sums[4] = sums[3] + (sums[3] >> 8);
    Word position{};
    UNROLL
    for (int level = 4; level >= 0; level--) {
        const Word below = sums[level] >> position & ((2u << level) - 1);
        const auto is_above = rank >= below;
        rank = is_above ? rank - below : rank;
        position = is_above ? position + (1u << level) : position;
    }
    const Word site = (none + 1u) << position;
    return {is_high ? none : site, is_high ? site : none};
}

template <class Word, int Dim>
INLINE void hop(Species<Word, Dim>& species, Sites<Word> target, int from) {
    const Sites<Word> arrived = target & next_to(species, from);
    species.sites = species.sites ^ arrived ^ shifted<Dim>(arrived, from);
    species.beyond[axis_of(from)] = species.beyond[axis_of(from)] ^ (arrived & face<Dim>(from));
}

// Waits for the tile's next event and makes it. Returns false, and changes no site, if time runs out first.
template <bool Hopping, class Word, class Real, int Dim>
INLINE auto step(Tile<Word, Dim>& tile, Real& time_left, const Rates& rates, const Draw<Word>& draw) {
    constexpr int reactions = 7, classes = reactions + (Hopping ? 2 * Dim : 0);
    const Sites<Word> predators = tile.predators.sites, prey = tile.prey.sites, empty = ~(predators | prey);

    // A class is a set of sites that are open to one event at one rate.
    Sites<Word> open[classes] = {predators};
    tally(tile.predators, prey, open + 1);
    tally(tile.prey, empty, open + 4);
    float rate[classes] = {rates.death, rates.predation, 2 * rates.predation, 4 * rates.predation,
                           rates.birth, 2 * rates.birth, 4 * rates.birth};
    UNROLL
    for (int k = reactions; k < classes; k++) {
        open[k] = empty & (next_to(tile.predators, k - reactions) | next_to(tile.prey, k - reactions));
        rate[k] = rates.hopping;
    }

    Word count[classes];
    Real rate_up_to[classes];
    UNROLL
    for (int k = 0; k < classes; k++) {
        count[k] = count_bits(open[k].low, open[k].high);
        const Real own = to_float(count[k]) * rate[k];
        rate_up_to[k] = k ? rate_up_to[k - 1] + own : own;
    }
    const Real total = rate_up_to[classes - 1];

    // With nothing open this subtracts infinity or NaN, and either ends the phase.
    time_left = time_left - exponential(draw.word[0]) / total;
    const auto happens = time_left > 0.0f;

    const Real dart = uniform(draw.word[1]) * total;
    Sites<Word> chosen = open[0];
    Word chosen_count = count[0], chosen_class{};
    UNROLL
    for (int k = 1; k < classes; k++) {
        const auto reached = dart >= rate_up_to[k - 1];
        chosen = choose(reached, open[k], chosen);
        chosen_count = reached ? count[k] : chosen_count;
        if (k >= reactions) chosen_class = reached ? Word{} + u32(k) : chosen_class;
    }
    const Sites<Word> none{}, site = choose(happens, pick(chosen, chosen_count, draw.word[2]), none);

    // Each reaction moves its site one step round the cycle empty -> prey -> predator -> empty.
    const Sites<Word> reacts = Hopping ? choose(chosen_class == 0u, site, none) : site;
    tile.predators.sites = predators ^ (reacts & ~empty);
    tile.prey.sites = prey ^ (reacts & ~predators);
    UNROLL
    for (int k = reactions; k < classes; k++) {
        const Sites<Word> target = choose(chosen_class == u32(k), site, none);
        hop(tile.predators, target, k - reactions);
        hop(tile.prey, target, k - reactions);
    }
    return happens;
}
