// The restricted model, exactly: A -> 0 at mu / 4; A B -> A A, B 0 -> B B and hops at lambda, sigma, D over 8 d.
//
// Attempts are drawn from three lists that hold at least the sites that can react: the predators, the
// "hunters" among them that touch prey, and the "gaps", empty sites that something can enter. A site that no
// longer belongs is dropped when it is next drawn, so no list needs an index, and all drain once nothing can change.
#include "replica.h"
#include "torus.h"

#include <algorithm>
#include <array>

namespace {

// A type of its own, because a store through a plain byte would make the compiler reload everything.
enum Cell : u8 { EMPTY = 0, PREDATOR = 1, PREY = 2, KIND = 3, ON_EDGE = 32 };
enum List { PREDATORS, HUNTERS, GAPS };
constexpr u8 listed_in(List list) { return u8(4 << list); }

template <u32 Dim>
class Restricted final : public Replica {
  public:
    explicit Restricted(const Settings& settings)
        : Replica(settings), torus(Dim, settings.size), cells(torus.sites()), memories(settings.waiting_times),
          enters_gaps(settings.hopping > 0 ? PREDATOR | PREY : PREY) {
        for (u32 site = 0; site < cells.size(); site++)
            for (u32 axis = 0; axis < Dim; axis++) {
                const u32 x = torus.coordinate(site, axis);
                if (x == 0 || x + 1 == torus.side) cells[site] = ON_EDGE;
            }
        if (settings.start) populate([&](u32 site) { return settings.start[site]; });
    }

    void scatter() override {
        if (settings.start) return;
        populate([&](u32) {
            const double u = random.uniform();
            return u < settings.predators ? PREDATOR : u < settings.predators + settings.prey ? PREY : EMPTY;
        });
    }

    // A large lattice misses the cache at every attempt. So attempts are drawn in runs, against lists padded
    // with some blanks, and their sites are fetched ahead. A list that outgrows its padding ends the run.
    Outcome advance(double until, double predation, i64& budget) override {
        const double rate[3] = {settings.death / 4, predation / 4, (settings.birth + settings.hopping) / 4};
        const double inverse[3] = {1 / rate[0], 1 / rate[1], 1 / rate[2]};
        Attempt attempts[LONGEST_RUN];
        while (budget > 0) {
            u32 padded[3];
            double below[4] = {};
            for (u32 list = 0; list < 3; list++) {
                padded[list] = length[list] + (run > 1 ? std::min(length[list] / 8, 24u) : 0);
                below[list + 1] = below[list] + rate[list] * padded[list];
            }
            if (below[3] == 0) break;
            const double mean_wait = 1 / below[3];
            for (u32 k = 0; k < run; k++) {
                const u64 bits = random.bits();
                const double dart = random.uniform() * below[3];
                const u32 list = (dart >= below[1]) + (dart >= below[2]);
                const u32 entry = std::min(u32((dart - below[list]) * inverse[list]), padded[list] - 1);
                attempts[k] = {exponential(u32(bits)), list, entry, u32((bits >> 32) * 2 * Dim >> 32)};
                if (entry < length[list]) __builtin_prefetch(&lists[list][entry]);
            }
            for (u32 k = 0; run > 1 && k < run; k++)
                if (attempts[k].entry < length[attempts[k].list]) fetch(lists[attempts[k].list][attempts[k].entry]);

            u32 made = 0;
            do {
                const Attempt& attempt = attempts[made++];
                time += attempt.wait * mean_wait;
                if (time >= until) { // waiting has no memory, so the overshoot is dropped
                    time = until;
                    return Outcome::ARRIVED;
                }
                if (attempt.entry >= length[attempt.list]) continue;
                if (attempt.list == PREDATORS) {
                    die(attempt.entry);
                } else if (attempt.list == HUNTERS) {
                    attack(attempt.entry, attempt.direction);
                } else {
                    fill(attempt.entry, attempt.direction);
                }
            } while (made < run && (length[0] <= padded[0]) & (length[1] <= padded[1]) & (length[2] <= padded[2]));
            budget -= made;
            run = std::min({2 * made, LONGEST_RUN, 1 + length[PREDATORS] / 64 + length[GAPS] / 64});
        }
        if (budget <= 0) return Outcome::PAUSED;
        time = until;
        return Outcome::ARRIVED;
    }

