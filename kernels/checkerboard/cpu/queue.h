// One phase on vector lanes. Live tiles wait in a queue. A pass makes one event in each of them, packs those that
// go on to the front, and sets the others aside to be stored. So no lane idles while a busier tile finishes.
#pragma once
#include "lanes.h"

#include "../lattice.h"

// The compiler makes the best of each long loop when it has the registers to itself.
#define BY_ITSELF __attribute__((flatten, noinline))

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
    BY_ITSELF void advance(const Work<Dim> work, u32 replicas, u32 begin, u32 end) {
        for (u32 replica = 0; replica < replicas; replica++) {
            for (u32 place = begin; place < end; place += LANES) {
                admit(work, replica, place, end - place);
                while (length >= ENOUGH) make_two_passes(work);
            }
        }
        while (length > 0) make_two_passes(work);
    }

  private:
    static constexpr u32 ENOUGH = 256, CAPACITY = ENOUGH + 2 * LANES; // all within the L1 cache

    // Each field is a row of CAPACITY words, with a column for each tile.
    enum Field {
        TIME_LEFT,
        DRAWS,           // how many the tile has had
        HELD,            // the odd event's two words of the draw before the last
        EVEN = HELD + 2, // the even event's two words of the last draw
        ODD = EVEN + 2,  // and the odd event's
        PLACE = ODD + 2,
        REPLICA,
        SITES, // four words, as in a StoredTile
        BEYOND = SITES + 4,
        FIELDS = BEYOND + 2 * Dim
    };
    static constexpr int CHANGING_FIELDS = Hopping ? FIELDS : BEYOND;

    // LANES neighbouring columns.
    struct Columns {
        u32* first;
        INLINE Words get(int field) const { return load_lanes(first + field * CAPACITY); }
        INLINE void put(int field, Words words) const { store_lanes(first + field * CAPACITY, words); }
        INLINE u32 word(int field, int lane) const { return first[field * CAPACITY + lane]; }
    };

    alignas(64) u32 waiting[FIELDS * CAPACITY] = {}, done[FIELDS * CAPACITY] = {};
    u64 length = 0, started = 0; // the tiles that wait, and how many of them have had a draw
    u64 first_done = CAPACITY;   // finished tiles gather from the end of `done` downward

    template <class Word, class Visit>
    static INLINE void each_field(Tile<Word, Dim>& tile, Visit visit) {
        visit(SITES, tile.predators.sites.low);
        visit(SITES + 1, tile.predators.sites.high);
        visit(SITES + 2, tile.prey.sites.low);
        visit(SITES + 3, tile.prey.sites.high);
        UNROLL
        for (int axis = 0; axis < Dim; axis++) {
            visit(BEYOND + axis, tile.predators.beyond[axis]);
            visit(BEYOND + Dim + axis, tile.prey.beyond[axis]);
        }
    }

    // `address(lane, k)` gives a lane's tile for k = 0, and then its neighbours.
    template <class Address>
    static INLINE Tile<Words, Dim> load_tiles(Address address) {
        return assemble<Words, Dim>([&](int k) {
            Words words[4];
            load_across_lanes([&](int lane) { return address(lane, k); }, words);
            return Contents<Words>{{words[0], words[1]}, {words[2], words[3]}};
        });
    }

    // Away from the ends of a row, a place and its neighbours each lie two tiles after those of the place before.
    static INLINE bool are_in_a_row(const Place<Dim>* places) {
        constexpr int WORDS = (LANES - 1) * (1 + 2 * Dim);
        const u32 *these = places[0].tiles, *next = places[1].tiles;
        Words differs{};
        UNROLL
        for (int word = 0; word < WORDS; word += LANES) {
            const int at = word + LANES <= WORDS ? word : WORDS - LANES;
            differs |= (load_lanes(next + at) - load_lanes(these + at)) ^ 2u;
        }
        return set_of(differs != 0u) == 0;
    }

    // Queues the live ones among LANES places, of which only `count` are wanted.
    INLINE void admit(const Work<Dim>& work, u32 replica, u32 first, u32 count) {
        const StoredTile* lattice = work.lattices + u64(replica) * work.tiles;
        const Place<Dim>* places = work.colour + first;
        Place<Dim> padded[LANES];
        u32 wanted = (1u << LANES) - 1;
        if (count < LANES) {
            for (u32 lane = 0; lane < LANES; lane++) padded[lane] = places[lane < count ? lane : 0];
            places = padded;
            wanted = (1u << count) - 1;
        }
        Tile<Words, Dim> tile;
        if (are_in_a_row(places))
            tile = load_tiles([&](int lane, int k) { return lattice + places[0].tiles[k] + 2 * lane; });
        else
            tile = load_tiles([&](int lane, int k) { return lattice + places[lane].tiles[k]; });
        const u32 live = set_of(is_live(tile)) & wanted;
        const Words order = packing_order(live);
        const Columns columns{waiting + length};
        length += count_bits(live);
        columns.put(TIME_LEFT, Words{} + bits_of(1.0f));
        columns.put(DRAWS, Words{});
        columns.put(PLACE, order + first);
        columns.put(REPLICA, Words{} + replica);
        each_field(tile, [&](int field, Words words) { columns.put(field, gather(words, order)); });
    }

    // A draw serves two events. A pass looks at the words of the event after its own, so each draw comes a pass early.
    BY_ITSELF void make_two_passes(const Work<Dim>& work) {
        draw(work, started);
        make_pass<EVEN, ODD>(work.rates);
        draw(work, 0);
        make_pass<HELD, EVEN>(work.rates);
        started = length;
        store_done(work);
    }

    // Gives the tiles from `begin` on their next draw.
    BY_ITSELF void draw(const Work<Dim> work, u64 begin) {
        const u32* end = waiting + length;
        for (Columns columns{waiting + begin}; columns.first < end; columns.first += LANES) {
            const Words draws = columns.get(DRAWS), replica = columns.get(REPLICA) + work.first_replica;
            const Draw<Words> draw = philox(draws, columns.get(PLACE), Words{} + work.phase, replica, work.key);
            columns.put(DRAWS, draws + 1u);
            columns.put(HELD, columns.get(ODD));
            columns.put(HELD + 1, columns.get(ODD + 1));
            UNROLL
            for (int k = 0; k < 4; k++) columns.put(EVEN + k, draw.word[k]);
        }
    }

    // `Now` is the field with the words of this event, and `Next` that with the words of the one after.
    template <Field Now, Field Next>
    BY_ITSELF void make_pass(const Rates rates) {
        u32* const end = waiting + length;
        Columns{end}.put(TIME_LEFT, Words{}); // the lanes beyond the end finish at once
        Columns columns{waiting}, kept{waiting}, finished{done + first_done - LANES};
        for (; columns.first < end; columns.first += LANES) {
            Tile<Words, Dim> tile;
            each_field(tile, [&](int field, Words& words) { words = columns.get(field); });
            Reals time_left = float_of(columns.get(TIME_LEFT));
            const Chance<Words> chance{columns.get(Now), columns.get(Now + 1)};
            const Outcome<Reals> outcome = step<Hopping>(tile, time_left, rates, chance);
            const u32 going = set_of(may_go_on<Hopping>(tile, time_left, rates, outcome, columns.get(Next)));

            const Words order = packing_order(going);
            const auto sort = [&](int field, Words words) {
                const Words sorted = gather(words, order);
                kept.put(field, sorted);
                if (field >= PLACE && field < CHANGING_FIELDS) finished.put(field, sorted);
            };
            sort(TIME_LEFT, bits_of(time_left));
            each_field(tile, [&](int field, Words words) {
                if (field < CHANGING_FIELDS) sort(field, words);
            });
            sort(DRAWS, columns.get(DRAWS));
            UNROLL
            for (int field = Next; field < SITES; field++) sort(field, columns.get(field));
            UNROLL
            for (int field = CHANGING_FIELDS; field < FIELDS; field++) sort(field, columns.get(field));
            kept.first += count_bits(going);
            finished.first += i64(count_bits(going)) - LANES;
        }
        const u64 beyond_the_end = columns.first - end; // those lanes were set aside last
        first_done = finished.first + LANES + beyond_the_end - done;
        length = kept.first - waiting;
    }

    BY_ITSELF void store_done(const Work<Dim> work) {
        const u32* end = done + CAPACITY;
        Columns columns{done + first_done};
        first_done = CAPACITY;
        if constexpr (!Hopping) {
            for (; columns.first + LANES <= end; columns.first += LANES) {
                const Words sites[4] = {columns.get(SITES), columns.get(SITES + 1), columns.get(SITES + 2),
                                        columns.get(SITES + 3)};
                columns.put(REPLICA, columns.get(REPLICA) * work.tiles);
                store_across_lanes(
                    [&](int lane) {
                        return work.lattices +
                               (columns.word(REPLICA, lane) + work.colour[columns.word(PLACE, lane)].tiles[0]);
                    },
                    sites);
            }
        }
        for (; columns.first < end; columns.first++) {
            Tile<u32, Dim> tile;
            each_field(tile, [&](int field, u32& word) { word = columns.word(field, 0); });
            store<Hopping>(work.lattices + u64(columns.word(REPLICA, 0)) * work.tiles,
                           work.colour[columns.word(PLACE, 0)], tile);
        }
    }
};
