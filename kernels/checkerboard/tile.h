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

// float, or a vector of floats.
template <class Word>
using Real = decltype(to_float(Word{}));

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

// The classes of death, predation and birth come before those of the hops.
template <int Dim>
constexpr int FIRST_HOP = Dim == 1 ? 5 : 7;

// A tile's next event, as the three stages of a step work it out.
template <class Word>
struct Event {
    Sites<Word> sites; // those of its class, and then only its own
    Word class_index;  // kept only with hopping; all reactions share the index FIRST_HOP - 1
    Real<Word> total_rate, death_and_predation_rate;
    Real<Word> time_left; // after it

    INLINE auto happens() const { return time_left > 0.0f; }
};

// The first stage finds the open events, and chooses a class by its rate.
template <bool Hopping, class Word, int Dim>
INLINE void choose_class(Event<Word>& event, const Tile<Word, Dim>& tile, const Rates& rates, Chance<Word> chance) {
    constexpr int CLASSES = Hopping ? FIRST_HOP<Dim> + 2 * Dim : FIRST_HOP<Dim>;
    const Sites<Word> predators = tile.predators.sites, prey = tile.prey.sites, empty = ~(predators | prey);

    Classes<Word, CLASSES> classes;
    classes.append(predators, rates.death);
    append_reaction(classes, tile.predators, prey, rates.predation);
    const Real<Word> death_and_predation_rate = classes.total_rate;
    append_reaction(classes, tile.prey, empty, rates.birth);
    if constexpr (Hopping) {
        UNROLL
        for (int from = 0; from < 2 * Dim; from++)
            classes.append(empty & (next_to(tile.predators, from) | next_to(tile.prey, from)), rates.hopping);
    }

    const Real<Word> dart = uniform(chance.second) * classes.total_rate;
    Sites<Word> sites = classes.sites[CLASSES - 1];
    Word class_index = Word{} + u32(CLASSES - 1);
    UNROLL
    for (int k = CLASSES - 2; k >= 0; k--) {
        const auto is_within = dart < classes.rate_up_to[k];
        sites = choose(is_within, classes.sites[k], sites);
        if (k >= FIRST_HOP<Dim> - 1) class_index = is_within ? Word{} + u32(k) : class_index;
    }
    event.sites = sites;
    if (Hopping) event.class_index = class_index;
    event.total_rate = classes.total_rate;
    event.death_and_predation_rate = death_and_predation_rate;
}

// The second stage waits an exponential time, and chooses one site of the class.
template <class Word>
INLINE void choose_time_and_site(Event<Word>& event, Real<Word> time_left, Chance<Word> chance) {
    // With nothing open this subtracts infinity or NaN, and either ends the phase.
    event.time_left = time_left - exponential(chance.first) / event.total_rate;
    keep_one_bit(event.sites.low, event.sites.high, spare_fraction(chance));
}

// The third stage makes the event, unless time has run out first.
template <bool Hopping, class Word, int Dim>
INLINE void make_event(const Event<Word>& event, Tile<Word, Dim>& tile) {
    const Sites<Word> predators = tile.predators.sites, prey = tile.prey.sites, none{};
    const Sites<Word> site = choose(event.happens(), event.sites, none);

    // Each reaction moves its site one step round the cycle empty -> prey -> predator -> empty.
    const Sites<Word> reacts = Hopping ? choose(event.class_index < u32(FIRST_HOP<Dim>), site, none) : site;
    tile.predators.sites = predators ^ (reacts & (predators | prey));
    tile.prey.sites = prey ^ (reacts & ~predators);
    if constexpr (Hopping) {
        UNROLL
        for (int from = 0; from < 2 * Dim; from++) {
            const Sites<Word> target = choose(event.class_index == u32(FIRST_HOP<Dim> + from), site, none);
            hop(tile.predators, target, from);
            hop(tile.prey, target, from);
        }
    }
}

// A whole step. A CPU takes the same stages, but each for many tiles in turn.
template <bool Hopping, int Dim>
INLINE Event<u32> step(Tile<u32, Dim>& tile, float& time_left, const Rates& rates, Chance<u32> chance) {
    Event<u32> event{};
    choose_class<Hopping>(event, tile, rates, chance);
    choose_time_and_site(event, time_left, chance);
    make_event<Hopping>(event, tile);
    time_left = event.time_left;
    return event;
}

// False only if the step after `last` is sure to run out of time, so that skipping it changes no bit. It needs the
// first random word of that step. A reaction opens at most one death and 2 Dim pairs of each kind.
template <bool Hopping, class Word, int Dim>
INLINE auto may_go_on(const Event<Word>& last, const Tile<Word, Dim>& tile, const Rates& rates, Word next_word) {
    if constexpr (Hopping) {
        return last.happens(); // a hop opens far more, and a tile with hops makes too many steps to miss one
    } else {
        const Sites<Word> occupied = tile.predators.sites | tile.prey.sites;
        const auto is_full = (occupied.low & occupied.high) == ~0u;
        const float rise_if_full = rates.death + 2 * Dim * rates.predation;
        const float rise = rise_if_full + 2 * Dim * rates.birth;
        const Real<Word> most_rate = is_full ? last.death_and_predation_rate + rise_if_full : last.total_rate + rise;
        return last.happens() & (below_exponential(next_word) < most_rate * last.time_left);
    }
}
