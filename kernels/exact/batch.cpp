// The C interface to a batch of event-driven replicas, for ctypes.
#include "replica.h"

enum Status { DONE, PAUSED, OUT_OF_MEMORY, BAD_STATE };

// Each array starts with the replica axis and ends with the time axis.
struct Tables {
    i64 *predators, *prey, *own, *overlaps;
    const i64* times;
    const u32* remembered; // waiting times reached at each sample
    double* summaries;     // when the population limit stopped it, then the model's own; written as it finishes
    u32 samples, summary_width, discard;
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

// Takes every replica through its first `samples` samples, or pauses after `budget` attempts.
EXPORT int advance(Batch* batch, const Tables* tables, u32 samples, i64 budget) try {
    for (u32 index = 0; index < batch->replicas.size(); index++) {
        if (batch->is_discarded[index]) continue;
        std::unique_ptr<Replica>& held = batch->replicas[index];
        if (!held) {
            if (budget <= 0) return PAUSED;
            held = batch->copy_prototype();
            held->random.seed(held->settings.key, batch->first_replica + index);
            held->scatter();
            budget -= i64(held->settings.volume / 64) + samples; // a start is work too
        }
        Replica& replica = *held;
        for (; replica.samples_taken < samples && std::isnan(replica.stopped_at); replica.samples_taken++) {
            const i64 until = tables->times[replica.samples_taken];
            const double predation = until <= 0 ? tables->burn_in_predation : tables->predation;
            const Outcome outcome = replica.advance(double(until), predation, budget);
            if (outcome == Outcome::PAUSED) return PAUSED;
            if (outcome == Outcome::OVERPOPULATED) replica.stopped_at = replica.time;
            if (outcome == Outcome::ARRIVED) record(replica, index, *tables);
        }
        if (samples < tables->samples) continue;
        double* summary = tables->summaries + u64(index) * tables->summary_width;
        summary[0] = replica.stopped_at;
        if (tables->summary_width > 1) replica.summarise(summary + 1);
        if (tables->discard) held.reset(), batch->is_discarded[index] = true;
    }
    return DONE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
}

EXPORT double mean_time(const Batch* batch, double start, double end) {
    double sum = 0;
    for (u32 index = 0; index < batch->replicas.size(); index++) {
        const Replica* replica = batch->replicas[index].get();
        const bool has_ended = batch->is_discarded[index] || (replica && !std::isnan(replica->stopped_at));
        sum += has_ended ? end : replica ? replica->time : start;
    }
    return sum / double(batch->replicas.size());
}

EXPORT void occupy(const Batch* batch, u32 index, int* predators, int* prey) {
    batch->replicas[index]->occupy(predators, prey);
}

// Returns the length of the state, and writes it unless `bytes` is null.
// A replica that has not begun has a state of length 0, and a discarded one of length 1.
EXPORT u64 save(Batch* batch, u32 index, u8* bytes, u64 length) {
    if (!batch->replicas[index]) return batch->is_discarded[index];
    return transfer(*batch->replicas[index], {bytes ? Archive::WRITE : Archive::MEASURE, bytes, length});
}

EXPORT int restore(Batch* batch, u32 index, u8* bytes, u64 length) try {
    batch->is_discarded[index] = length == 1;
    if (length <= 1) return DONE;
    batch->replicas[index] = batch->copy_prototype();
    return transfer(*batch->replicas[index], {Archive::READ, bytes, length}) == length ? DONE : BAD_STATE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
} catch (const std::invalid_argument&) {
    return BAD_STATE;
}
