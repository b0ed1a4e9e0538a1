// The restricted model, exactly: A -> 0 at mu / 4; A B -> A A, B 0 -> B B and hops at lambda, sigma, D over 8 d.
//
// It has three lists: the predators, the "hunters" among them that touch prey, and the "gaps", empty sites that
// something can enter.
#include "listed_replica.h"

namespace {

enum List { PREDATORS, HUNTERS, GAPS, LISTS };
constexpr RateName RATE_OF[LISTS] = {DEATH, PREDATION, BIRTH};
constexpr u32 KINDS = 3;

template <u32 Dim>
class Restricted final : public ListedReplica<Restricted<Dim>, Dim, KINDS, LISTS> {
    using Base = ListedReplica<Restricted, Dim, KINDS, LISTS>;
    using Base::lattice, Base::random, Base::rates, Base::settings, Base::square_distance_sum, Base::time;
    using typename Base::Neighbours;
    friend Base;

  public:
    explicit Restricted(const Settings& given) : Base(given) {
        if (settings.start) populate([&](u32 site) { return settings.start[site]; });
    }

    void scatter() override {
        if (settings.start) return;
        populate([&](u32) { return random.occupant(predator_density, prey_density); });
    }

    void record_sample(u32 sample) const override {
        if (!square_distance_sum) return;
        i64 sum = 0;
        each_predator([&](u32 site) { sum += lattice.square_distance_from_centre(site); });
        this->mine(square_distance_sum)[sample] = sum;
    }

  private:
    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const bool directed = settings.number("directed") != 0;
    const bool chase = settings.number("chase") != 0;
    const u32 enters_gaps = rates[HOPPING].schedule.most > 0 ? PREDATOR | PREY : PREY;

    static constexpr u32 list_count() { return LISTS; }

    double attempt_rate(u32 list) const {
        if (list == PREDATORS) return rates[DEATH].bound / 4;
        if (list == HUNTERS) return rates[PREDATION].bound / 4;
        return (rates[BIRTH].bound + rates[HOPPING].bound) / 4;
    }

    INLINE u32 attempts_likely_to_fit() const {
        return 1 + lattice.length(PREDATORS) / Base::ENTRIES_PER_ATTEMPT +
               lattice.length(GAPS) / Base::ENTRIES_PER_ATTEMPT;
    }

    INLINE void make(u32 list, u32 entry, u32 bits) {
        const u32 direction = Base::choose(bits, 2 * Dim);
        if (list == PREDATORS) {
            die(entry);
        } else if (list == HUNTERS) {
            attack(entry, direction);
        } else {
            fill(entry, direction);
        }
    }

    INLINE void fetch_factor(u32 list, u32 site, u32 bits) const {
        const u32 victim = lattice.likely_neighbour(site, directed ? 1 : Base::choose(bits, 2 * Dim));
        rates[RATE_OF[list]].fetch(list == HUNTERS ? victim : site);
        rates[HOPPING].fetch(site);
    }

    INLINE u32 kind(u32 site) const { return lattice.kind(site); }
    INLINE bool happens(RateName name, u32 site) { return rates[name].keeps(random, time, site); }

    INLINE bool touches(const Neighbours& sites, u32 kinds) const {
        u32 found = 0;
        for (u32 site : sites) found |= kind(site);
        return found & kinds;
    }

    INLINE void become(u32 site, u32 newcomer) {
        this->change(site, newcomer);
        const Neighbours sites = lattice.around(site);
        if (newcomer == EMPTY) lattice.enlist(GAPS, site, touches(sites, enters_gaps));
        if (newcomer == PREDATOR) {
            lattice.enlist(PREDATORS, site);
            lattice.enlist(HUNTERS, site, touches(sites, PREY));
        }
        if (newcomer == PREY)
            for (u32 next : sites) lattice.enlist(HUNTERS, next, kind(next) == PREDATOR);
        if (newcomer & enters_gaps)
            for (u32 next : sites) lattice.enlist(GAPS, next, kind(next) == EMPTY);
    }

    template <class KindAt>
    void populate(KindAt kind_at) {
        this->place(kind_at);
        for (u32 site = 0; site < lattice.sites(); site++) {
            const Neighbours sites = lattice.around(site);
            lattice.enlist(PREDATORS, site, kind(site) == PREDATOR);
            lattice.enlist(HUNTERS, site, kind(site) == PREDATOR && touches(sites, PREY));
            lattice.enlist(GAPS, site, kind(site) == EMPTY && touches(sites, enters_gaps));
        }
    }

    INLINE void die(u32 entry) {
        const u32 site = lattice.listed(PREDATORS, entry);
        if (kind(site) != PREDATOR) return lattice.drop(PREDATORS, entry);
        if (!happens(DEATH, site)) return;
        lattice.drop(PREDATORS, entry);
        become(site, EMPTY);
    }

    INLINE void attack(u32 entry, u32 direction) {
        const u32 site = lattice.listed(HUNTERS, entry);
        if (kind(site) != PREDATOR) return lattice.drop(HUNTERS, entry);
        Neighbours sites = lattice.around(site);
        if (directed) sites.fill(sites[1]); // every attack goes up axis 0
        const u32 victim = sites[direction];
        if (kind(victim) == PREY && happens(PREDATION, victim)) become(victim, PREDATOR);
        if (!touches(sites, PREY)) lattice.drop(HUNTERS, entry);
    }

    INLINE void fill(u32 entry, u32 direction) {
        const u32 gap = lattice.listed(GAPS, entry);
        const Neighbours sites = lattice.around(gap);
        if (kind(gap) != EMPTY || !touches(sites, enters_gaps)) return lattice.drop(GAPS, entry);
        const u32 source = sites[direction], mover = kind(source);
        const double birth = rates[BIRTH].bound, hopping = rates[HOPPING].bound;
        const bool is_hop = hopping > 0 && random.uniform() * (birth + hopping) < hopping;
        if (is_hop) {
            if (mover == EMPTY) return;
            const u32 entered = mover == PREDATOR && chase ? richest_gap(source) : gap;
            if (!happens(HOPPING, entered)) return;
            become(entered, mover);
            become(source, EMPTY);
        } else if (mover == PREY && happens(BIRTH, gap)) {
            lattice.drop(GAPS, entry);
            become(gap, PREY);
        }
    }

    // A chasing predator hops as often as any other, but to the empty neighbour that touches the most prey.
    u32 richest_gap(u32 site) {
        Neighbours best{};
        u32 ties = 0, most = 0;
        for (u32 gap : lattice.around(site)) {
            if (kind(gap) != EMPTY) continue;
            u32 prey = 0;
            for (u32 next : lattice.around(gap)) prey += kind(next) == PREY;
            if (prey > most) {
                most = prey;
                ties = 0;
            }
            if (prey == most) best[ties++] = gap;
        }
        return best[random.below(ties)];
    }

    template <class Visit>
    void each_predator(Visit visit) const {
        for (u32 entry = 0; entry < lattice.length(PREDATORS); entry++) {
            const u32 site = lattice.listed(PREDATORS, entry);
            if (kind(site) == PREDATOR) visit(site);
        }
    }
};

} // namespace

EXPORT Batch* make_restricted(Settings* settings) { return make_batch_in_its_dimension<Restricted>(*settings); }
