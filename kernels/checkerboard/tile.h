// One event in a tile of 64 sites: the one step that GPU and CPU both run, under any rules.
//
// A tile owns the events that change its sites, and the hops that end in it. While its neighbours
// rest, it runs them exactly. `Word` is u32, or a vector with a tile in each lane.
//
// The rules are those of restricted.h or of reactions.h. Their rates are multiplied by the length of the phase, so
// that time runs from 1 down to 0. They provide:
//
//     DIM, HOPPING    the dimension, and whether some event changes two sites, as a hop does
//     Event           an event on its way through a step
//     is_live         false only if nothing can happen in a tile
//     choose_class    the first stage of a step: it finds the open events, and chooses a class by its rate
//     make_event      the third stage: it makes the event, unless time has run out first
//     may_go_on       false only if the next step is sure to run out of time, so that skipping it changes no bit
#pragma once
#include "../random.h"
#include "shape.h"

// float, or a vector of floats.
template <class Word>
using Real = decltype(to_float(Word{}));

template <class Word, int Dim>
struct Species {
    Sites<Word> sites;
    Word beyond[Dim]; // the sites of an axis's two faces that have this species just outside, folded
};

// A site that is in both sets holds the third species.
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

// Adds the species to the neighbours of some sites in a direction, or removes it from those that have it.
template <class Word, int Dim>
INLINE void flip_neighbours(Species<Word, Dim>& species, Sites<Word> sites, int direction) {
    species.sites = species.sites ^ shifted<Dim>(sites, direction);
    species.beyond[axis_of(direction)] ^= fold<Dim>(sites, direction);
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
    Sites<Word> sites[Most];
    Real<Word> rate_up_to[Most]; // of this class and those before it
    Real<Word> total_rate{};
    int length = 0;

    INLINE void append(Sites<Word> open, float rate) {
        const Real<Word> own = to_float(count_bits(open.low, open.high)) * rate;
        total_rate = length == 0 ? own : total_rate + own;
        sites[length] = open;
        rate_up_to[length] = total_rate;
        length++;
    }
};

// A target reacts at `rate` for each direction in which it is among the sites `next(direction)`. The number of those
// directions is written as a sum of terms that are 1, 2 or 4, and each term gives a class.
template <int Dim, class Word, class List, class Next>
INLINE void append_reaction(List& classes, Sites<Word> targets, Next next, float rate) {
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

// What a tile's next event has under any rules.
template <class Word>
struct Choice {
    Sites<Word> sites; // those of its class, and then only its own
    Real<Word> total_rate;
    Real<Word> time_left; // after it

    INLINE auto happens() const { return time_left > 0.0f; }
};

// The second stage waits an exponential time, and chooses one site of the class.
template <class Word>
INLINE void choose_time_and_site(Choice<Word>& event, Real<Word> time_left, Chance<Word> chance) {
    // With nothing open this subtracts infinity or NaN, and either ends the phase.
    event.time_left = time_left - exponential(chance.first) / event.total_rate;
    keep_one_bit(event.sites.low, event.sites.high, spare_fraction(chance));
}

// A whole step, for the tile at a place of its colour. A CPU takes the same stages, but each for many tiles in turn.
template <class Rules>
INLINE void step(const Rules& rules, Tile<u32, Rules::DIM>& tile, u32 place, float& time_left, Chance<u32> chance) {
    typename Rules::template Event<u32> event{};
    rules.choose_class(event, tile, chance);
    choose_time_and_site(event, time_left, chance);
    rules.make_event(event, tile, place);
    time_left = event.time_left;
}
