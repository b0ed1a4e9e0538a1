// The well-mixed model by Gillespie's method:
//
//     A -> 0 at mu N_A,    A + B -> 2 A at lambda N_A N_B / V,    B -> 2 B at sigma N_B.
#include "rates.h"
#include "replica.h"

namespace {

class WellMixed final : public Replica {
  public:
    using Replica::Replica;

    void scatter() override {
        predators = std::llround(predator_density * settings.volume);
        prey = std::llround(prey_density * settings.volume);
        note_extinctions();
    }

    Outcome advance(double until, i64& budget) override {
        // Only a quench changes these rates, and time 0 is always a sample.
        const double death = rates[DEATH].at(time), birth = rates[BIRTH].at(time);
        const double per_pair = rates[PREDATION].at(time) / settings.volume;
        for (; budget > 0; budget--) {
            if (predators + prey > population_limit) return Outcome::OVERPOPULATED;
            const double up_to_deaths = death * double(predators);
            const double up_to_attacks = up_to_deaths + per_pair * double(predators) * double(prey);
            const double total = up_to_attacks + birth * double(prey);
            time += exponential(u32(random.bits())) / total;
            if (!(time < until)) { // also if nothing can happen, and the time has become NaN
                time = until;
                return Outcome::ARRIVED;
            }
            // One of these is 1. Adding them takes no branch, which no predictor could learn.
            const double dart = random.uniform() * total;
            const int deaths = dart < up_to_deaths;
            const int births = dart >= up_to_attacks;
            const int attacks = 1 - deaths - births;
            predators += attacks - deaths;
            prey += births - attacks;
            note_extinctions();
        }
        return Outcome::PAUSED;
    }

    Populations populations() const override { return {predators, prey}; }

    void record_end() const override {
        *mine(predator_extinction_time) = predators_gone;
        *mine(prey_extinction_time) = prey_gone;
    }

    void archive(Archive& archive) override { archive(predators, prey, predators_gone, prey_gone); }

  private:
    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const i64 population_limit = i64(settings.number("population_limit"));
    const Record<double> predator_extinction_time = settings.record<double>("predator_extinction_time");
    const Record<double> prey_extinction_time = settings.record<double>("prey_extinction_time");

    std::vector<Rate> rates = rates_of(settings);
    i64 predators = 0, prey = 0;
    double predators_gone = NAN, prey_gone = NAN;

    void note_extinctions() {
        if (predators == 0 && std::isnan(predators_gone)) predators_gone = time;
        if (prey == 0 && std::isnan(prey_gone)) prey_gone = time;
    }
};

} // namespace

EXPORT Batch* make_well_mixed(Settings* settings) { return make_batch<WellMixed>(*settings); }
