// One way in which a user's reaction changes a site, the target. models/common/channels.py makes these.
#pragma once
#include "words.h"

// A site's state is 0 for empty, and 1, 2 or 3 for A, B or C.
enum : u32 { STATES = 4, ANY_STATE = STATES };

struct Channel {
    enum Kind : u32 {
        ALONE,   // the target changes by itself
        BESIDE,  // it changes beside `neighbour`
        BETWEEN, // it changes between `neighbour` and `other`
        BOTH,    // it changes beside `neighbour`, which becomes `other`
        SWAP,    // it changes places with `neighbour`, if the two differ; only here may a state be ANY_STATE
    };
    u32 reaction; // whose rate it has
    u32 kind;
    u32 target, becomes, neighbour, other;
};
