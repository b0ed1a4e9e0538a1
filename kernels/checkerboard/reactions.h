// The rules of any reactions, as tile.h asks for them. They follow a table of channels, which is the same for every
// tile. A CPU walks it at each step, and a GPU has it compiled in as constants.
//
// A rate with a map is thinned. Its events are drawn at the largest rate, and each is kept with its site's share of
// that.
#pragma once
#include "../channel.h"
#include "batch.h"

constexpr u32 MOST_REACTIONS = 32;

// engines/checkerboard/rules.py makes it.
template <u32 Most>
struct ChannelTable {
    struct Row {
        Channel channel;
        u32 map; // of its rate, counted from 1; or 0 for none
    };
    u32 length, reactions, maps;
    // A bit for each state. Nothing can happen in a tile that has none of the first kind, and none of the second
    // around.
    u32 restless_inside, restless_around;
    Row rows[Most];
};

// The sites that are in a state.
template <class Word>
INLINE Sites<Word> holding(Contents<Word> contents, u32 state) {
    const u32 lacks_first_bit = state % 2 - 1, lacks_second_bit = state / 2 - 1; // all ones if so
    const Sites<Word> first = contents.predators, second = contents.prey;
    return {(first.low ^ lacks_first_bit) & (second.low ^ lacks_second_bit),
            (first.high ^ lacks_first_bit) & (second.high ^ lacks_second_bit)};
}

// The bits at which two words spell one of the states in a set.
template <class Word>
INLINE Word among(u32 states, Word first, Word second) {
    const auto if_in_set = [states](u32 state) { return 0u - (states >> state & 1); };
    const Word without_first = (~second & if_in_set(0)) | (second & if_in_set(2));
    const Word with_first = (~second & if_in_set(1)) | (second & if_in_set(3));
    return (~first & without_first) | (first & with_first);
}

// For each site a number, with a set of sites for each binary digit.
template <class Word, int Length>
struct Tally {
    Sites<Word> digits[Length] = {};

    // Adds the number that `digit_of(k)` spells.
    template <class DigitOf>
    INLINE void add(DigitOf digit_of) {
        Sites<Word> carry{};
        UNROLL
        for (int k = 0; k < Length; k++) {
            const Digits<Word> sum = ::add(digits[k], digit_of(k), carry);
            digits[k] = sum.ones;
            carry = sum.twos;
        }
    }

    INLINE void add_one(Sites<Word> sites) {
        add([&](int k) { return k == 0 ? sites : Sites<Word>{}; });
    }
};

// Which of the 64 it is, for a set of one site. As a float, a single bit has its position in the exponent.
template <class Word>
INLINE Word position_of(Sites<Word> site) {
    const Word exponent = bits_of(to_float(site.low | site.high)) >> MANTISSA_BITS;
    const Word in_half = (exponent - 127u) & 31u;
    return site.low == 0u ? in_half + 32u : in_half;
}

// `table()` gives a table with room for `Most` rows.
template <int Dim, bool Hopping, u32 Most, class GetTable>
class Reactions {
  public:
    static constexpr int DIM = Dim;
    static constexpr bool HOPPING = Hopping;

    template <class Word>
    struct Event : Choice<Word> {
        Word effect;
        Real<Word> place_in_class; // of the dart, from 0 to 1; a random number that is left over for the thinning
    };

    INLINE Reactions(GetTable table, const Batch& batch, const Phase& phase)
        : table(table), shares(batch.shares + u64(phase.colour) * batch.places * SITES_PER_TILE),
          sites_of_lattice(u64(batch.tiles) * SITES_PER_TILE) {
        repeat<MOST_REACTIONS>(table().reactions, [&](int k) { rates[k] = phase.rates()[k]; });
    }

    template <class Word>
    INLINE auto is_live(const Tile<Word, Dim>& tile) const {
        const Sites<Word> first = tile.predators.sites, second = tile.prey.sites;
        Word signs = among(table().restless_inside, first.low, second.low);
        signs |= among(table().restless_inside, first.high, second.high);
        UNROLL
        for (int axis = 0; axis < Dim; axis++) {
            const Sites<u32> all = {~0u, ~0u};
            const u32 in_use = fold<Dim>(all, 2 * axis) | fold<Dim>(all, 2 * axis + 1);
            signs |= among(table().restless_around, tile.predators.beyond[axis], tile.prey.beyond[axis]) & in_use;
        }
        return signs != 0u;
    }

