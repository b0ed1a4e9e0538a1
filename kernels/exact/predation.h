// The predation rate of a quench, which jumps at time 0.
#pragma once
#include "settings.h"

class Predation {
  public:
    explicit Predation(const Settings& settings)
        : before(settings.number("burn_in_predation")), after(settings.number("predation")) {}

    // Time 0 is always a sample, so the rate is constant on the way to any sample.
    double on_the_way_to(double time) const { return time <= 0 ? before : after; }

  private:
    double before, after;
};
