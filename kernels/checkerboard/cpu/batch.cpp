// The checkerboard's CPU entry points, for ctypes.
#include "queue.h"

#include "../counts.h"
#include "../profile.h"
#include "../reactions.h"
#include "../restricted.h"

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// Phases are far shorter than a thread takes to fall asleep and wake, so waiting spins.
class Barrier {
  public:
    explicit Barrier(u32 threads) : threads(threads) {}
    void wait() {
        const u64 released_at = (arrivals.fetch_add(1) / threads + 1) * threads;
        while (arrivals.load() < released_at) std::this_thread::yield();
    }

  private:
    const u64 threads;
    std::atomic<u64> arrivals{0};
};

void add_atomically(u64* total, u64 count) { __atomic_fetch_add(total, count, __ATOMIC_RELAXED); }

// The part of every lattice that one of the threads takes.
struct Slab {
    u32 index, slabs;
    u32 begin(u32 total) const { return u32(u64(total) * index / slabs); }
    u32 end(u32 total) const { return u32(u64(total) * (index + 1) / slabs); }
};

// One copy serves all rules, which shortens the build.
template <int Dim>
BY_ITSELF void count_slab(const Batch& batch, const Phase& phase, u32 replica, Slab slab) {
    count_sample<Dim>(batch, phase, replica, {slab.begin(batch.tiles), slab.end(batch.tiles), 1}, add_atomically);
}

// Small lattices run together to fill the lanes, up to this many tiles. Large ones run alone to stay in the cache.
constexpr u32 TILES_TOGETHER = 8192;

constexpr u32 MOST_CHANNELS = 256;

// Consecutive phases of a batch.
struct Stride {
    const Batch& batch;
    const ChannelTable<MOST_CHANNELS>* table;
    bool is_restricted; // whether the table is that of the restricted model
    const Phase* phases;
    u32 length;
};

// `rules_in(phase)` gives the rules with the rates of a phase.
template <class RulesIn>
void run_slab(const Stride& stride, RulesIn rules_in, Slab slab, Barrier& barrier) {
    using Rules = std::invoke_result_t<RulesIn, Phase>;
    constexpr int Dim = Rules::DIM;
    const Batch& batch = stride.batch;
    const Place<Dim>* table = reinterpret_cast<const Place<Dim>*>(batch.table);
    const u32 together = std::max(1u, TILES_TOGETHER / batch.tiles);
    const u32 all_colours = (1u << (batch.tiles / batch.places)) - 1;
    Queue<Rules> queue;
    for (u32 first = 0; first < batch.replicas; first += together) {
        const u32 replicas = std::min(together, batch.replicas - first);
        // A bit for each colour that had no live tile since the last event. With all set, nothing can happen again.
        u32 dead_colours = 0;
        for (u32 index = 0; index < stride.length; index++) {
            const Phase& phase = phase_at(stride.phases, index, batch);
            const Work<Rules> work = {
                rules_in(phase),
                batch.lattices + u64(first) * batch.tiles,
                table + u64(phase.colour) * batch.places,
                batch.tiles,
                batch.size / Shape<Dim>::side / 2,
                batch.first_replica + first,
                phase.number,
                split_key(batch.key),
            };
            if (dead_colours != all_colours) {
                const bool is_live = queue.advance(work, replicas, slab.begin(batch.places), slab.end(batch.places));
                const bool sees_all = slab.slabs == 1;
                dead_colours = !is_live && sees_all ? dead_colours | (1u << phase.colour) : 0;
            }
            barrier.wait();
            if (phase.row < 0) continue;
            for (u32 replica = first; replica < first + replicas; replica++)
                count_slab<Dim>(batch, phase, replica, slab);
            barrier.wait();
        }
    }
}

template <int Dim, bool Hopping>
void run_under_its_rules(const Stride& stride, Slab slab, Barrier& barrier) {
    const auto restricted = [](const Phase& phase) { return Restricted<Dim, Hopping>(phase.rates()); };
    const auto table = [table = stride.table]() -> const auto& { return *table; };
    const auto reactions = [&](const Phase& phase) {
        return Reactions<Dim, Hopping, MOST_CHANNELS, decltype(table)>(table, stride.batch, phase);
    };
    const auto mapped = [&](const Phase& phase) { return Mapped<Dim, Hopping>(table(), stride.batch, phase); };
    if (!stride.is_restricted) return run_slab(stride, reactions, slab, barrier);
    if (table().maps) return run_slab(stride, mapped, slab, barrier);
    run_slab(stride, restricted, slab, barrier);
}

using SlabRunner = void(const Stride&, Slab, Barrier&);

SlabRunner* runner_for(const Batch& batch) {
    if (batch.dim == 1) return batch.hopping ? run_under_its_rules<1, true> : run_under_its_rules<1, false>;
    if (batch.dim == 2) return batch.hopping ? run_under_its_rules<2, true> : run_under_its_rules<2, false>;
    return batch.hopping ? run_under_its_rules<3, true> : run_under_its_rules<3, false>;
}

} // namespace

EXPORT void initialise(const Batch* batch, u64 predator_below, u64 prey_below, u64 third_below) {
    const Key key = split_key(batch->key);
    for (u32 replica = 0; replica < batch->replicas; replica++) {
        StoredTile* lattice = batch->lattices + u64(replica) * batch->tiles;
        for (u32 tile = 0; tile < batch->tiles; tile++)
            lattice[tile] =
                random_tile(tile, batch->first_replica + replica, key, predator_below, prey_below, third_below);
    }
}

// Runs the phases in order, and adds each sample to the batch's counts.
EXPORT void run(const Batch* batch, const ChannelTable<MOST_CHANNELS>* table, bool is_restricted, const Phase* phases,
                u32 length, u32 threads) {
    Barrier barrier(threads);
    SlabRunner* runner = runner_for(*batch);
    const Stride stride = {*batch, table, is_restricted, phases, length};
    const auto run_one = [&](u32 index) { runner(stride, Slab{index, threads}, barrier); };
    std::vector<std::thread> others;
    for (u32 index = 1; index < threads; index++) others.emplace_back(run_one, index);
    run_one(0);
    for (std::thread& other : others) other.join();
}

EXPORT void count_profiles(const Batch* batch, u64* profiles) {
    for (u32 replica = 0; replica < batch->replicas; replica++)
        for (u32 x = 0; x < batch->size; x++) count_profile_at(*batch, replica, x, profiles);
}
