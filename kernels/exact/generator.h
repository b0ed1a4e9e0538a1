// The random numbers of one event-driven replica: xoshiro256++ (Blackman and Vigna), seeded by Philox.
// Such a replica runs in sequence anyway, and its state goes into the checkpoint.
#pragma once
#include "../random.h"
#include "settings.h"

class Generator {
  public:
    void seed(u64 key, u32 replica) {
        for (u32 half = 0; half < 2; half++) {
            const Draw<u32> draw = philox<u32>(half, ~0u, 0, replica, {u32(key), u32(key >> 32)});
            state[2 * half] = u64(draw.word[0]) << 32 | draw.word[1];
            state[2 * half + 1] = u64(draw.word[2]) << 32 | draw.word[3];
        }
    }

    INLINE u64 bits() {
        const u64 result = rotated(state[0] + state[3], 23) + state[0];
        const u64 carried = state[1] << 17;
        state[2] ^= state[0];
        state[3] ^= state[1];
        state[1] ^= state[2];
        state[0] ^= state[3];
        state[2] ^= carried;
        state[3] = rotated(state[3], 45);
        return result;
    }
    INLINE double uniform() { return double(i64(bits() >> 11)) * 0x1p-53; }
    INLINE u32 below(u32 count) { return u32(__uint128_t(bits()) * count >> 64); }
    INLINE bool chance(double probability) { return uniform() < probability; }

    // What a site holds in a random start with these densities.
    INLINE u8 occupant(double predators, double prey, double third = 0) {
        const double dart = uniform();
        if (dart < predators) return PREDATOR;
        if (dart < predators + prey) return PREY;
        return dart < predators + prey + third ? THIRD : EMPTY;
    }

  private:
    static INLINE u64 rotated(u64 word, int by) { return word << by | word >> (64 - by); }
    u64 state[4] = {};
};
