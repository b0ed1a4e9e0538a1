// The unrestricted model. One of the N particles is picked, time grows by 1 / N, and the particle hops. Then
//
//     a prey      adds a prey on its site with probability sigma;
//     a predator  turns each prey on its site into a predator with probability lambda, then dies with mu.
//
// The probabilities are those of the site where it has arrived, at the time when it was picked.
// Each species is an unordered array, and the prey of a site are also chained, so all takes constant time.
#include "rates.h"
#include "replica.h"
#include "torus.h"

#include <algorithm>

namespace {

constexpr u32 NONE = ~0u;
// As in models/unrestricted.py. Birth times wrap, which leaves ages below 2^24 MCS right.
constexpr u32 TICKS_PER_MCS = 256;

class Unrestricted final : public Replica {
  public:
    explicit Unrestricted(const Settings& settings) : Replica(settings), first_prey(torus.sites(), NONE) {
        if (!settings.start) return;
        for (u32 site = 0; site < torus.sites(); site++) {
            if (settings.start[site] == PREDATOR) predators.push_back(site);
            if (settings.start[site] == PREY) add_prey(site);
        }
    }

    void scatter() override {
        if (settings.start) return;
        for (i64 left = std::llround(predator_density * settings.volume); left > 0; left--)
            predators.push_back(random.below(torus.sites()));
        for (i64 left = std::llround(prey_density * settings.volume); left > 0; left--)
            add_prey(random.below(torus.sites()));
    }

    Outcome advance(double until, i64& budget) override {
        const auto is_steady = [&](Rate& rate) { return rate.is_steady(time, until); };
        if (!std::all_of(rates.begin(), rates.end(), is_steady))
            return walk(until, budget,
                        [&](RateName name, double when, u32 site) { return rates[name].at(when, site); });
        // Looking a probability up at every step would cost a tenth of the time.
        const double steady[] = {rates[DEATH].at(time), rates[PREDATION].at(time), rates[BIRTH].at(time)};
        return walk(until, budget, [=](RateName name, double, u32) { return steady[name]; });
    }

    Populations populations() const override { return {i64(predators.size()), i64(prey.size())}; }

    void record_sample(u32 sample) const override {
        i64 total_age = 0;
        for (const Prey& one : prey) total_age += now() - one.born;
        mine(age_sum)[sample] = total_age;
    }

    void occupy(int* const* species) const override {
        int *predators_at = species[0], *prey_at = species[1];
        for (u32 site : predators) predators_at[site]++;
        for (const Prey& one : prey) prey_at[one.site]++;
    }

    void record_end() const override {
        i64* ages = mine(age_count);
        const u32 bins = u32(age_count.per_replica);
        if (was_stopped()) { // it has not reached the end
            std::fill_n(ages, bins, -1);
            return;
        }
        std::fill_n(ages, bins, 0);
        for (const Prey& one : prey) ages[std::min((now() - one.born) / TICKS_PER_MCS, bins - 1)]++;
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

    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const bool one_prey = settings.number("one_prey") != 0;
    const u32 population_limit = u32(settings.number("population_limit"));
    const Record<i64> age_sum = settings.record<i64>("age_sum");
    const Record<i64> age_count = settings.record<i64>("age_count");
    const Torus torus{settings.dim, settings.size};

    std::vector<Rate> rates = rates_of(settings);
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
        one.site = site;
        one.next = first_prey[site];
        one.previous = NONE;
        link_after(one) = index;
        first_prey[site] = index;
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
            const Prey last = prey.back();
            prey[index] = last;
            link_after(last) = index;
            link_before(last) = index;
        }
        prey.pop_back();
    }

    template <class Probability>
    Outcome walk(double until, i64& budget, Probability probability) {
        while (time < until) {
            const u32 hunters = u32(predators.size());
            const u32 particles = hunters + u32(prey.size());
            if (particles > population_limit) return Outcome::OVERPOPULATED;
            if (budget-- <= 0) return Outcome::PAUSED;
            if (particles == 0) {
                time = until;
                break;
            }
            const auto happens = [&, picked_at = time](RateName name, u32 site) {
                return random.chance(probability(name, picked_at, site));
            };
            time += 1.0 / particles;
            const u32 picked = random.below(particles);
            const u32 direction = random.below(2 * torus.dim);
            if (picked < hunters) {
                budget -= move_predator(picked, direction, happens);
            } else {
                move_prey(picked - hunters, direction, happens);
            }
        }
        return Outcome::ARRIVED;
    }

    template <class Happens>
    INLINE void move_prey(u32 index, u32 direction, Happens happens) {
        const u32 site = torus.neighbour(prey[index].site, direction);
        unchain(index);
        chain(index, site);
        if (happens(BIRTH, site)) add_prey(site);
    }

    // Returns the number of prey that it tried.
    template <class Happens>
    INLINE u32 move_predator(u32 index, u32 direction, Happens happens) {
        const u32 site = torus.neighbour(predators[index], direction);
        predators[index] = site;
        u32 tried = 0;
        u32 victim = first_prey[site];
        while (victim != NONE) {
            u32 next = prey[victim].next;
            if (happens(PREDATION, site)) {
                if (next == prey.size() - 1) next = victim; // that is where the removal puts it
                remove_prey(victim);
                predators.push_back(site);
            }
            tried++;
            victim = one_prey ? NONE : next;
        }
        if (happens(DEATH, site)) {
            predators[index] = predators.back();
            predators.pop_back();
        }
        return tried;
    }
};

} // namespace

EXPORT Batch* make_unrestricted(Settings* settings) { return make_batch<Unrestricted>(*settings); }
