// The well-mixed model by Gillespie's method:
//
//     A -> 0 at mu N_A,    A + B -> 2 A at lambda N_A N_B / V,    B -> 2 B at sigma N_B.
#include "replica.h"

namespace {

class WellMixed final : public Replica {
  public:
    using Replica::Replica;

    void scatter() override {
        predators = std::llround(settings.predators * settings.volume);
        prey = std::llround(settings.prey * settings.volume);
        note_extinctions();
    }

    Outcome advance(double until, double predation, i64& budget) override {
        const double per_pair = predation / settings.volume;
        for (; budget > 0; budget--) {
            if (predators + prey > settings.population_limit) return Outcome::OVERPOPULATED;
            const double deaths = settings.death * double(predators);
            const double attacks = deaths + per_pair * double(predators) * double(prey);
            const double total = attacks + settings.birth * double(prey);
            time += exponential(u32(random.bits())) / total;
            if (!(time < until)) {
                time = until;
                return Outcome::ARRIVED;
            }
            const double dart = random.uniform() * total;
            const int death = dart < deaths, birth = dart >= attacks, attack = 1 - death - birth;
            predators += attack - death;
            prey += birth - attack;
            note_extinctions();
        }
        return Outcome::PAUSED;
    }

    Sample sample() const override { return {predators, prey, 0}; }
    void summarise(double* summary) const override { summary[0] = predators_gone, summary[1] = prey_gone; }
    void archive(Archive& archive) override { archive(predators, prey, predators_gone, prey_gone); }

  private:
    i64 predators = 0, prey = 0;
    double predators_gone = NAN, prey_gone = NAN;

    void note_extinctions() {
        if (predators == 0 && std::isnan(predators_gone)) predators_gone = time;
        if (prey == 0 && std::isnan(prey_gone)) prey_gone = time;
    }
};

} // namespace

EXPORT Batch* make_well_mixed(const Settings* settings, u32 replicas) {
    return make_batch<WellMixed>(*settings, replicas);
}
