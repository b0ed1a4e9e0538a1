// The checkerboard's CUDA entry points. One launch serves several batches, each with its own point and phase:
// blockIdx.y names the batch, and a warp never leaves it. Blocks that their batch has no use for return at once.
// Compile with --fmad=false: a fused multiply-add would round otherwise than the CPU does.
//
// Where a table of channels is defined before it, it gives only the kernel that advances those reactions.
#include "counts.h"
#include "pairs.h"
#include "profile.h"
#include "reactions.h"
#include "restricted.h"

constexpr u32 WARP = 32, BLOCK = 128, ALL_LANES = 0xFFFFFFFFu;
// Changing tiles costs the whole warp, so lanes wait until this many are idle.
constexpr u32 IDLE_BEFORE_REFILL = 4;

INLINE u64 thread_index() { return u64(blockIdx.x) * BLOCK + threadIdx.x; }
INLINE u32 warp_index() { return blockIdx.x * (BLOCK / WARP) + threadIdx.x / WARP; }
INLINE u32 lane_index() { return threadIdx.x % WARP; }
INLINE u32 lanes_before(u32 ballot) { return __popc(ballot & ((1u << lane_index()) - 1)); }
INLINE u32 divide_up(u32 total, u32 each) { return (total + each - 1) / each; }

// The table is [launch][batch]. A batch that has run out of phases has one with the number 0 and no sample.
INLINE const Phase& phase_of(const Phase* phases, u32 launch, const Batch& batch) {
    return phase_at(phases, launch * gridDim.y + blockIdx.y, batch);
}

// A live tile with its surroundings, and where it belongs.
template <int Dim>
struct alignas(8) Visit {
    static constexpr u32 NOWHERE = ~0u;
    Tile<u32, Dim> tile;
    u32 replica, place;
    u32 home; // its number among the tiles of the whole batch
};

// The tiles of the phase's colour, replica after replica, are the candidates for a visit. The warps take 32 of
// them in turn, which evens out their work. This is one lane's way through them.
template <int Dim>
class Candidates {
  public:
    INLINE Candidates(const Batch& batch, const Phase& phase, u32 warps)
        : batch(batch), colour(reinterpret_cast<const Place<Dim>*>(batch.table)),
          colour_start(phase.colour * batch.places), replica(u32(thread_index()) / batch.places),
          place(u32(thread_index()) % batch.places), replicas_on(warps * WARP / batch.places),
          places_on(warps * WARP % batch.places) {}

    // Loads the lane's next candidate, and says whether there was one.
    INLINE bool next(Visit<Dim>& visit) {
        const bool is_there = replica < batch.replicas;
        visit.replica = is_there ? replica : 0;
        visit.place = place;
        const Place<Dim> around = tiles_around(visit);
        visit.home = around.tiles[0];
        visit.tile = load(batch.lattices, around);

        replica += replicas_on;
        place += places_on;
        if (place >= batch.places) {
            replica++;
            place -= batch.places;
        }
        return is_there;
    }

    // By their numbers in the whole batch, which fit in 32 bits and so make cheap addresses.
    INLINE Place<Dim> tiles_around(const Visit<Dim>& visit) const {
        Place<Dim> around = colour[colour_start + visit.place];
        UNROLL
        for (u32& tile : around.tiles) tile += visit.replica * batch.tiles;
        return around;
    }

  private:
    const Batch& batch;
    const Place<Dim>* colour;
    u32 colour_start;
    u32 replica, place, replicas_on, places_on;
};

