// The restricted model as the papers state it, pick by pick: the yardstick of every speed ratio.
// One MCS is one pick per site, and a pick tries one of four reactions, each with a quarter's chance.
// It knows no maps, and takes the rates from the beginning of each MCS.
#include "rates.h"
#include "replica.h"
#include "torus.h"

#include <algorithm>

namespace {

enum Kind : u8 {}; // not a plain byte, a store through which would make the compiler reload everything
enum Move : u32 { HOP, DIE, ATTACK, BREED };

class Literal final : public Replica {
  public:
    explicit Literal(const Settings& settings) : Replica(settings), cells(torus.sites()) {}

    void scatter() override {
        for (Kind& cell : cells) cell = Kind(random.occupant(predator_density, prey_density));
    }

    Outcome advance(double until, i64& budget) override {
        for (; time < until; time++) {
            if (budget <= 0) return Outcome::PAUSED;
            const double death = rates[DEATH].at(time), predation = rates[PREDATION].at(time);
            const double birth = rates[BIRTH].at(time), hopping = rates[HOPPING].at(time);
            for (u32 picks = torus.sites(); picks > 0; picks--) pick(death, predation, birth, hopping);
            budget -= torus.sites();
        }
        return Outcome::ARRIVED;
    }

    Populations populations() const override {
        return {std::count(cells.begin(), cells.end(), PREDATOR), std::count(cells.begin(), cells.end(), PREY)};
    }
    void archive(Archive& archive) override { archive(cells); }

  private:
    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const Torus torus{settings.dim, settings.size};

    std::vector<Rate> rates = rates_of(settings);
    std::vector<Kind> cells;

    INLINE void pick(double death, double predation, double birth, double hopping) {
        const u32 site = random.below(torus.sites()), move = random.below(4);
        Kind& here = cells[site];
        // A pair reaction needs a random neighbour of the right kind, and then its probability.
        const auto turn_neighbour = [&](u8 from, u8 to, double probability) {
            Kind& there = cells[torus.neighbour(site, random.below(2 * torus.dim))];
            if (there != from || !random.chance(probability)) return false;
            there = Kind(to);
            return true;
        };
        switch (4 * here + move) {
        case 4 * PREDATOR + HOP:
        case 4 * PREY + HOP:
            if (hopping > 0 && turn_neighbour(EMPTY, here, hopping)) here = Kind(EMPTY);
            break;
        case 4 * PREDATOR + DIE:
            if (random.chance(death)) here = Kind(EMPTY);
            break;
        case 4 * PREDATOR + ATTACK:
            turn_neighbour(PREY, PREDATOR, predation);
            break;
        case 4 * PREY + BREED:
            turn_neighbour(EMPTY, PREY, birth);
        }
    }
};

} // namespace

EXPORT Batch* make_literal(Settings* settings) { return make_batch<Literal>(*settings); }
