// The unrestricted model. One of the N particles is picked, time grows by 1 / N, and the particle hops. Then
//
//     a prey      adds a prey on its site with probability sigma;
//     a predator  turns each prey on its site into a predator with probability lambda, then dies with mu.
//
// Each species is an unordered array, and the prey of a site are also chained, so all takes constant time.
#include "replica.h"
#include "torus.h"

#include <algorithm>

namespace {

constexpr u32 NONE = ~0u;
// These two are repeated in models/unrestricted.py. Birth times wrap, which leaves ages below 2^24 MCS right.
constexpr u32 TICKS_PER_MCS = 256, AGE_BINS = 1000;

class Unrestricted final : public Replica {
  public:
    explicit Unrestricted(const Settings& settings)
        : Replica(settings), torus(settings.dim, settings.size), first_prey(torus.sites(), NONE) {
        for (u32 site = 0; settings.start && site < torus.sites(); site++) {
            if (settings.start[site] == 1) predators.push_back(site);
            if (settings.start[site] == 2) add_prey(site);
        }
    }

    void scatter() override {
        if (settings.start) return;
        for (i64 k = std::llround(settings.predators * settings.volume); k > 0; k--)
            predators.push_back(random.below(torus.sites()));
        for (i64 k = std::llround(settings.prey * settings.volume); k > 0; k--) add_prey(random.below(torus.sites()));
    }

    Outcome advance(double until, double predation, i64& budget) override {
        while (time < until) {
            const u32 hunters = u32(predators.size()), particles = hunters + u32(prey.size());
            if (particles > settings.population_limit) return Outcome::OVERPOPULATED;
            if (budget-- <= 0) return Outcome::PAUSED;
            if (particles == 0) {
                time = until;
                break;
            }
            time += 1.0 / particles;
            const u32 picked = random.below(particles), direction = random.below(2 * torus.dim);
            if (picked < hunters) {
                budget -= move_predator(picked, direction, predation);
            } else {
                move_prey(picked - hunters, direction);
            }
        }
        return Outcome::ARRIVED;
    }

    Sample sample() const override {
        i64 total_age = 0;
        for (const Prey& one : prey) total_age += now() - one.born;
        return {i64(predators.size()), i64(prey.size()), total_age};
    }

    void occupy(int* predators_at, int* prey_at) const override {
        for (u32 site : predators) predators_at[site]++;
        for (const Prey& one : prey) prey_at[one.site]++;
    }

    void summarise(double* ages) const override {
        std::fill_n(ages, AGE_BINS, 0);
        for (const Prey& one : prey) ages[std::min((now() - one.born) / TICKS_PER_MCS, AGE_BINS - 1)]++;
    }

    void archive(Archive& archive) override {
        archive(predators, prey, first_prey);
        const auto is_link = [&](u32 index) { return index == NONE || index < prey.size(); };
        Archive::require(first_prey.size() == torus.sites() &&
                         std::all_of(first_prey.begin(), first_prey.end(), is_link));
        for (u32 site : predators) Archive::require(site < torus.sites());
        for (const Prey& one : prey)
            Archive::require(one.site < torus.sites() && is_link(one.next) && is_link(one.previous));
    }

  private:
    struct Prey {
        u32 site, next, previous, born;
    };

    const Torus torus;
    std::vector<u32> predators; // their sites
    std::vector<Prey> prey;
    std::vector<u32> first_prey; // of each site

    INLINE u32 now() const { return u32(i64(time * TICKS_PER_MCS)); }

    // The links that lead to a prey. Choosing between addresses takes no branch.
    u32 unused_link = 0;
    INLINE u32& link_before(const Prey& one) {
        return *(one.previous == NONE ? first_prey.data() + one.site : &(prey.data() + one.previous)->next);
    }
    INLINE u32& link_after(const Prey& one) {
        return *(one.next == NONE ? &unused_link : &(prey.data() + one.next)->previous);
    }

    INLINE void chain(u32 index, u32 site) {
        Prey& one = prey[index];
        one.site = site, one.next = first_prey[site], one.previous = NONE;
        first_prey[site] = link_after(one) = index;
    }
    INLINE void unchain(u32 index) {
        const Prey one = prey[index];
        link_before(one) = one.next;
        link_after(one) = one.previous;
    }

    void add_prey(u32 site) {
        prey.push_back({site, NONE, NONE, now()});
        chain(u32(prey.size() - 1), site);
    }

    // The last prey of the array takes its index.
    void remove_prey(u32 index) {
        unchain(index);
        if (index + 1 < prey.size()) {
            const Prey last = prey[index] = prey.back();
            link_before(last) = link_after(last) = index;
        }
        prey.pop_back();
    }

    INLINE void move_prey(u32 index, u32 direction) {
        const u32 site = torus.neighbour(prey[index].site, direction);
        unchain(index);
        chain(index, site);
        if (random.chance(settings.birth)) add_prey(site);
    }

    // Returns the number of prey that it tried.
    INLINE u32 move_predator(u32 index, u32 direction, double predation) {
        const u32 site = predators[index] = torus.neighbour(predators[index], direction);
        u32 tried = 0;
        for (u32 victim = first_prey[site]; victim != NONE && !(settings.one_prey && tried); tried++) {
            u32 next = prey[victim].next;
            if (random.chance(predation)) {
                if (next == prey.size() - 1) next = victim;
                remove_prey(victim);
                predators.push_back(site);
            }
            victim = next;
        }
        if (random.chance(settings.death)) {
            predators[index] = predators.back();
            predators.pop_back();
        }
        return tried;
    }
};

} // namespace

EXPORT Batch* make_unrestricted(const Settings* settings, u32 replicas) {
    return make_batch<Unrestricted>(*settings, replicas);
}