    template <class Word>
    INLINE void choose_class(Event<Word>& event, const Tile<Word, Dim>& tile, Chance<Word> chance) const {
        Surroundings<Word> around{{tile.predators.sites, tile.prey.sites}, {}};
        UNROLL
        for (int from = 0; from < NEIGHBOURS; from++)
            around.next[from] = {next_to(tile.predators, from), next_to(tile.prey, from)};

        OpenEvents<Word> open;
        repeat<Most>(table().length,
                     [&](int k) { append_channel(open, around, table().rows[k].channel, table().rows[k].map); });

        const Real<Word> dart = uniform(chance.second) * open.total_rate;
        Sites<Word> sites{};
        Word effect{};
        repeat<MOST_CLASSES>(open.length, [&](int from_last) {
            const int k = open.length - 1 - from_last;
            const auto is_within = dart < open.rate_up_to[k];
            sites = choose(is_within, open.sites[k], sites);
            effect = is_within ? Word{} + open.effects[k] : effect;
        });
        event.sites = sites;
        event.effect = effect;
        event.total_rate = open.total_rate;
        if (table().maps) event.place_in_class = place_in_class(open, dart);
    }

    template <class Word>
    INLINE void make_event(const Event<Word>& event, Tile<Word, Dim>& tile, Word place) const {
        const Sites<Word> none{};
        Sites<Word> site = choose(event.happens(), event.sites, none);
        if (table().maps) site = choose(event.place_in_class < share_of(event, place), site, none);
        change(tile.predators, 1, site, event.effect);
        change(tile.prey, 2, site, event.effect);
    }

    template <class Word>
    INLINE auto may_go_on(const Event<Word>& last, const Tile<Word, Dim>& /*tile*/, Word /*next_word*/) const {
        return last.happens();
    }

  private:
    static constexpr int NEIGHBOURS = 2 * Dim;
    static constexpr int MOST_CLASSES = Most * NEIGHBOURS; // no channel has more classes than a site has neighbours

    // The fields of an effect, each by its lowest bit. The first two have the bits of a state that are to flip.
    static constexpr u32 OF_TARGET = 1, OF_NEIGHBOUR = 1 << 2, SWAPS = 1 << 4;
    static constexpr u32 FROM = 1 << 5; // a bit for each direction in which the neighbour may lie
    static constexpr u32 MAP = 1 << 16;

    GetTable table;
    const float* shares; // [map][site], from the first site of this colour on
    u64 sites_of_lattice;
    float rates[MOST_REACTIONS]; // for a site, a pair or a triplet

    // Calls `body(k)` for each k below a length that follows from the table. A GPU unrolls this, so that every index is
    // a constant and every array lives in registers. A long table would not fit there, and would take minutes to
    // compile.
    template <int Longest, class Body>
    static INLINE void repeat(int length, Body body) {
#ifdef __CUDACC__
        if constexpr (MOST_CLASSES <= 160) {
            UNROLL
            for (int k = 0; k < Longest; k++)
                if (k < length) body(k);
        } else {
#pragma unroll 1
            for (int k = 0; k < length; k++) body(k);
        }
#else
        for (int k = 0; k < length; k++) body(k);
#endif
    }

    // What each site holds, and what its neighbour in each direction does.
    template <class Word>
    struct Surroundings {
        Contents<Word> own, next[NEIGHBOURS];
    };

    template <class Word>
    struct OpenEvents : Classes<Word, MOST_CLASSES> {
        u32 effects[MOST_CLASSES];
        u32 effect = 0; // of the classes that are appended next

        INLINE void append(Sites<Word> open, float rate) {
            effects[this->length] = effect;
            Classes<Word, MOST_CLASSES>::append(open, rate);
        }
    };

    template <class Word>
    INLINE void append_channel(OpenEvents<Word>& open, const Surroundings<Word>& around, const Channel& channel,
                               u32 map) const {
        const float rate = rates[channel.reaction];
        open.effect = map * MAP + (channel.target ^ channel.becomes) * OF_TARGET;
        if (channel.kind == Channel::ALONE) {
            open.append(holding(around.own, channel.target), rate);
        } else if (channel.kind == Channel::BESIDE) {
            const auto next = [&](int from) { return holding(around.next[from], channel.neighbour); };
            append_reaction<Dim>(open, holding(around.own, channel.target), next, rate);
        } else if (channel.kind == Channel::BETWEEN) {
            append_triplets(open, around, channel, rate);
        } else if constexpr (Hopping) {
            const u32 flips = (channel.neighbour ^ channel.other) * OF_NEIGHBOUR;
            const u32 effect = channel.kind == Channel::SWAP ? map * MAP + SWAPS : open.effect + flips;
            UNROLL
            for (int from = 0; from < NEIGHBOURS; from++) {
                open.effect = effect + (FROM << from);
                open.append(unlike_or_fitting(around.own, around.next[from], channel), rate);
            }
        }
    }

