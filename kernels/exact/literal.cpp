// The restricted model as the papers state it, pick by pick: the yardstick of every speed ratio.
// One MCS is one pick per site, and a pick tries one of four reactions, each with a quarter's chance.
#include "predation.h"
#include "replica.h"
#include "torus.h"

#include <algorithm>

namespace {

enum Kind : u8 { EMPTY, PREDATOR, PREY };
enum Reaction : u32 { HOP, DEATH, PREDATION, BIRTH };

class Literal final : public Replica {
  public:
    explicit Literal(const Settings& settings) : Replica(settings), cells(torus.sites()) {}

    void scatter() override {
        for (Kind& cell : cells) cell = Kind(random.occupant(predator_density, prey_density));
    }

    Outcome advance(double until, i64& budget) override {
        const double predation_now = predation.on_the_way_to(until);
        for (; time < until; time++) {
            if (budget <= 0) return Outcome::PAUSED;
            for (u32 picks = torus.sites(); picks > 0; picks--) pick(predation_now);
            budget -= torus.sites();
        }
        return Outcome::ARRIVED;
    }

    Populations populations() const override {
        return {std::count(cells.begin(), cells.end(), PREDATOR), std::count(cells.begin(), cells.end(), PREY)};
    }
    void archive(Archive& archive) override { archive(cells); }

  private:
    const double death = settings.number("death");
    const Predation predation{settings};
    const double birth = settings.number("birth");
    const double hopping = settings.number("hopping");
    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const Torus torus{settings.dim, settings.size};

    std::vector<Kind> cells;

    INLINE void pick(double predation_now) {
        const u32 site = random.below(torus.sites()), reaction = random.below(4);
        Kind& here = cells[site];
        // A pair reaction needs a random neighbour of the right kind, and then its probability.
        const auto turn_neighbour = [&](Kind from, Kind to, double probability) {
            Kind& there = cells[torus.neighbour(site, random.below(2 * torus.dim))];
            if (there != from || !random.chance(probability)) return false;
            there = to;
            return true;
        };
        switch (4 * here + reaction) {
        case 4 * PREDATOR + HOP:
        case 4 * PREY + HOP:
            if (hopping > 0 && turn_neighbour(EMPTY, here, hopping)) here = EMPTY;
            break;
        case 4 * PREDATOR + DEATH:
            if (random.chance(death)) here = EMPTY;
            break;
        case 4 * PREDATOR + PREDATION:
            turn_neighbour(PREY, PREDATOR, predation_now);
            break;
        case 4 * PREY + BIRTH:
            turn_neighbour(EMPTY, PREY, birth);
        }
    }
};

} // namespace

EXPORT Batch* make_literal(Settings* settings) { return make_batch<Literal>(*settings); }
