// The checkerboard's CPU entry points, for ctypes. The structs mirror engines/checkerboard/cpu.py.
#include "queue.h"

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

#define EXPORT extern "C" __attribute__((visibility("default")))

struct Batch {
    StoredTile* lattices; // [replica][tile]
    u64* memories;        // [replica][waiting time][tile]: the predators at each waiting time
    const u32* table;     // [colour][place]
    u64 key;
    u32 dim, hopping, tiles, places, replicas, first_replica, waiting_times;
};

struct Phase {
    Rates rates;
    u32 number, colour;
    int row;                  // where its counts go, or -1 if no sample follows it
    u32 remembered, remember; // waiting times reached, and whether this sample is the last of them
};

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

void count(const Batch& batch, const Phase& phase, u32 replica, u32 begin, u32 end, u64* counts) {
    const StoredTile* lattice = batch.lattices + u64(replica) * batch.tiles;
    u64* totals = counts + (u64(phase.row) * batch.replicas + replica) * (2 + batch.waiting_times);
    u64 predators = 0, prey = 0;
    for (u32 tile = begin; tile < end; tile++) {
        predators += count_bits(lattice[tile].predators);
        prey += count_bits(lattice[tile].prey);
    }
    __atomic_fetch_add(totals, predators, __ATOMIC_RELAXED);
    __atomic_fetch_add(totals + 1, prey, __ATOMIC_RELAXED);
    for (u32 k = 0; k < phase.remembered; k++) {
        u64* memory = batch.memories + (u64(replica) * batch.waiting_times + k) * batch.tiles;
        if (phase.remember && k + 1 == phase.remembered)
            for (u32 tile = begin; tile < end; tile++) memory[tile] = lattice[tile].predators;
        u64 overlap = 0;
        for (u32 tile = begin; tile < end; tile++) overlap += count_bits(memory[tile] & lattice[tile].predators);
        __atomic_fetch_add(totals + 2 + k, overlap, __ATOMIC_RELAXED);
    }
}

// Each thread takes one slab of every lattice.
template <int Dim, bool Hopping>
void run_slab(const Batch& batch, const Phase* phases, u32 length, u64* counts, u32 slab, u32 slabs, Barrier& barrier) {
    const auto cut = [&](u32 total, u32 k) { return u32(u64(total) * k / slabs); };
    // Small lattices go together to fill the lanes; large ones go alone to stay in the cache.
    const u32 together = std::max(1u, 8192 / batch.tiles);
    Queue<Dim, Hopping> queue;
    for (u32 first = 0; first < batch.replicas; first += together) {
        const u32 replicas = std::min(together, batch.replicas - first);
        for (const Phase* phase = phases; phase < phases + length; phase++) {
            const Work<Dim> work{batch.lattices + u64(first) * batch.tiles,
                                 reinterpret_cast<const Place<Dim>*>(batch.table) + u64(phase->colour) * batch.places,
                                 batch.tiles,
                                 batch.first_replica + first,
                                 phase->number,
                                 {u32(batch.key), u32(batch.key >> 32)},
                                 phase->rates};
            queue.advance(work, replicas, cut(batch.places, slab), cut(batch.places, slab + 1));
            barrier.wait();
            if (phase->row < 0) continue;
            for (u32 replica = first; replica < first + replicas; replica++)
                count(batch, *phase, replica, cut(batch.tiles, slab), cut(batch.tiles, slab + 1), counts);
            barrier.wait();
        }
    }
}

} // namespace

EXPORT void initialise(const Batch* batch, u64 predator_below, u64 prey_below) {
    StoredTile* next = batch->lattices;
    for (u32 replica = 0; replica < batch->replicas; replica++)
        for (u32 tile = 0; tile < batch->tiles; tile++)
            *next++ = random_tile(tile, batch->first_replica + replica, {u32(batch->key), u32(batch->key >> 32)},
                                  predator_below, prey_below);
}

// Runs the phases in order, and adds each sample to counts[row][replica].
EXPORT void run(const Batch* batch, const Phase* phases, u32 length, u64* counts, u32 threads) {
    constexpr decltype(&run_slab<1, false>) variants[3][2] = {{run_slab<1, false>, run_slab<1, true>},
                                                              {run_slab<2, false>, run_slab<2, true>},
                                                              {run_slab<3, false>, run_slab<3, true>}};
    Barrier barrier(threads);
    const auto run_one = [&](u32 slab) {
        variants[batch->dim - 1][batch->hopping](*batch, phases, length, counts, slab, threads, barrier);
    };
    std::vector<std::thread> helpers;
    for (u32 slab = 1; slab < threads; slab++) helpers.emplace_back(run_one, slab);
    run_one(0);
    for (std::thread& helper : helpers) helper.join();
}