    Sample sample() const override {
        i64 square_distance = 0;
        if (settings.spreading)
            each_predator([&](u32 site) {
                for (u32 axis = 0; axis < Dim; axis++) {
                    const i64 x = i64(torus.coordinate(site, axis)) - torus.side / 2;
                    square_distance += x * x;
                }
            });
        return {population[PREDATOR], population[PREY], square_distance};
    }

    void remember(u32 k) override {
        each_predator([&](u32 site) { memories[k].push_back(site); });
        std::sort(memories[k].begin(), memories[k].end());
    }
    i64 overlap(u32 k) const override {
        return std::count_if(memories[k].begin(), memories[k].end(), [&](u32 site) { return cells[site] & PREDATOR; });
    }

    void occupy(int* predators, int* prey) const override {
        for (u32 site = 0; site < cells.size(); site++)
            predators[site] = kind(site) == PREDATOR, prey[site] = kind(site) == PREY;
    }
    void summarise(double* summary) const override { summary[0] = wrapped_at; }

    void archive(Archive& archive) override {
        const auto transfer_sites = [&](std::vector<u32>& sites) {
            archive(sites);
            for (u32 site : sites) Archive::require(site < torus.sites());
        };
        archive(cells, population, wrapped_at, run);
        Archive::require(cells.size() == torus.sites() && run >= 1 && run <= LONGEST_RUN);
        for (List list : {PREDATORS, HUNTERS, GAPS}) {
            lists[list].resize(length[list]);
            transfer_sites(lists[list]);
            length[list] = u32(lists[list].size());
        }
        for (auto& memory : memories) transfer_sites(memory);
    }

  private:
    using Neighbours = std::array<u32, 2 * Dim>;
    struct Attempt {
        float wait;
        u32 list, entry, direction;
    };
    static constexpr u32 LONGEST_RUN = 48;

    const Torus torus;
    std::vector<Cell> cells; // a site's kind, the lists that hold it, and whether it is on the edge
    std::vector<u32> lists[3];
    u32 length[3] = {}, run = 1;
    std::vector<std::vector<u32>> memories;
    i64 population[3] = {};
    double wrapped_at = NAN; // when a predator first reached the edge
    const u8 enters_gaps;

    INLINE u8 kind(u32 site) const { return cells[site] & KIND; }

    INLINE void fetch(u32 site) const {
        __builtin_prefetch(&cells[site]);
        for (u32 axis = 1; axis < Dim; axis++) { // wrong at the edge, which only wastes the fetch
            __builtin_prefetch(&cells[std::min(site - torus.stride[axis], site)]);
            __builtin_prefetch(&cells[std::min(site + torus.stride[axis], torus.sites() - 1)]);
        }
    }

    INLINE Neighbours around(u32 site) const {
        Neighbours sites;
        if (cells[site] & ON_EDGE) {
            for (u32 direction = 0; direction < 2 * Dim; direction++)
                sites[direction] = torus.neighbour(site, direction);
        } else {
            for (u32 axis = 0; axis < Dim; axis++)
                sites[2 * axis] = site - torus.stride[axis], sites[2 * axis + 1] = site + torus.stride[axis];
        }
        return sites;
    }

    INLINE bool touches(const Neighbours& sites, u8 kinds) const {
        u8 found = 0;
        for (u32 site : sites) found |= cells[site];
        return found & kinds;
    }

    // Without a branch on `wanted`, which no predictor could learn.
    INLINE void enlist(List list, u32 site, bool wanted) {
        if (length[list] == lists[list].size()) lists[list].resize(length[list] + length[list] / 2 + 16);
        const u32 added = wanted & !(cells[site] & listed_in(list));
        lists[list][length[list]] = site;
        length[list] += added;
        cells[site] = Cell(cells[site] | added * listed_in(list));
    }

