// The rates of one replica, as its time goes by.
//
// A model in continuous time follows them exactly by thinning. It draws attempts at a bound, which is constant for a
// span of time and on all sites, and keeps each with the probability rate(t, x) / bound.
#pragma once
#include "generator.h"
#include "settings.h"

#include <vector>

class Rate {
  public:
    explicit Rate(const Schedule& schedule) : schedule(schedule) {}

    // The times that are asked for must not decrease.
    INLINE const Line& line_at(double time) {
        if (__builtin_expect(time >= line.end, false)) line = schedule.line_at(time);
        return line;
    }
    INLINE double at(double time) { return line_at(time).at(time); }
    INLINE double at(double time, u32 site) { return schedule.map ? at(time) * schedule.map[site] : at(time); }
    bool is_steady(double time, double until) {
        return !schedule.map && line_at(time).slope == 0 && line_at(time).end >= until;
    }

    // Asks the memory for a site's factor.
    INLINE void fetch(u32 site) const {
        if (schedule.map) __builtin_prefetch(&schedule.map[site]);
    }

    void lies_between(double least, double most) {
        bound = std::max(most, 0.0) * schedule.map_peak;
        is_thinned = least < most || schedule.map;
    }
    // A rate that equals its bound takes no random number.
    INLINE bool keeps(Generator& random, double time, u32 site) {
        return __builtin_expect(!is_thinned, true) || random.uniform() * bound < at(time, site);
    }

    const Schedule schedule;
    double bound = 0;

  private:
    bool is_thinned = false;
    Line line;
};

// The order of the rates in the predator-prey models. A user's reactions have theirs in their own order.
enum RateName { DEATH, PREDATION, BIRTH, HOPPING };

inline std::vector<Rate> rates_of(const Settings& settings) {
    return std::vector<Rate>(settings.schedules, settings.schedules + settings.rate_count);
}

// Sets the bounds for a span that begins at `time`, and returns its end, which is `until` if the rates are steady.
// A long span has loose bounds, and each new span takes some work. So a span ends where the `sites` that can react
// would lose about as much work to thinning. Its length has no bearing on the statistics.
inline double bound_next_span(std::vector<Rate>& rates, double time, double until, double sites) {
    constexpr double LOST_ATTEMPTS = 512;
    double next_knot = until, slopes = 0, ranges = 0;
    for (Rate& rate : rates) {
        const Line& line = rate.line_at(time);
        next_knot = std::min(next_knot, line.end);
        slopes += std::abs(line.slope) * rate.schedule.map_peak;
        ranges += (rate.schedule.most - rate.schedule.least) * rate.schedule.map_peak;
    }
    const auto after = [&](double length) { return std::max(time + length, std::nextafter(time, until)); };
    const double along_lines =
        slopes > 0 ? std::min(next_knot, after(std::sqrt(LOST_ATTEMPTS / (sites * slopes)))) : next_knot;
    // Where knots come faster than attempts, the bounds of all times are the cheaper ones.
    const double across_knots = std::min(until, after(LOST_ATTEMPTS / (sites * ranges)));

    for (Rate& rate : rates) {
        if (across_knots > along_lines) {
            rate.lies_between(rate.schedule.least, rate.schedule.most);
        } else {
            const Line& line = rate.line_at(time);
            const double first = line.at(time), last = line.at(along_lines);
            rate.lies_between(std::min(first, last), std::max(first, last));
        }
    }
    return std::max(along_lines, across_knots);
}
