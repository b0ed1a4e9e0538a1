// Herbivores and plants that regrow after a delay, in discrete time. In each step every herbivore, in random
// order, hops and loses one unit of energy; eats a plant if one stands there, which restores its energy to l;
// dies if it has none left; or else splits in two with probability b. A plant is back c steps after it was eaten.
#include "replica.h"
#include "torus.h"

namespace {

class Herbivores final : public Replica {
  public:
    explicit Herbivores(const Settings& settings)
        : Replica(settings), torus(settings.dim, settings.size), back_after(torus.sites()),
          sprouting(settings.regrowth) {}

    void scatter() override {
        const double full = settings.max_energy;
        for (u32 site = 0; site < torus.sites(); site++) {
            if (settings.start && settings.start[site] == 1) herd.push_back({full, site});
            if (settings.start ? settings.start[site] == 2 : random.chance(settings.prey)) {
                plants++;
            } else {
                back_after[site] = 1 + random.below(settings.regrowth);
                sprouting[back_after[site] % settings.regrowth]++;
            }
        }
        for (i64 k = settings.start ? 0 : std::llround(settings.predators * settings.volume); k > 0; k--)
            herd.push_back({full, random.below(torus.sites())});
    }

    Outcome advance(double until, double, i64& budget) override {
        for (; time < until; time++) {
            if (herd.size() > settings.population_limit) return Outcome::OVERPOPULATED;
            if (budget <= 0) return Outcome::PAUSED;
            budget -= i64(herd.size()) + 1;
            graze();
        }
        return Outcome::ARRIVED;
    }

    Sample sample() const override { return {i64(herd.size()), plants, eaten}; }

    void occupy(int* herbivores_at, int* plants_at) const override {
        for (const Herbivore& one : herd) herbivores_at[one.site]++;
        for (u32 site = 0; site < torus.sites(); site++) plants_at[site] = back_after[site] <= steps;
    }

    void archive(Archive& archive) override {
        archive(herd, back_after, sprouting, steps, plants, eaten);
        Archive::require(back_after.size() == torus.sites() && sprouting.size() == settings.regrowth);
        for (const Herbivore& one : herd) Archive::require(one.site < torus.sites());
    }

  private:
    struct Herbivore {
        double energy;
        u64 site; // as wide as the energy, so that a saved state has no padding
    };

    const Torus torus;
    std::vector<Herbivore> herd, next_herd;
    std::vector<u32> back_after; // the step at whose end a site has its plant
    std::vector<u32> sprouting;  // how many plants return in a step, by the step modulo c
    u32 steps = 0;
    i64 plants = 0, eaten = -1; // in the last step

    void graze() {
        steps++, eaten = 0;
        next_herd.clear();
        for (u32 left = u32(herd.size()); left > 0; left--) {
            Herbivore& drawn = herd[random.below(left)];
            Herbivore one = drawn;
            drawn = herd[left - 1];
            one = {one.energy - 1, torus.neighbour(u32(one.site), random.below(2 * torus.dim))};
            if (back_after[one.site] < steps) {
                back_after[one.site] = steps + settings.regrowth;
                one.energy = settings.max_energy;
                eaten++;
            }
            if (one.energy <= 0) continue;
            if (random.chance(settings.birth)) {
                one.energy /= 2;
                next_herd.push_back(one);
            }
            next_herd.push_back(one);
        }
        herd.swap(next_herd);
        u32& returning = sprouting[steps % settings.regrowth];
        plants += returning - eaten;
        returning = u32(eaten);
    }
};

} // namespace

EXPORT Batch* make_herbivores(const Settings* settings, u32 replicas) {
    return make_batch<Herbivores>(*settings, replicas);
}
