// A user's reactions, exactly. Each has a list of its targets, the sites that it may change.
#include "listed_replica.h"
#include "rules.h"

namespace {

template <u32 Dim, u32 MostLists>
class Reactions final : public ListedReplica<Reactions<Dim, MostLists>, Dim, STATES, MostLists> {
    using Base = ListedReplica<Reactions, Dim, STATES, MostLists>;
    using Base::lattice, Base::population, Base::random, Base::rates, Base::settings, Base::square_distance_sum,
        Base::time;
    using typename Base::Neighbours;
    friend Base;

  public:
    explicit Reactions(const Settings& given) : Base(given) {
        if (settings.start) populate([&](u32 site) { return settings.start[site]; });
    }

    void scatter() override {
        if (settings.start) return;
        populate([&](u32) { return random.occupant(predator_density, prey_density, third_density); });
    }

    void record_sample(u32 sample) const override {
        this->mine(third_count)[sample] = population[THIRD];
        if (square_distance_sum) this->mine(square_distance_sum)[sample] = square_distances;
    }

    void archive(Archive& archive) override {
        Base::archive(archive);
        archive(square_distances);
    }

  private:
    static constexpr u32 NEIGHBOURS = 2 * Dim;

    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const double third_density = settings.number("third");
    const Record<i64> third_count = settings.template record<i64>("third_count");
    const std::shared_ptr<const Rules> shared_rules = std::make_shared<const Rules>(settings);
    const Rules& rules = *shared_rules;
    const u32 rule_count = rules.count();

    i64 square_distances = 0; // of the predators from the centre, if that is recorded

    INLINE u32 list_count() const { return rule_count; }

    double attempt_rate(u32 list) const {
        const Rule& rule = rules[list];
        return rates[rule.reaction].bound * rule.rate_per_version * rule.versions;
    }

    INLINE u32 attempts_likely_to_fit() const {
        u64 entries = 0;
        for (u32 list = 0; list < rule_count; list++) entries += lattice.length(list);
        return u32(1 + entries / Base::ENTRIES_PER_ATTEMPT);
    }

    INLINE void make(u32 list, u32 entry, u32 bits) {
        const Rule& rule = rules[list];
        const u32 target = lattice.listed(list, entry);
        const Neighbours sites = lattice.around(target);
        const u32 direction = Base::choose(bits, NEIGHBOURS), turn = 1 + Base::choose(bits, NEIGHBOURS - 1);
        const u32 first = sites[direction], second = sites[(direction + turn) % NEIGHBOURS];
        const Change change = rule.changes[Base::choose(bits, rule.versions)][kind(target)][kind(first)][kind(second)];

        if (change && rates[rule.reaction].keeps(random, time, target)) {
            become(target, change.target);
            if (change.neighbour != Change::NONE) {
                become(first, change.neighbour);
                enlist_around(first, lattice.around(first));
            }
            enlist_around(target, sites);
        }
        if (!(rules_that_fit(target, sites) >> list & 1)) lattice.drop(list, entry);
    }

    INLINE void fetch_factor(u32 list, u32 target, u32) const { rates[rules[list].reaction].fetch(target); }

    INLINE u32 kind(u32 site) const { return lattice.kind(site); }

    INLINE u32 rules_that_fit(u32 site, const Neighbours& sites) const {
        u32 surroundings = kind(site);
        for (u32 next : sites) surroundings += rules.weight(kind(next));
        return rules.fitting(surroundings);
    }

    INLINE void become(u32 site, u32 newcomer) {
        if (square_distance_sum) {
            const int gained = (newcomer == PREDATOR) - (kind(site) == PREDATOR);
            square_distances += gained * lattice.square_distance_from_centre(site);
        }
        this->change(site, newcomer);
    }

    // After a site has changed. What is missing is gathered first, since no predictor could learn a branch on each
    // site.
    INLINE void enlist_around(u32 site, const Neighbours& sites) {
        struct {
            u32 site, lists;
        } missing[1 + NEIGHBOURS];
        u32 count = 0;
        const auto gather = [&](u32 one, u32 wanted) {
            missing[count] = {one, wanted & ~lattice.lists_with(one)};
            count += missing[count].lists != 0;
        };
        gather(site, rules_that_fit(site, sites));
        for (u32 next : sites) gather(next, rules.helped_by(kind(site), kind(next)));
        for (u32 k = 0; k < count; k++) enlist(missing[k].site, missing[k].lists);
    }

    INLINE void enlist(u32 site, u32 lists) {
        for (; lists; lists &= lists - 1) lattice.enlist(__builtin_ctz(lists), site);
    }

    template <class KindAt>
    void populate(KindAt kind_at) {
        this->place(kind_at);
        for (u32 site = 0; site < lattice.sites(); site++) enlist(site, rules_that_fit(site, lattice.around(site)));
        if (square_distance_sum)
            each_predator([&](u32 site) { square_distances += lattice.square_distance_from_centre(site); });
    }

    template <class Visit>
    void each_predator(Visit visit) const {
        i64 left = population[PREDATOR];
        for (u32 site = 0; left > 0 && site < lattice.sites(); site++) {
            if (kind(site) != PREDATOR) continue;
            visit(site);
            left--;
        }
    }
};

} // namespace

// A site takes one byte with up to 5 reactions, two with up to 13, and eight with more.
EXPORT Batch* make_reactions(Settings* settings) {
    if (settings->rate_count <= 5) return make_batch_in_its_dimension<Reactions, 5>(*settings);
    if (settings->rate_count <= 13) return make_batch_in_its_dimension<Reactions, 13>(*settings);
    return make_batch_in_its_dimension<Reactions, 32>(*settings);
}
