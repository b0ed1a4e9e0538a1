// A rate in time and space, as models/common/rates.py defines it:
//
//     rate(t, x) = value × factor(t) × map(x)
//
// The structs mirror engines/exact.py. Python owns the knots and the map, which all replicas share.
#pragma once
#include "../words.h"

#include <algorithm>
#include <cmath>

struct Knot {
    double time, factor;
};

// A stretch of time in which a rate is linear.
struct Line {
    double since = 0, value = 0, slope = 0, end = -INFINITY;

    INLINE double at(double time) const { return value + slope * (time - since); }
};

struct Schedule {
    double before_quench, value;
    double least, most; // at any time, without the map
    double period;      // 0 if there is none
    double map_peak;    // the largest factor of the map, and 1 without one
    const double* map;  // or null
    const Knot* knots;  // at least one
    u64 knot_count;

    // Every time within a line gives that line to the bit, so a checkpoint need not hold it.
    Line line_at(double time) const {
        double lap_begins = 0, end = time < 0 ? 0 : INFINITY;
        if (period > 0) {
            double lap = std::floor(time / period);
            if (time < lap * period) lap--; // the quotient was rounded across a whole number
            if (time >= (lap + 1) * period) lap++;
            lap_begins = lap * period;
            end = std::min(end, (lap + 1) * period);
        }
        const auto is_past = [&](const Knot& knot) { return lap_begins + knot.time <= time; };
        const Knot* next = std::partition_point(knots, knots + knot_count, is_past);
        const Knot* last = next == knots ? next : next - 1;
        const double scale = time < 0 ? before_quench : value;
        Line line{lap_begins + last->time, scale * last->factor, 0, end};
        if (next == knots + knot_count) return line;
        line.end = std::min(end, lap_begins + next->time);
        if (next != last) line.slope = scale * (next->factor - last->factor) / (next->time - last->time);
        return line;
    }
};