    INLINE void drop(List list, u32 entry) {
        Cell& cell = cells[lists[list][entry]];
        cell = Cell(cell & ~listed_in(list));
        lists[list][entry] = lists[list][--length[list]];
    }

    INLINE void become(u32 site, u8 newcomer) {
        population[kind(site)]--, population[newcomer]++;
        cells[site] = Cell((cells[site] & ~KIND) | newcomer);
        const Neighbours sites = around(site);
        if (newcomer == EMPTY) enlist(GAPS, site, touches(sites, enters_gaps));
        if (newcomer == PREDATOR) {
            enlist(PREDATORS, site, true);
            enlist(HUNTERS, site, touches(sites, PREY));
            if (cells[site] & ON_EDGE && std::isnan(wrapped_at)) wrapped_at = time;
        }
        if (newcomer == PREY)
            for (u32 next : sites) enlist(HUNTERS, next, kind(next) == PREDATOR);
        if (newcomer & enters_gaps)
            for (u32 next : sites) enlist(GAPS, next, kind(next) == EMPTY);
    }

    template <class KindAt>
    void populate(KindAt kind_at) {
        for (u32 site = 0; site < cells.size(); site++)
            cells[site] = Cell(cells[site] | kind_at(site)), population[kind(site)]++;
        for (u32 site = 0; site < cells.size(); site++) {
            const Neighbours sites = around(site);
            enlist(PREDATORS, site, kind(site) == PREDATOR);
            enlist(HUNTERS, site, kind(site) == PREDATOR && touches(sites, PREY));
            enlist(GAPS, site, kind(site) == EMPTY && touches(sites, enters_gaps));
        }
    }

    INLINE void die(u32 entry) {
        const u32 site = lists[PREDATORS][entry];
        drop(PREDATORS, entry);
        if (kind(site) == PREDATOR) become(site, EMPTY);
    }

    INLINE void attack(u32 entry, u32 direction) {
        const u32 site = lists[HUNTERS][entry];
        if (kind(site) != PREDATOR) return drop(HUNTERS, entry);
        Neighbours sites = around(site);
        if (settings.directed) sites.fill(sites[1]);
        if (kind(sites[direction]) == PREY) become(sites[direction], PREDATOR);
        if (!touches(sites, PREY)) drop(HUNTERS, entry);
    }

    INLINE void fill(u32 entry, u32 direction) {
        const u32 gap = lists[GAPS][entry];
        const Neighbours sites = around(gap);
        if (kind(gap) != EMPTY || !touches(sites, enters_gaps)) return drop(GAPS, entry);
        const u32 source = sites[direction];
        const u8 mover = kind(source);
        if (settings.hopping > 0 && random.uniform() * (settings.birth + settings.hopping) < settings.hopping) {
            if (mover == EMPTY) return;
            become(mover == PREDATOR && settings.chase ? richest_gap(source) : gap, mover);
            become(source, EMPTY);
        } else if (mover == PREY) {
            drop(GAPS, entry);
            become(gap, PREY);
        }
    }

    // A chasing predator hops as often as any other, but to the empty neighbour that touches the most prey.
    u32 richest_gap(u32 site) {
        Neighbours best{};
        u32 ties = 0, most = 0;
        for (u32 gap : around(site)) {
            if (kind(gap) != EMPTY) continue;
            u32 prey = 0;
            for (u32 next : around(gap)) prey += kind(next) == PREY;
            if (prey > most) most = prey, ties = 0;
            if (prey == most) best[ties++] = gap;
        }
        return best[random.below(ties)];
    }

    template <class Visit>
    void each_predator(Visit visit) const {
        for (u32 entry = 0; entry < length[PREDATORS]; entry++)
            if (kind(lists[PREDATORS][entry]) == PREDATOR) visit(lists[PREDATORS][entry]);
    }
};

} // namespace

EXPORT Batch* make_restricted(const Settings* settings, u32 replicas) {
    constexpr decltype(&make_batch<Restricted<1>>) by_dim[] = {make_batch<Restricted<1>>, make_batch<Restricted<2>>,
                                                               make_batch<Restricted<3>>, make_batch<Restricted<4>>};
    return by_dim[settings->dim - 1](*settings, replicas);
}