// One phase. Some tiles have many events and most have few, so no lane waits for another: the warp keeps a
// stock of live tiles in shared memory, and a lane whose tile is done takes the next.
// Each warp tests about `share` candidates.
template <class Rules>
INLINE void advance(const Rules rules, const Batch batch, const Phase phase, u32 share) {
    constexpr int Dim = Rules::DIM;
    constexpr bool Hopping = Rules::HOPPING;
    const u32 all_candidates = batch.places * batch.replicas, warps = divide_up(all_candidates, share);
    if (phase.number == 0 || warp_index() >= warps) return;
    Candidates<Dim> candidates(batch, phase, warps);
    u32 scans_left = divide_up(divide_up(all_candidates, WARP) - warp_index(), warps);

    __shared__ Visit<Dim> stocks[BLOCK / WARP][2 * WARP];
    Visit<Dim>* stock = stocks[threadIdx.x / WARP];
    u32 stocked = 0;

    Visit<Dim> visit{};
    visit.home = visit.NOWHERE;
    float time_left = 0;
    u32 event = 0;
    for (;;) {
        const bool is_idle = !(time_left > 0); // it may be NaN
        const u32 idle_lanes = __ballot_sync(ALL_LANES, is_idle), idle = __popc(idle_lanes);
        if (idle >= IDLE_BEFORE_REFILL) {
            if (is_idle && visit.home != visit.NOWHERE) {
                // Only hops change the neighbours.
                const Place<Dim> around = Hopping ? candidates.tiles_around(visit) : Place<Dim>{{visit.home}};
                store<Hopping>(batch.lattices, around, visit.tile);
                visit.home = visit.NOWHERE;
            }
            for (; stocked < idle && scans_left > 0; scans_left--) {
                Visit<Dim> found;
                const bool is_there = candidates.next(found), live = is_there & rules.is_live(found.tile);
                const u32 live_lanes = __ballot_sync(ALL_LANES, live);
                if (live) stock[stocked + lanes_before(live_lanes)] = found;
                stocked += __popc(live_lanes);
            }
            if (stocked == 0 && idle == WARP) return;

            __syncwarp(); // the stock is written
            const u32 turn = lanes_before(idle_lanes);
            if (is_idle && turn < stocked) {
                visit = stock[stocked - 1 - turn];
                event = 0;
                time_left = 1;
            }
            stocked = stocked > idle ? stocked - idle : 0;
            __syncwarp(); // and read
        }
        if (time_left > 0) {
            const u32 replica = batch.first_replica + visit.replica;
            const Chance<u32> chance = chance_of(event++, visit.place, phase.number, replica, split_key(batch.key));
            step(rules, visit.tile, visit.place, time_left, chance);
        }
    }
}

// With no wish for more than one block on a multiprocessor, the compiler never spills to fit another.
#define ADVANCE(name, ...)                                                                                             \
    extern "C" __global__ void __launch_bounds__(BLOCK, 1)                                                             \
        name(const Batch* batches, const Phase* phases, u32 launch, u32 share) {                                       \
        const Batch batch = batches[blockIdx.y];                                                                       \
        const Phase& phase = phase_of(phases, launch, batch);                                                          \
        advance(__VA_ARGS__, batch, phase, share);                                                                     \
    }

#ifdef TABLE_WORDS

__device__ constexpr ChannelTable<TABLE_ROWS> TABLE = {TABLE_WORDS};
struct ConstantTable {
    INLINE const ChannelTable<TABLE_ROWS>& operator()() const { return TABLE; }
};
ADVANCE(advance_reactions, Reactions<TABLE_DIM, TABLE_HOPPING, TABLE_ROWS, ConstantTable>({}, batch, phase))

#else

ADVANCE(advance_1d, Restricted<1, false>(phase.rates()))
ADVANCE(advance_2d, Restricted<2, false>(phase.rates()))
ADVANCE(advance_3d, Restricted<3, false>(phase.rates()))
ADVANCE(advance_1d_hopping, Restricted<1, true>(phase.rates()))
ADVANCE(advance_2d_hopping, Restricted<2, true>(phase.rates()))
ADVANCE(advance_3d_hopping, Restricted<3, true>(phase.rates()))

