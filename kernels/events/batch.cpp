// The C interface to a batch of event-driven replicas, for ctypes.
#include "replica.h"

enum Status { DONE, PAUSED, OUT_OF_MEMORY, BAD_STATE };

// Each array starts with the replica axis and ends with the time axis.
struct Tables {
    i64 *predators, *prey, *own, *overlaps;
    const i64* times;
    const u32* remembered; // waiting times reached at each sample
    u32 samples;
    double burn_in_predation, predation;
};

namespace {

void record(Replica& replica, u64 index, const Tables& tables) {
    const u32 at = replica.samples_taken, remembered = tables.remembered[at];
    const Sample sample = replica.sample();
    tables.predators[index * tables.samples + at] = sample.predators;
    tables.prey[index * tables.samples + at] = sample.prey;
    if (tables.own) tables.own[index * tables.samples + at] = sample.own;
    if (remembered > (at ? tables.remembered[at - 1] : 0)) replica.remember(remembered - 1);
    for (u32 k = 0; k < remembered; k++)
        tables.overlaps[(index * replica.settings.waiting_times + k) * tables.samples + at] = replica.overlap(k);
}

u64 transfer(Replica& replica, Archive archive) {
    archive(replica.random, replica.time, replica.stopped_at, replica.samples_taken);
    replica.archive(archive);
    return archive.position;
}

} // namespace

EXPORT void destroy(Batch* batch) { delete batch; }

EXPORT int begin(Batch* batch, u32 first_replica) try {
    for (auto& replica : *batch) {
        replica->random.seed(replica->settings.key, first_replica++);
        replica->scatter();
    }
    return DONE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
}

// Takes every replica through its first `samples` samples, or pauses after `budget` attempts.
EXPORT int advance(Batch* batch, const Tables* tables, u32 samples, i64 budget) try {
    for (u64 index = 0; index < batch->size(); index++) {
        Replica& replica = *(*batch)[index];
        for (; replica.samples_taken < samples && std::isnan(replica.stopped_at); replica.samples_taken++) {
            const i64 until = tables->times[replica.samples_taken];
            const double predation = until <= 0 ? tables->burn_in_predation : tables->predation;
            const Outcome outcome = replica.advance(double(until), predation, budget);
            if (outcome == Outcome::PAUSED) return PAUSED;
            if (outcome == Outcome::OVERPOPULATED) replica.stopped_at = replica.time;
            if (outcome == Outcome::ARRIVED) record(replica, index, *tables);
        }
    }
    return DONE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
}

// A row for each replica: its time, when the population limit stopped it, and the model's own summary.
EXPORT void summarise(const Batch* batch, double* rows, u32 width) {
    for (const auto& replica : *batch) {
        rows[0] = replica->time;
        rows[1] = replica->stopped_at;
        if (width > 2) replica->summarise(rows + 2);
        rows += width;
    }
}

EXPORT void occupy(const Batch* batch, u32 index, int* predators, int* prey) {
    (*batch)[index]->occupy(predators, prey);
}

// Returns the length of the state, and writes it unless `bytes` is null.
EXPORT u64 save(Batch* batch, u32 index, u8* bytes, u64 length) {
    return transfer(*(*batch)[index], {bytes ? Archive::WRITE : Archive::MEASURE, bytes, length});
}

EXPORT int restore(Batch* batch, u32 index, u8* bytes, u64 length) try {
    return transfer(*(*batch)[index], {Archive::READ, bytes, length}) == length ? DONE : BAD_STATE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
} catch (const std::invalid_argument&) {
    return BAD_STATE;
}
