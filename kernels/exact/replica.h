// What a model provides for the exact method. batch.cpp drives any of them.
#pragma once
#include "archive.h"
#include "generator.h"
#include "settings.h"

#include <cmath>
#include <functional>
#include <memory>

#define EXPORT extern "C" __attribute__((visibility("default")))

struct Populations {
    i64 predators, prey;
};

enum class Outcome { ARRIVED, PAUSED, OVERPOPULATED };

class Replica {
  public:
    explicit Replica(const Settings& settings) : settings(settings), time(settings.start_time) {}
    virtual ~Replica() = default;

    // Makes the random part of the start.
    virtual void scatter() = 0;
    // Runs to time `until`, spending one of `budget` on each attempt. A pause changes no bit of the run.
    virtual Outcome advance(double until, i64& budget) = 0;
    virtual Populations populations() const = 0;
    // Lists all that a checkpoint must hold.
    virtual void archive(Archive& archive) = 0;

    // Write the model's own records: those that have a value at each sample, and those of the run as a whole.
    virtual void record_sample(u32 /*sample*/) const {}
    virtual void record_end() const {}
    // Adds each site's particles to zeroed lattices, one for each species.
    virtual void occupy(int* const* /*species*/) const {}
    // For C(t, s): notes the predators at the k-th waiting time, and counts those sites that hold one now.
    virtual void remember(u32 /*k*/) {}
    virtual i64 overlap(u32 /*k*/) const { return -1; }

    // This replica's values in a record.
    template <class Value>
    Value* mine(Record<Value> record) const {
        return record.values + row * record.per_replica;
    }
    bool was_stopped() const { return !std::isnan(stopped_at); }

    const Settings settings;
    Generator random;
    double time, stopped_at = NAN;
    u32 samples_taken = 0;
    u32 row = 0; // its place in the batch
};

// A replica is copied from the prototype when its turn comes, and may be discarded once it is finished.
// So a batch of many small runs needs the memory of one, and builds its start once.
struct Batch {
    const Settings settings;
    const std::function<std::unique_ptr<Replica>()> copy_prototype;
    std::vector<std::unique_ptr<Replica>> replicas = std::vector<std::unique_ptr<Replica>>(settings.replicas);
    std::vector<bool> is_discarded = std::vector<bool>(settings.replicas);

    // The records that all models share.
    const Record<i64> predator_count = settings.record<i64>("predator_count");
    const Record<i64> prey_count = settings.record<i64>("prey_count");
    const Record<i64> overlap_count = settings.record<i64>("overlap_count");
    const Record<double> stopped_at = settings.record<double>("stopped_at");
};

// Returns null when memory runs out, or when the model asks for a number that it was not given.
template <class Model>
Batch* make_batch(Settings& settings) try {
    const auto prototype = std::make_shared<const Model>(settings);
    return new Batch{settings, [prototype] { return std::make_unique<Model>(*prototype); }};
} catch (const std::bad_alloc&) {
    return nullptr;
} catch (const UnknownName& unknown) {
    settings.unknown_name = unknown.name;
    return nullptr;
}
