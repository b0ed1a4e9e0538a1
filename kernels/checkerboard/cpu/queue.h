// One phase on vector lanes. Live tiles wait in a queue. A pass makes one event in each of them, packs those that
// go on to the front, and sets the others aside to be stored. So no lane idles while a busier tile finishes.
#pragma once
#include "columns.h"
#include "mapped.h"

// The compiler makes the best of a long loop when that has the registers to itself.
#define BY_ITSELF __attribute__((flatten, noinline))

// The tiles of one colour in a run of replicas, and what a phase does to them.
template <class Rules>
struct Work {
    Rules rules;
    StoredTile* lattices;
    const Place<Rules::DIM>* colour;
    u32 tiles, places_in_a_row, first_replica, phase;
    Key key;
};

template <class Rules>
class Queue {
    static constexpr int Dim = Rules::DIM;
    static constexpr bool Hopping = Rules::HOPPING;
    using Event = typename Rules::template Event<Words>;

  public:
    // Advances places [begin, end) of the colour in replicas [0, replicas). Returns whether any tile was live.
    BY_ITSELF bool advance(const Work<Rules> work, u32 replicas, u32 begin, u32 end) {
        place_bits = 32 - __builtin_clz(end | 1);
        bool any_live = false;
        for (u32 replica = 0; replica < replicas; replica++) {
            const StoredTile* lattice = work.lattices + u64(replica) * work.tiles;
            u32 end_of_row = begin - begin % work.places_in_a_row;
            for (u32 place = begin; place < end; place += LANES) {
                while (end_of_row <= place) end_of_row += work.places_in_a_row;
                const u32 visit = (replica << place_bits) | place, count = end - place;
                if (place + LANES <= end_of_row && count >= LANES) {
                    admit(work.rules, load_from_one_row(lattice, work.colour + place), visit, LANES);
                } else {
                    admit(work.rules, load_from_anywhere(lattice, work.colour + place, count), visit, count);
                }
                any_live |= length > 0;
                while (length >= ENOUGH_TILES) make_two_passes(work);
            }
        }
        while (length > 0) make_two_passes(work);
        return any_live;
    }

  private:
    // A step changes the fields of a tile that come before this one.
    static constexpr int FIRST_FIXED = Hopping ? FIELDS<Dim> : int(BEYOND);

    alignas(64) u32 waiting[FIELDS<Dim> * ROW_LENGTH] = {};
    alignas(64) u32 done[FIELDS<Dim> * ROW_LENGTH] = {};
    Event events[ROW_LENGTH / LANES] = {}; // between the stages of a pass
    u64 length = 0, started = 0;           // the tiles that wait, and how many of them have had a draw
    u64 first_done = ROW_LENGTH;           // finished tiles gather from the end of `done` downward
    u32 place_bits = 0;                    // how many bits of a VISIT hold the place

    // Queues the live ones among the first `count` lanes, whose visits are consecutive.
    INLINE void admit(const Rules& rules, Tile<Words, Dim> tiles, u32 first_visit, u32 count) {
        u32 live = set_of(rules.is_live(tiles));
        if (count < LANES) live &= (1u << count) - 1;
        const Words order = packing_order(live);
        const Columns columns{waiting + length};
        length += count_bits(live);
        columns.put(TIME_LEFT, Words{} + bits_of(1.0f));
        columns.put(DRAWS, Words{});
        columns.put(VISIT, order + first_visit);
        each_field(tiles, [&](int field, Words words) { columns.put(field, gather(words, order)); });
    }

    // A draw serves two events. A pass peeks at the event after its own, so each draw comes a pass early.
    BY_ITSELF void make_two_passes(const Work<Rules>& work) {
        draw(work, started);
        make_pass<EVEN, ODD>(work.rules);
        draw(work, 0);
        make_pass<HELD, EVEN>(work.rules);
        started = length;
        store_done(work);
    }

    // Gives the tiles from column `begin` on their next draw.
    BY_ITSELF void draw(const Work<Rules> work, u64 begin) {
        const u32 shift = place_bits, place_mask = (1u << shift) - 1;
        const u32* end = waiting + length;
        for (Columns columns{waiting + begin}; columns.first < end; columns.first += LANES) {
            const Words draws = columns.get(DRAWS), visit = columns.get(VISIT);
            const Words place = visit & place_mask, replica = (visit >> shift) + work.first_replica;
            const Draw<Words> draw = philox(draws, place, Words{} + work.phase, replica, work.key);
            columns.put(DRAWS, draws + 1u);
            UNROLL
            for (int k = 0; k < 4; k++) columns.put(EVEN + k, draw.word[k]);
        }
    }