// A thread for each tile.
extern "C" __global__ void initialise(const Batch* batches, u64 predator_below, u64 prey_below, u64 third_below) {
    const Batch batch = batches[blockIdx.y];
    const u64 index = thread_index();
    if (index >= u64(batch.tiles) * batch.replicas) return;
    const u32 tile = u32(index % batch.tiles), replica = batch.first_replica + u32(index / batch.tiles);
    batch.lattices[index] = random_tile(tile, replica, split_key(batch.key), predator_below, prey_below, third_below);
}

constexpr u32 COUNTED_BY_WARP = 1024; // tiles

INLINE void add_over_warp(u64* total, u64 count) {
    for (u32 distance = WARP / 2; distance; distance /= 2) count += __shfl_xor_sync(ALL_LANES, count, distance);
    if (lane_index() == 0 && count) atomicAdd(total, count);
}

// Takes the sample that follows a phase, in the batches that have one.
extern "C" __global__ void count(const Batch* batches, const Phase* phases, u32 launch) {
    const Batch batch = batches[blockIdx.y];
    const Phase phase = phase_of(phases, launch, batch);
    const u32 warps_for_each = divide_up(batch.tiles, COUNTED_BY_WARP), replica = warp_index() / warps_for_each;
    if (phase.row < 0 || replica >= batch.replicas) return;

    const u32 first = warp_index() % warps_for_each * WARP + lane_index();
    const TileRange own{first, batch.tiles, warps_for_each * WARP};
    const auto add = [](u64* total, u64 count) { add_over_warp(total, count); };
    if (batch.dim == 1) count_sample<1>(batch, phase, replica, own, add);
    if (batch.dim == 2) count_sample<2>(batch, phase, replica, own, add);
    if (batch.dim == 3) count_sample<3>(batch, phase, replica, own, add);
}

// A thread for each replica, line and distance.
template <int Dim>
INLINE void count_pairs_in(const Batch& batch, Couple couple, u64* pairs) {
    constexpr u32 side = Shape<Dim>::side;
    const u32 distances = distances_of(batch), lines = Line<Dim>::lines_of(batch);
    const u32 distance = u32(thread_index() % distances), line_in_batch = u32(thread_index() / distances);
    const u32 replica = line_in_batch / lines;
    if (replica >= batch.replicas) return;

    u32 found[KINDS] = {};
    UNROLL
    for (int axis = 0; axis < Dim; axis++) {
        const Line<Dim> line(batch, couple, replica, axis, line_in_batch % lines);
        Block far = line.tile(distance / side);
        for (u32 position = 0; position < line.length; position++) {
            const Block near = line.tile(position), next = line.tile(position + distance / side + 1);
            const Block block = line.block(far, next, distance % side);
            UNROLL
            for (int kind = 0; kind < KINDS; kind++)
                found[kind] += count_bits(near.of_kind(kind) & block.of_kind(kind));
            far = next;
        }
    }
    UNROLL
    for (int kind = 0; kind < KINDS; kind++)
        atomicAdd(pairs + (u64(replica) * KINDS + kind) * distances + distance, u64(found[kind]));
}

// Adds to pairs[replica][kind][distance].
extern "C" __global__ void count_pairs(const Batch* batches, u64* pairs, u32 one, u32 other) {
    const Batch batch = batches[blockIdx.y];
    if (batch.dim == 1) count_pairs_in<1>(batch, {one, other}, pairs);
    if (batch.dim == 2) count_pairs_in<2>(batch, {one, other}, pairs);
    if (batch.dim == 3) count_pairs_in<3>(batch, {one, other}, pairs);
}

// A thread for each replica and coordinate.
extern "C" __global__ void count_profiles(const Batch* batches, u64* profiles) {
    const Batch batch = batches[blockIdx.y];
    const u64 replica = thread_index() / batch.size;
    if (replica < batch.replicas) count_profile_at(batch, u32(replica), u32(thread_index() % batch.size), profiles);
}

#endif
