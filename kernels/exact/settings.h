// What Python hands to a batch. A model finds its own numbers and records by name. The structs mirror engines/exact.py.
#pragma once
#include "../channel.h"
#include "schedule.h"

#include <cstring>

// What a site holds in a start lattice, and in the models with one particle on a site.
constexpr u8 EMPTY = 0, PREDATOR = 1, PREY = 2, THIRD = 3;

struct Number {
    const char* name;
    double value;
};

struct Table {
    const char* name;
    void* values; // [replica][per_replica]
    u64 per_replica;
};

// One of the model's records: counts are i64, and real numbers double. It is empty if this run does not take it.
template <class Value>
struct Record {
    Value* values = nullptr;
    u64 per_replica = 0;

    explicit operator bool() const { return values != nullptr; }
};

struct UnknownName {
    const char* name;
};

struct Settings {
    const Number* numbers;     // the model's `native_settings`, up to an entry without a name
    const Table* tables;       // its records, likewise
    const Schedule* schedules; // of its `rates`
    const Channel* channels;   // of a user's reactions
    const u8* start;           // a lattice; null for a random start
    const i64* times;          // of the samples
    const u32* remembered;     // how many waiting times each sample has reached
    u64 key;
    double start_time, volume;
    u32 dim, size, first_replica, replicas, samples, waiting_times, rate_count, channel_count;
    u32 may_discard;          // a replica, once it is finished
    const char* unknown_name; // tells Python which number was asked for in vain

    double number(const char* name) const {
        for (const Number* one = numbers; one->name; one++)
            if (std::strcmp(one->name, name) == 0) return one->value;
        throw UnknownName{name};
    }

    template <class Value>
    Record<Value> record(const char* name) const {
        for (const Table* one = tables; one->name; one++)
            if (std::strcmp(one->name, name) == 0) return {static_cast<Value*>(one->values), one->per_replica};
        return {};
    }
};
