// One phase on vector lanes. Live tiles wait in a queue; a round makes one event in each of them, packs
// those that go on to the front, and stores the others. So no lane idles while a busier tile finishes.
#pragma once
#include "lanes.h"

#include "../lattice.h"

// The tiles of one colour in a run of replicas, and what a phase does to them.
template <int Dim>
struct Work {
    StoredTile* lattices;
    const Place<Dim>* colour;
    u32 tiles, first_replica, phase;
    Key key;
    Rates rates;
};

template <int Dim, bool Hopping>
class Queue {
  public:
    // Advances places [begin, end) of the colour in replicas [0, replicas).
    __attribute__((flatten)) void advance(const Work<Dim> work, u32 replicas, u32 begin, u32 end) {
        for (u32 replica = 0; replica < replicas; replica++) {
            for (u32 place = begin; place < end; place += LANES) {
                admit(work, replica, place, end - place);
                while (length >= ROUND) round(work);
            }
        }
        while (length) round(work);
    }

  private:
    static constexpr u32 ROUND = 128, CAPACITY = ROUND + 2 * LANES; // all within the L1 cache
    enum { TIME_LEFT, EVENT, PLACE, REPLICA, TILE, FIELDS = TILE + 4 * (1 + Dim) };
    static constexpr int STORED_FIELDS = Hopping ? FIELDS : TILE + 4;

    alignas(64) u32 waiting[FIELDS][CAPACITY] = {}, done[FIELDS][CAPACITY] = {};
    Draw<Words> draws[CAPACITY / LANES];
    u64 length = 0;

    template <class Word, class Visit>
    static INLINE void each_field(Tile<Word, Dim>& tile, Visit visit) {
        UNROLL
        for (int k = 0; k <= Dim; k++) {
            Sites<Word>& predators = k ? tile.predators.beyond[k - 1] : tile.predators.sites;
            Sites<Word>& prey = k ? tile.prey.beyond[k - 1] : tile.prey.sites;
            visit(TILE + 4 * k, predators.low);
            visit(TILE + 4 * k + 1, predators.high);
            visit(TILE + 4 * k + 2, prey.low);
            visit(TILE + 4 * k + 3, prey.high);
        }
    }

    // Queues the live ones among LANES places, of which only `count` are wanted.
    INLINE void admit(const Work<Dim>& work, u32 replica, u32 first, u32 count) {
        const StoredTile* lattice = work.lattices + u64(replica) * work.tiles;
        const Place<Dim>* places = work.colour + first;
        Place<Dim> padded[LANES];
        if (count < LANES) {
            for (u32 lane = 0; lane < LANES; lane++) padded[lane] = places[lane < count ? lane : 0];
            places = padded;
        }
        Tile<Words, Dim> tile = assemble<Words, Dim>([&](int k) {
            Words words[4];
            load_across_lanes([&](int lane) { return lattice + places[lane].tiles[k]; }, words);
            return Contents<Words>{{words[0], words[1]}, {words[2], words[3]}};
        });
        const u32 live = set_of(is_live(tile)) & first_lanes(count);
        const Words order = packing_order(live);
        const u64 slot = length;
        store_lanes(waiting[TIME_LEFT] + slot, Words{} + bits_of(1.0f));
        store_lanes(waiting[EVENT] + slot, Words{});
        store_lanes(waiting[PLACE] + slot, order + first);
        store_lanes(waiting[REPLICA] + slot, Words{} + replica);
        each_field(tile, [&](int field, Words words) { store_lanes(waiting[field] + slot, gather(words, order)); });
        length = slot + count_bits(u64(live));
    }

    static INLINE u32 first_lanes(u64 count) { return (1u << (count < LANES ? count : LANES)) - 1; }

    __attribute__((flatten, noinline)) void round(const Work<Dim> work) {
        const u64 count = length;
        // In a loop of its own the generator's long chains of products overlap.
        for (u64 slot = 0; slot < count; slot += LANES)
            draws[slot / LANES] =
                philox(load_lanes(waiting[EVENT] + slot), load_lanes(waiting[PLACE] + slot), Words{} + work.phase,
                       load_lanes(waiting[REPLICA] + slot) + work.first_replica, work.key);

        u64 kept = 0, finished = 0;
        for (u64 slot = 0; slot < count; slot += LANES) {
            Tile<Words, Dim> tile;
            each_field(tile, [&](int field, Words& words) { words = load_lanes(waiting[field] + slot); });
            Reals time_left = float_of(load_lanes(waiting[TIME_LEFT] + slot));
            const u32 filled = first_lanes(count - slot);
            const u32 going = set_of(step<Hopping>(tile, time_left, work.rates, draws[slot / LANES])) & filled;

            const Words keep = packing_order(going), finish = packing_order(filled & ~going);
            const auto sort = [&](int field, Words words) {
                store_lanes(waiting[field] + kept, gather(words, keep));
                if (field >= PLACE && field < STORED_FIELDS) store_lanes(done[field] + finished, gather(words, finish));
            };
            sort(TIME_LEFT, bits_of(time_left));
            sort(EVENT, load_lanes(waiting[EVENT] + slot) + 1u);
            sort(PLACE, load_lanes(waiting[PLACE] + slot));
            sort(REPLICA, load_lanes(waiting[REPLICA] + slot));
            each_field(tile, sort);
            kept += count_bits(u64(going));
            finished += count_bits(u64(filled & ~going));
        }
        length = kept;

        for (u64 slot = 0; slot < finished; slot++) {
            Tile<u32, Dim> tile;
            each_field(tile, [&](int field, u32& word) { word = done[field][slot]; });
            store<Hopping>(work.lattices + u64(done[REPLICA][slot]) * work.tiles, work.colour[done[PLACE][slot]], tile);
        }
    }
};
