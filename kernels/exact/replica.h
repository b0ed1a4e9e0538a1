// What an event-driven model provides. batch.cpp drives any of them; the structs mirror engines/events.py.
#pragma once
#include "archive.h"
#include "generator.h"

#include <cmath>
#include <functional>
#include <memory>

#define EXPORT extern "C" __attribute__((visibility("default")))

struct Settings {
    u64 key;
    const u8* start; // a lattice of 0 empty, 1 predator, 2 prey; null for a random start
    double start_time, volume, death, birth, hopping, predators, prey;
    u32 dim, size, waiting_times, population_limit, max_energy, regrowth;
    u32 spreading, directed, chase, one_prey, first_replica;
};

struct Sample {
    i64 predators, prey;
    i64 own; // the one further tally that a model keeps at every sample
};

enum class Outcome { ARRIVED, PAUSED, OVERPOPULATED };

class Replica {
  public:
    explicit Replica(const Settings& settings) : settings(settings), time(settings.start_time) {}
    virtual ~Replica() = default;

    // Makes the random part of the start.
    virtual void scatter() = 0;
    // Runs to time `until`, spending one of `budget` on each attempt. A pause changes no bit of the run.
    virtual Outcome advance(double until, double predation, i64& budget) = 0;
    virtual Sample sample() const = 0;
    virtual void archive(Archive& archive) = 0;

    // Adds each site's predators and prey to two zeroed lattices.
    virtual void occupy(int*, int*) const {}
    // Numbers that describe the run as a whole, in the order of the model's records.
    virtual void summarise(double*) const {}
    // For C(t, s): notes the predators at the k-th waiting time, and counts those sites that hold one now.
    virtual void remember(u32) {}
    virtual i64 overlap(u32) const { return -1; }

    const Settings settings;
    Generator random;
    double time, stopped_at = NAN;
    u32 samples_taken = 0;
};

// A replica is copied from the prototype when its turn comes, and may be discarded once it is finished.
// So a batch of many small runs needs the memory of one, and builds its start once.
struct Batch {
    std::function<std::unique_ptr<Replica>()> copy_prototype;
    std::vector<std::unique_ptr<Replica>> replicas;
    std::vector<bool> is_discarded;
    u32 first_replica;
};

// Returns null when memory runs out.
template <class Model>
Batch* make_batch(const Settings& settings, u32 replicas) try {
    const auto copy = [prototype = std::make_shared<const Model>(settings)] {
        return std::make_unique<Model>(*prototype);
    };
    return new Batch{copy, std::vector<std::unique_ptr<Replica>>(replicas), std::vector<bool>(replicas),
                     settings.first_replica};
} catch (const std::bad_alloc&) {
    return nullptr;
}