    // The targets of a channel that changes two sites.
    template <class Word>
    static INLINE Sites<Word> unlike_or_fitting(Contents<Word> own, Contents<Word> next, const Channel& channel) {
        if (channel.kind == Channel::BOTH) return holding(own, channel.target) & holding(next, channel.neighbour);
        Sites<Word> sites = (own.predators ^ next.predators) | (own.prey ^ next.prey);
        if (channel.target != ANY_STATE) sites = sites & holding(own, channel.target);
        if (channel.neighbour != ANY_STATE) sites = sites & holding(next, channel.neighbour);
        return sites;
    }

    // Each neighbour that fits one end makes a pair with every earlier one that fits the other end. If the ends are
    // alike, that pair fits in both orders. Each binary digit of the number of pairs gives a class.
    template <class Word>
    static INLINE void append_triplets(OpenEvents<Word>& open, const Surroundings<Word>& around, const Channel& channel,
                                       float rate) {
        constexpr int DIGITS = Dim == 1 ? 1 : Dim + 1; // for at most 1, 6 and 15 pairs
        Tally<Word, DIGITS> pairs, earlier_firsts, earlier_lasts;
        UNROLL
        for (int from = 0; from < NEIGHBOURS; from++) {
            const Sites<Word> first = holding(around.next[from], channel.neighbour);
            const Sites<Word> last = holding(around.next[from], channel.other);
            pairs.add([&](int k) { return (first & earlier_lasts.digits[k]) | (last & earlier_firsts.digits[k]); });
            earlier_firsts.add_one(first);
            earlier_lasts.add_one(last);
        }
        const Sites<Word> targets = holding(around.own, channel.target);
        const float rate_of_pair = channel.neighbour == channel.other ? 2 * rate : rate;
        UNROLL
        for (int k = 0; k < DIGITS; k++) open.append(targets & pairs.digits[k], float(1 << k) * rate_of_pair);
    }

    template <class Word>
    static INLINE Real<Word> place_in_class(const OpenEvents<Word>& open, Real<Word> dart) {
        Real<Word> below{}, above = open.total_rate;
        repeat<MOST_CLASSES>(open.length, [&](int k) {
            const Real<Word> rising = open.rate_up_to[k], falling = open.rate_up_to[open.length - 1 - k];
            below = dart < rising ? below : rising;
            above = dart < falling ? falling : above;
        });
        return (dart - below) / (above - below);
    }

    // The probability with which an event is kept. It is above any dart for a rate without a map.
    template <class Word>
    INLINE Real<Word> share_of(const Event<Word>& event, Word place) const {
        const Word site = event.happens() ? place * u32(SITES_PER_TILE) + position_of(event.sites) : Word{};
        Real<Word> share = Real<Word>{} + 2.0f;
        repeat<Most>(table().maps, [&](u32 k) {
            share = event.effect / MAP == k + 1 ? value_at(shares + k * sites_of_lattice, site) : share;
        });
        return share;
    }

    // Makes an effect on one of the two bits of the states.
    template <class Word>
    static INLINE void change(Species<Word, Dim>& species, u32 bit, Sites<Word> site, Word effect) {
        const auto if_has = [&](u32 field, Sites<Word> sites) {
            return choose((effect & field) == 0u, Sites<Word>{}, sites);
        };
        Sites<Word> own_flips = if_has(bit * OF_TARGET, site);
        if constexpr (Hopping) {
            Sites<Word> neighbour{};
            UNROLL
            for (int from = 0; from < NEIGHBOURS; from++)
                neighbour = neighbour | if_has(FROM << from, next_to(species, from));
            const Sites<Word> swapped = if_has(SWAPS, site & (species.sites ^ neighbour));
            const Sites<Word> their_flips = if_has(bit * OF_NEIGHBOUR, site) | swapped;
            own_flips = own_flips | swapped;
            UNROLL
            for (int from = 0; from < NEIGHBOURS; from++)
                flip_neighbours(species, if_has(FROM << from, their_flips), from);
        }
        species.sites = species.sites ^ own_flips;
    }
};
