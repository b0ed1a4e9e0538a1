// The restricted model where a rate has a map. It gives the bits of reactions.h, which a GPU runs in its place, but it
// keeps the faster step of restricted.h.
#pragma once
#include "lanes.h"

#include "../reactions.h"
#include "../restricted.h"

template <int Dim, bool Hopping>
class Mapped : public Restricted<Dim, Hopping> {
    using Plain = Restricted<Dim, Hopping>;

  public:
    template <class Word>
    struct Event : Plain::template Event<Word> {
        Word map;                  // of its rate, counted from 1; or 0 for none
        Word site;                 // among those of the colour; or 0 if no share is needed
        Real<Word> place_in_class; // of the dart, from 0 to 1
        Real<Word> share;          // the probability with which it is kept
    };

    // The table has a row for each of the rates, in their order.
    template <class Table>
    INLINE Mapped(const Table& table, const Batch& batch, const Phase& phase) : Plain(phase.rates()) {
        for (u32 rate = 0; rate < table.length; rate++) map_of[rate] = table.rows[rate].map;
        for (u32 map = 0; map < table.maps; map++)
            shares[1 + map] = batch.shares + (u64(map) * batch.tiles + phase.colour * batch.places) * SITES_PER_TILE;
    }

    INLINE void choose_class(Event<Words>& event, const Tile<Words, Dim>& tile, Chance<Words> chance) const {
        const auto classes = Plain::choose_class(event, tile, chance);
        const Reals dart = uniform(chance.second) * classes.total_rate;
        Reals below{}, above = classes.total_rate;
        UNROLL
        for (int k = 0; k < Plain::CLASSES - 1; k++) {
            const Reals rising = classes.rate_up_to[k], falling = classes.rate_up_to[Plain::CLASSES - 2 - k];
            below = dart < rising ? below : rising;
            above = dart < falling ? falling : above;
        }
        event.place_in_class = (dart - below) / (above - below);

        Words map = Words{} + map_of[BIRTH];
        if (Hopping) map = dart < classes.rate_up_to[Plain::FIRST_HOP - 1] ? map : Words{} + map_of[HOP];
        map = dart < event.death_and_predation_rate ? Words{} + map_of[PREDATION] : map;
        event.map = dart < classes.rate_up_to[0] ? Words{} + map_of[DEATH] : map;
    }

    INLINE void locate(Event<Words>& event, Words place) const {
        const Flags needs_a_share = event.happens() & (event.map != 0u);
        event.site = needs_a_share ? place * u32(SITES_PER_TILE) + position_of(event.sites) : Words{};
    }

    INLINE void look_up(Event<Words>& event) const {
        UNROLL
        for (int lane = 0; lane < LANES; lane++) event.share[lane] = shares[event.map[lane]][event.site[lane]];
    }

    INLINE void make_event(const Event<Words>& event, Tile<Words, Dim>& tile, Words place) const {
        typename Plain::template Event<Words> thinned = event;
        thinned.sites = choose(event.place_in_class < event.share, event.sites, Sites<Words>{});
        Plain::make_event(thinned, tile, place);
    }

  private:
    enum { DEATH, PREDATION, BIRTH, HOP, RATES };
    static constexpr float ABOVE_ANY_DART = 2;

    u32 map_of[RATES] = {};
    const float* shares[1 + RATES] = {&ABOVE_ANY_DART}; // [map][site]
};

template <class Rules>
constexpr bool LOOKS_UP_SHARES = false;
template <int Dim, bool Hopping>
constexpr bool LOOKS_UP_SHARES<Mapped<Dim, Hopping>> = true;
