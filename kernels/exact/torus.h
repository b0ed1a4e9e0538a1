// A periodic hypercubic lattice of any side. Direction 2 * axis goes down that axis, 2 * axis + 1 goes up.
#pragma once
#include "../words.h"

struct Torus {
    u32 dim, side, stride[5] = {1};

    Torus(u32 dim, u32 side) : dim(dim), side(side), reciprocal(~0ull / side + 1) {
        for (u32 axis = 0; axis < dim; axis++) stride[axis + 1] = stride[axis] * side;
        for (u32 axis = 0; axis < dim; axis++) per_stride[axis] = 1.0 / stride[axis];
    }

    u32 sites() const { return stride[dim]; }

    // site / stride % side, by multiplications: a division would cost as much as a whole event.
    INLINE u32 coordinate(u32 site, u32 axis) const {
        const u32 row = u32((site + 0.5) * per_stride[axis]);
        return u32(__uint128_t(reciprocal * row) * side >> 64);
    }

    INLINE u32 neighbour(u32 site, u32 direction) const {
        const u32 axis = direction / 2;
        const u32 x = coordinate(site, axis);
        const u32 moved = x + 2 * (direction % 2) - 1; // a step down from 0 gives a huge number
        const u32 wrapped = moved < side ? moved : side - 1 - x;
        return site + (wrapped - x) * stride[axis];
    }

  private:
    u64 reciprocal;
    double per_stride[4] = {};
};
