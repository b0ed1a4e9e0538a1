// The C interface to a batch of replicas under the exact method, for ctypes.
#include "replica.h"

enum Status { DONE, PAUSED, OUT_OF_MEMORY, BAD_STATE };

namespace {

// The lengths of the states that stand for no lattice.
constexpr u64 NOT_BEGUN = 0, DISCARDED = 1;
constexpr u32 SITES_PER_ATTEMPT = 64; // so many are scattered in about the time of one attempt

Replica& create(Batch& batch, u32 row) {
    batch.replicas[row] = batch.copy_prototype();
    batch.replicas[row]->row = row;
    return *batch.replicas[row];
}

void take_sample(const Batch& batch, Replica& replica) {
    const Settings& settings = batch.settings;
    const u32 sample = replica.samples_taken;
    const Populations populations = replica.populations();
    replica.mine(batch.predator_count)[sample] = populations.predators;
    replica.mine(batch.prey_count)[sample] = populations.prey;
    replica.record_sample(sample);

    const u32 remembered = settings.remembered[sample];
    const u32 remembered_before = sample > 0 ? settings.remembered[sample - 1] : 0;
    if (remembered > remembered_before) replica.remember(remembered - 1);
    for (u32 k = 0; k < remembered; k++)
        replica.mine(batch.overlap_count)[u64(k) * settings.samples + sample] = replica.overlap(k);
}

// Returns false if the budget runs out first.
bool take_samples(const Batch& batch, Replica& replica, u32 samples, i64& budget) {
    for (; replica.samples_taken < samples && !replica.was_stopped(); replica.samples_taken++) {
        const Outcome outcome = replica.advance(double(batch.settings.times[replica.samples_taken]), budget);
        if (outcome == Outcome::PAUSED) return false;
        if (outcome == Outcome::OVERPOPULATED) replica.stopped_at = replica.time;
        if (outcome == Outcome::ARRIVED) take_sample(batch, replica);
    }
    return true;
}

void finish(Batch& batch, u32 row) {
    const Replica& replica = *batch.replicas[row];
    if (batch.stopped_at) *replica.mine(batch.stopped_at) = replica.stopped_at;
    replica.record_end();
    if (batch.settings.may_discard) {
        batch.replicas[row].reset();
        batch.is_discarded[row] = true;
    }
}

// Returns the length of the state.
u64 transfer(Replica& replica, Archive archive) {
    archive(replica.random, replica.time, replica.stopped_at, replica.samples_taken);
    replica.archive(archive);
    return archive.position;
}

} // namespace

EXPORT void destroy(Batch* batch) { delete batch; }

// Takes every replica through its first `samples` samples, or pauses after `budget` attempts.
EXPORT int advance(Batch* batch, u32 samples, i64 budget) try {
    const Settings& settings = batch->settings;
    for (u32 row = 0; row < settings.replicas; row++) {
        if (batch->is_discarded[row]) continue;
        if (!batch->replicas[row]) {
            if (budget <= 0) return PAUSED;
            Replica& newcomer = create(*batch, row);
            newcomer.random.seed(settings.key, settings.first_replica + row);
            newcomer.scatter();
            budget -= i64(settings.volume / SITES_PER_ATTEMPT) + samples; // a start is work too
        }
        if (!take_samples(*batch, *batch->replicas[row], samples, budget)) return PAUSED;
        if (samples == settings.samples) finish(*batch, row);
    }
    return DONE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
}

EXPORT double mean_time(const Batch* batch) {
    const Settings& settings = batch->settings;
    double sum = 0;
    for (u32 row = 0; row < settings.replicas; row++) {
        const Replica* replica = batch->replicas[row].get();
        if (batch->is_discarded[row] || (replica && replica->was_stopped())) {
            sum += double(settings.times[settings.samples - 1]);
        } else {
            sum += replica ? replica->time : settings.start_time;
        }
    }
    return sum / settings.replicas;
}

EXPORT void occupy(const Batch* batch, u32 row, int* const* species) { batch->replicas[row]->occupy(species); }

// Returns the length of the state, and writes it unless `bytes` is null.
EXPORT u64 save(Batch* batch, u32 row, u8* bytes, u64 length) {
    if (!batch->replicas[row]) return batch->is_discarded[row] ? DISCARDED : NOT_BEGUN;
    return transfer(*batch->replicas[row], {bytes ? Archive::WRITE : Archive::MEASURE, bytes, length});
}

EXPORT int restore(Batch* batch, u32 row, u8* bytes, u64 length) try {
    batch->is_discarded[row] = length == DISCARDED;
    if (length == NOT_BEGUN || length == DISCARDED) return DONE;
    const u64 used = transfer(create(*batch, row), {Archive::READ, bytes, length});
    return used == length ? DONE : BAD_STATE;
} catch (const std::bad_alloc&) {
    return OUT_OF_MEMORY;
} catch (const std::invalid_argument&) {
    return BAD_STATE;
}