    // `Now` is the field with the random words of this event, and `Next` that with those of the one after.
    // Each stage of a step is a long chain. A processor overlaps two of them only if they are of different vectors.
    template <Field Now, Field Next>
    BY_ITSELF void make_pass(const Rules rules) {
        const u64 vectors = (length + LANES - 1) / LANES, spare_lanes = vectors * LANES - length;
        Columns{waiting + length}.put(TIME_LEFT, Words{}); // so the spare lanes finish at once
        const auto columns_of = [this](u64 vector) { return Columns{waiting + vector * LANES}; };

        for (u64 vector = 0; vector < vectors; vector++) {
            const Columns columns = columns_of(vector);
            rules.choose_class(events[vector], columns.tiles<Dim>(), columns.chance(Now));
        }

        const auto second_stage = [&](u64 vector) {
            const Columns columns = columns_of(vector);
            choose_time_and_site(events[vector], float_of(columns.get(TIME_LEFT)), columns.chance(Now));
        };
        const u32 place_mask = (1u << place_bits) - 1;
        Columns kept{waiting}, finished{done + first_done - LANES};
        if constexpr (LOOKS_UP_SHARES<Rules>) {
            for (u64 vector = 0; vector < vectors; vector++) {
                second_stage(vector);
                rules.locate(events[vector], columns_of(vector).get(VISIT) & place_mask);
            }
            // A map seldom fits in the cache. In a loop of their own, many look-ups wait for the memory at once.
            for (u64 vector = 0; vector < vectors; vector++) rules.look_up(events[vector]);
        } else {
            second_stage(0);
        }
        for (u64 vector = 0; vector < vectors; vector++) {
            if (!LOOKS_UP_SHARES<Rules> && vector + 1 < vectors) second_stage(vector + 1);
            const Columns columns = columns_of(vector);
            const Event& event = events[vector];
            Tile<Words, Dim> tiles = columns.tiles<Dim>();
            rules.make_event(event, tiles, columns.get(VISIT) & place_mask);
            const u32 going = set_of(rules.may_go_on(event, tiles, columns.get(Next)));
            sort<Next>(columns, tiles, event.time_left, packing_order(going), kept, finished);
            kept.first += count_bits(going);
            finished.first += i64(count_bits(going)) - LANES;
        }
        length = kept.first - waiting;
        first_done = finished.first + LANES + spare_lanes - done; // the spare lanes were set aside last
    }

    // Writes the lanes in an order that has those that go on first. The others are then at the end of `finished`.
    template <Field Next>
    static INLINE void sort(Columns from, Tile<Words, Dim> tiles, Reals time_left, Words order, Columns kept,
                            Columns finished) {
        const auto keep = [&](int field, Words words) { kept.put(field, gather(words, order)); };
        const auto keep_or_finish = [&](int field, Words words) {
            keep(field, words);
            finished.put(field, gather(words, order));
        };
        keep(TIME_LEFT, bits_of(time_left));
        each_field(tiles, [&](int field, Words words) {
            if (field < FIRST_FIXED) keep_or_finish(field, words);
        });
        keep_or_finish(VISIT, from.get(VISIT));
        keep(DRAWS, from.get(DRAWS));
        UNROLL
        for (int field = FIRST_FIXED; field < FIELDS<Dim>; field++) keep(field, from.get(field));
        if constexpr (Next == ODD) { // a draw comes first, and would overwrite these words
            keep(HELD, from.get(ODD));
            keep(HELD + 1, from.get(ODD + 1));
        } else {
            UNROLL
            for (int k = 0; k < 4; k++) keep(EVEN + k, from.get(EVEN + k));
        }
    }

    BY_ITSELF void store_done(const Work<Rules> work) {
        const u32 shift = place_bits, place_mask = (1u << shift) - 1;
        const u32* end = done + ROW_LENGTH;
        u32* column = done + first_done;
        first_done = ROW_LENGTH;

        // Without hops only the tile itself has changed, and a whole vector can go at once.
        for (; !Hopping && column + LANES <= end; column += LANES) {
            const Columns columns{column};
            const Words sites[4] = {columns.get(SITES), columns.get(SITES + 1), columns.get(SITES + 2),
                                    columns.get(SITES + 3)};
            const Words places = columns.get(VISIT) & place_mask;
            const Words tiles_before = (columns.get(VISIT) >> shift) * work.tiles;
            const auto address = [&](int lane) {
                return work.lattices + (tiles_before[lane] + work.colour[places[lane]].tiles[0]);
            };
            store_across_lanes(address, sites);
        }
        for (; column < end; column++) {
            Tile<u32, Dim> tile;
            each_field(tile, [&](int field, u32& word) { word = column[field * ROW_LENGTH]; });
            const u32 visit = column[VISIT * ROW_LENGTH];
            store<Hopping>(work.lattices + u64(visit >> shift) * work.tiles, work.colour[visit & place_mask], tile);
        }
    }
};
