// The restricted model as the papers state it, pick by pick: the yardstick of every speed ratio.
// One MCS is one pick per site, and a pick tries one of four reactions, each with a quarter's chance.
#include "replica.h"
#include "torus.h"

#include <algorithm>

namespace {

enum Kind : u8 { EMPTY, PREDATOR, PREY };
enum Reaction : u32 { HOP, DEATH, PREDATION, BIRTH };

class Literal final : public Replica {
  public:
    explicit Literal(const Settings& settings)
        : Replica(settings), torus(settings.dim, settings.size), cells(torus.sites()) {}

    void scatter() override {
        for (Kind& cell : cells) {
            const double u = random.uniform();
            cell = u < settings.predators ? PREDATOR : u < settings.predators + settings.prey ? PREY : EMPTY;
        }
    }

    Outcome advance(double until, double predation, i64& budget) override {
        for (; time < until; time++, budget -= torus.sites()) {
            if (budget <= 0) return Outcome::PAUSED;
            for (u32 picks = torus.sites(); picks > 0; picks--) pick(predation);
        }
        return Outcome::ARRIVED;
    }

    Sample sample() const override {
        return {std::count(cells.begin(), cells.end(), PREDATOR), std::count(cells.begin(), cells.end(), PREY), 0};
    }
    void archive(Archive& archive) override { archive(cells); }

  private:
    const Torus torus;
    std::vector<Kind> cells;

    INLINE void pick(double predation) {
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
            if (settings.hopping > 0 && turn_neighbour(EMPTY, here, settings.hopping)) here = EMPTY;
            break;
        case 4 * PREDATOR + DEATH:
            if (random.chance(settings.death)) here = EMPTY;
            break;
        case 4 * PREDATOR + PREDATION:
            turn_neighbour(PREY, PREDATOR, predation);
            break;
        case 4 * PREY + BIRTH:
            turn_neighbour(EMPTY, PREY, settings.birth);
        }
    }
};

} // namespace

EXPORT Batch* make_literal(const Settings* settings, u32 replicas) { return make_batch<Literal>(*settings, replicas); }
