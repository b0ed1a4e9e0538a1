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
#include "shape.h"

// Each rate times the length of the phase, so that time runs from 1 down to 0.
struct Rates {
    float death, predation, birth, hopping;
};

template <class Word, int Dim>
struct Species {
    Sites<Word> sites;
    Word beyond[Dim]; // the sites of an axis's two faces that have this species just outside, folded
};

template <class Word, int Dim>
struct Tile {
    Species<Word, Dim> predators, prey;
};

// The sites whose neighbour in a direction is of this species.
template <class Word, int Dim>
INLINE Sites<Word> next_to(const Species<Word, Dim>& species, int direction) {
    const u64 edge = face<Dim>(direction);
    const Sites<Word> inside = slid<Dim>(species.sites, opposite(direction));
    const Sites<Word> outside = unfold<Dim>(species.beyond[axis_of(direction)], direction);
    if (axis_of(direction) == Dim - 1) return inside | (outside & edge);
    return {splice(u32(edge), outside.low, inside.low), splice(u32(edge >> 32), outside.high, inside.high)};
}

// For each site, in how many of three sets it is, as two binary digits.
template <class Word>
struct Digits {
    Sites<Word> ones, twos;
};

template <class Word>
INLINE Digits<Word> add(Sites<Word> a, Sites<Word> b, Sites<Word> c) {
    return {a ^ b ^ c, (a & b) | ((a ^ b) & c)};
}

// The events that are open in a tile, in classes. All sites of a class are open to one event at one rate.
template <class Word, int Most>
struct Classes {
    using Real = decltype(to_float(Word{}));
    Sites<Word> sites[Most];
    Real rate_up_to[Most]; // of this class and those before it
    int length = 0;

    INLINE Real total_rate() const { return rate_up_to[length - 1]; }

    INLINE void append(Sites<Word> open, float rate) {
        const Real own = to_float(count_bits(open.low, open.high)) * rate;
        sites[length] = open;
        rate_up_to[length] = length == 0 ? own : total_rate() + own;
        length++;
    }
};

// A target reacts at `rate` for each neighbour of the species. The number of those neighbours is written as a sum
// of terms that are 1, 2 or 4, and each term gives a class.
template <class Word, int Most, int Dim>
INLINE void append_reaction(Classes<Word, Most>& classes, const Species<Word, Dim>& species, Sites<Word> targets,
                            float rate) {
    const auto next = [&](int direction) { return next_to(species, direction); };
    if constexpr (Dim == 1) {
        classes.append(targets & next(0), rate);
        classes.append(targets & next(1), rate);
    } else if constexpr (Dim == 2) {
        const Digits<Word> three = add(next(0), next(1), next(2));
        classes.append(targets & three.ones, rate);
        classes.append(targets & three.twos, 2 * rate);
        classes.append(targets & next(3), rate);
    } else {
        const Digits<Word> three = add(next(0), next(1), next(2)), others = add(next(3), next(4), next(5));
        const Digits<Word> pairs = add(three.twos, others.twos, three.ones & others.ones);
        classes.append(targets & (three.ones ^ others.ones), rate);
        classes.append(targets & pairs.ones, 2 * rate);
        classes.append(targets & pairs.twos, 4 * rate);
    }
}

// If the target's neighbour in the direction `from` is of this species, it moves onto the target.
template <class Word, int Dim>
INLINE void hop(Species<Word, Dim>& species, Sites<Word> target, int from) {
    const Sites<Word> arrived = target & next_to(species, from);
    species.sites = species.sites ^ arrived ^ shifted<Dim>(arrived, from);
    species.beyond[axis_of(from)] ^= fold<Dim>(arrived, from);
}

// What a step found. The rates are those before its event.
template <class Real>
struct Outcome {
    decltype(Real{} > 0.0f) happened;
    Real total_rate, death_and_predation_rate;
};

// Waits for the tile's next event and makes it. If time runs out first, no site changes.
template <bool Hopping, class Word, class Real, int Dim>
INLINE Outcome<Real> step(Tile<Word, Dim>& tile, Real& time_left, const Rates& rates, Chance<Word> chance) {
    constexpr int CLASSES_OF_A_REACTION = Dim == 1 ? 2 : 3, FIRST_HOP = 1 + 2 * CLASSES_OF_A_REACTION;
    constexpr int HOPS = Hopping ? 2 * Dim : 0, CLASSES = FIRST_HOP + HOPS;
    const Sites<Word> predators = tile.predators.sites, prey = tile.prey.sites, empty = ~(predators | prey), none{};
    const Real wait = exponential(chance.first);

    Classes<Word, CLASSES> classes;
    classes.append(predators, rates.death);
    append_reaction(classes, tile.predators, prey, rates.predation);
    const Real death_and_predation_rate = classes.total_rate();
    append_reaction(classes, tile.prey, empty, rates.birth);
    if constexpr (Hopping) {
        UNROLL
        for (int from = 0; from < HOPS; from++)
            classes.append(empty & (next_to(tile.predators, from) | next_to(tile.prey, from)), rates.hopping);
    }

    // With nothing open this subtracts infinity or NaN, and either ends the phase.
    time_left = time_left - wait / classes.total_rate();
    const auto happens = time_left > 0.0f;

    // A class by its rate, and then one of its sites.
    const Real dart = uniform(chance.second) * classes.total_rate();
    Sites<Word> site = classes.sites[0];
    Word chosen_class{};
    UNROLL
    for (int k = 1; k < CLASSES; k++) {
        const auto reached = dart >= classes.rate_up_to[k - 1];
        site = choose(reached, classes.sites[k], site);
        if (k >= FIRST_HOP) chosen_class = reached ? Word{} + u32(k) : chosen_class;
    }
    keep_one_bit(site.low, site.high, spare_fraction(chance));
    site = choose(happens, site, none);

    // Each reaction moves its site one step round the cycle empty -> prey -> predator -> empty.
    const Sites<Word> reacts = Hopping ? choose(chosen_class == 0u, site, none) : site;
    tile.predators.sites = predators ^ (reacts & ~empty);
    tile.prey.sites = prey ^ (reacts & ~predators);
    if constexpr (Hopping) {
        UNROLL
        for (int from = 0; from < HOPS; from++) {
            const Sites<Word> target = choose(chosen_class == u32(FIRST_HOP + from), site, none);
            hop(tile.predators, target, from);
            hop(tile.prey, target, from);
        }
    }
    return {happens, classes.total_rate(), death_and_predation_rate};
}

// False only if the step after this one is sure to run out of time, so that skipping it changes no bit.
// It needs the first random word of that step. A reaction opens at most one death and 2 Dim pairs of each kind.
template <bool Hopping, class Word, class Real, int Dim>
INLINE auto may_go_on(const Tile<Word, Dim>& tile, Real time_left, const Rates& rates, const Outcome<Real>& last,
                      Word next_word) {
    if constexpr (Hopping) {
        return last.happened; // a hop opens far more, and a tile with hops makes too many steps to miss one
    } else {
        const Sites<Word> occupied = tile.predators.sites | tile.prey.sites;
        const auto is_full = (occupied.low & occupied.high) == ~0u;
        const Real with_births = last.total_rate + 2 * Dim * rates.birth;
        const Real most_rate =
            (is_full ? last.death_and_predation_rate : with_births) + (rates.death + 2 * Dim * rates.predation);
        return last.happened & (below_exponential(next_word) < most_rate * time_left);
    }
}
