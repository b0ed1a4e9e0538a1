// Herbivores and plants that regrow after a delay, in discrete time. In each step every herbivore, in random
// order, hops and loses one unit of energy; eats a plant if one stands there, which restores its energy to l;
// dies if it has none left; or else splits in two with probability b. A plant is back c steps after it was eaten.
#include "replica.h"
#include "torus.h"

namespace {

class Herbivores final : public Replica {
  public:
    explicit Herbivores(const Settings& settings) : Replica(settings), back_after(torus.sites()), sprouting(regrowth) {}

    void scatter() override {
        for (u32 site = 0; site < torus.sites(); site++) {
            if (settings.start && settings.start[site] == PREDATOR) herd.push_back({max_energy, site});
            const bool has_plant = settings.start ? settings.start[site] == PREY : random.chance(plant_density);
            if (has_plant) {
                plants++;
            } else {
                back_after[site] = 1 + random.below(regrowth);
                sprouting[back_after[site] % regrowth]++;
            }
        }
        if (settings.start) return;
        for (i64 left = std::llround(herbivore_density * settings.volume); left > 0; left--)
            herd.push_back({max_energy, random.below(torus.sites())});
    }

    Outcome advance(double until, i64& budget) override {
        for (; time < until; time++) {
            if (herd.size() > population_limit) return Outcome::OVERPOPULATED;
            if (budget <= 0) return Outcome::PAUSED;
            budget -= i64(herd.size()) + 1;
            graze();
        }
        return Outcome::ARRIVED;
    }

    Populations populations() const override { return {i64(herd.size()), plants}; }
    void record_sample(u32 sample) const override { mine(eaten_count)[sample] = eaten; }

    void occupy(int* const* species) const override {
        int *herbivores_at = species[0], *plants_at = species[1];
        for (const Herbivore& one : herd) herbivores_at[one.site]++;
        for (u32 site = 0; site < torus.sites(); site++) plants_at[site] = back_after[site] <= steps;
    }

    void archive(Archive& archive) override {
        archive(herd, back_after, sprouting, steps, plants, eaten);
        Archive::require(back_after.size() == torus.sites() && sprouting.size() == regrowth);
        for (const Herbivore& one : herd) Archive::require(one.site < torus.sites());
    }

  private:
    struct Herbivore {
        double energy;
        u64 site; // as wide as the energy, so that a saved state has no padding
    };

    const double birth = settings.number("birth");
    const double herbivore_density = settings.number("herbivores");
    const double plant_density = settings.number("plants");
    const double max_energy = settings.number("max_energy");
    const u32 regrowth = u32(settings.number("regrowth"));
    const u32 population_limit = u32(settings.number("population_limit"));
    const Record<i64> eaten_count = settings.record<i64>("eaten_count");
    const Torus torus{settings.dim, settings.size};

    std::vector<Herbivore> herd, next_herd;
    std::vector<u32> back_after; // the step at whose end a site has its plant
    std::vector<u32> sprouting;  // how many plants return in a step, by the step modulo c
    u32 steps = 0;
    i64 plants = 0;
    i64 eaten = -1; // in the last step

    void graze() {
        steps++;
        eaten = 0;
        next_herd.clear();
        for (u32 left = u32(herd.size()); left > 0; left--) {
            // The last one that has not yet moved takes the place of the one that is drawn.
            Herbivore& drawn = herd[random.below(left)];
            Herbivore one = drawn;
            drawn = herd[left - 1];
            one.site = torus.neighbour(u32(one.site), random.below(2 * torus.dim));
            one.energy--;
            if (back_after[one.site] < steps) {
                back_after[one.site] = steps + regrowth;
                one.energy = max_energy;
                eaten++;
            }
            if (one.energy <= 0) continue;
            if (random.chance(birth)) {
                one.energy /= 2;
                next_herd.push_back(one);
            }
            next_herd.push_back(one);
        }
        herd.swap(next_herd);
        u32& returning = sprouting[steps % regrowth];
        plants += returning - eaten;
        returning = u32(eaten);
    }
};

} // namespace

EXPORT Batch* make_herbivores(Settings* settings) { return make_batch<Herbivores>(*settings); }
