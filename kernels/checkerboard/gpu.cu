// The checkerboard's CUDA entry points. Lattices lie replica after replica; grids are one-dimensional.
// Compile with --fmad=false: a fused multiply-add would round otherwise than the CPU does.
#include "lattice.h"

constexpr u32 WARP = 32, BLOCK = 128, ALL_LANES = 0xFFFFFFFFu;
constexpr u32 LARGEST_SHARE = 1024; // tiles of a warp in one launch
// Swapping tiles costs the whole warp, so lanes wait until this many are idle.
constexpr u32 IDLE_BEFORE_REFILL = 8;

INLINE u64 thread_index() { return u64(blockIdx.x) * BLOCK + threadIdx.x; }
INLINE u32 lanes_before(u32 ballot) { return __popc(ballot & ((1u << threadIdx.x % WARP) - 1)); }

extern "C" __global__ void initialise(StoredTile* lattices, u32 tiles, u32 replicas, u32 first_replica, u64 key,
                                      u64 predator_below, u64 prey_below) {
    const u64 index = thread_index();
    if (index >= u64(tiles) * replicas) return;
    lattices[index] = random_tile(u32(index % tiles), first_replica + u32(index / tiles), {u32(key), u32(key >> 32)},
                                  predator_below, prey_below);
}

// One phase. A warp lists the live tiles in its share of the colour, and each lane takes the next one when
// its own is done. Otherwise every lane would wait for the busiest tile.
template <int Dim, bool Hopping>
INLINE void advance(StoredTile* lattices, const u32* table, u32 tiles, u32 places, u32 replicas, u32 first_replica,
                    u64 key, u32 share, u32 phase, Rates rates) {
    __shared__ u16 lists[BLOCK / WARP][LARGEST_SHARE];
    u16* list = lists[threadIdx.x / WARP];
    const Place<Dim>* colour = reinterpret_cast<const Place<Dim>*>(table);
    const u32 first = u32(thread_index() / WARP) * share, end = places * replicas;

    u32 listed = 0;
    for (u32 base = 0; base < share; base += WARP) {
        const u32 offset = base + threadIdx.x % WARP, item = first + offset;
        const bool live = item < end && is_live(load(lattices + u64(item / places) * tiles, colour[item % places]));
        const u32 ballot = __ballot_sync(ALL_LANES, live);
        if (live) list[listed + lanes_before(ballot)] = u16(offset);
        listed += __popc(ballot);
    }
    __syncwarp();

    Tile<u32, Dim> tile{};
    float time_left = 0;
    u32 taken = 0, replica = 0, place = 0, event = 0;
    bool busy = false, holding = false;
    for (;;) {
        const u32 idle = __ballot_sync(ALL_LANES, !busy);
        if (idle == ALL_LANES || (taken < listed && u32(__popc(idle)) >= IDLE_BEFORE_REFILL)) {
            if (!busy) {
                if (holding) store<Hopping>(lattices + u64(replica) * tiles, colour[place], tile);
                const u32 next = taken + lanes_before(idle);
                busy = holding = next < listed;
                if (holding) {
                    const u32 item = first + list[next];
                    replica = item / places, place = item % places, event = 0, time_left = 1;
                    tile = load(lattices + u64(replica) * tiles, colour[place]);
                }
            }
            if (taken >= listed) return;
            taken += __popc(idle);
            __syncwarp();
        }
        if (busy) {
            const Chance<u32> chance = chance_of(event++, place, phase, first_replica + replica, split_key(key));
            busy = step<Hopping>(tile, time_left, rates, chance).happened;
        }
    }
}

#define ADVANCE(name, Dim, Hopping)                                                                                    \
    extern "C" __global__ void __launch_bounds__(BLOCK)                                                                \
        name(StoredTile* lattices, const u32* table, u32 tiles, u32 places, u32 replicas, u32 first_replica, u64 key,  \
             u32 share, u32 phase, float death, float predation, float birth, float hopping) {                         \
        advance<Dim, Hopping>(lattices, table, tiles, places, replicas, first_replica, key, share, phase,              \
                              {death, predation, birth, hopping});                                                     \
    }

ADVANCE(advance_1d, 1, false)
ADVANCE(advance_2d, 2, false)
ADVANCE(advance_3d, 3, false)
ADVANCE(advance_1d_hopping, 1, true)
ADVANCE(advance_2d_hopping, 2, true)
ADVANCE(advance_3d_hopping, 3, true)

INLINE void add_over_warp(u64* total, u32 value) {
    for (u32 distance = WARP / 2; distance; distance /= 2) value += __shfl_xor_sync(ALL_LANES, value, distance);
    if (threadIdx.x % WARP == 0 && value) atomicAdd(total, u64(value));
}

// Adds predators, prey and the overlaps with the first `remembered` waiting times to counts[row][replica].
// If `remember` is set, this sample is the last of those waiting times.
extern "C" __global__ void count(const StoredTile* lattices, u64* memories, u64* counts, u32 tiles, u32 replicas,
                                 u32 waiting_times, u32 row, u32 remembered, u32 remember) {
    const u32 warps = (tiles + LARGEST_SHARE - 1) / LARGEST_SHARE, warp = u32(thread_index() / WARP);
    const u32 replica = warp / warps;
    if (replica >= replicas) return;
    const u32 start = warp % warps * LARGEST_SHARE, first = start + threadIdx.x % WARP;
    const u32 end = tiles - start < LARGEST_SHARE ? tiles : start + LARGEST_SHARE;
    const StoredTile* lattice = lattices + u64(replica) * tiles;
    u64* totals = counts + (u64(row) * replicas + replica) * (2 + waiting_times);

    u32 predators = 0, prey = 0;
    for (u32 tile = first; tile < end; tile += WARP) {
        predators += count_bits(lattice[tile].predators);
        prey += count_bits(lattice[tile].prey);
    }
    add_over_warp(totals, predators);
    add_over_warp(totals + 1, prey);
    for (u32 k = 0; k < remembered; k++) {
        u64* memory = memories + (u64(replica) * waiting_times + k) * tiles;
        u32 overlap = 0;
        for (u32 tile = first; tile < end; tile += WARP) {
            if (remember && k + 1 == remembered) memory[tile] = lattice[tile].predators;
            overlap += count_bits(memory[tile] & lattice[tile].predators);
        }
        add_over_warp(totals + 2 + k, overlap);
    }
}
