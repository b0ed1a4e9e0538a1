// The restricted model, exactly: A -> 0 at mu / 4; A B -> A A, B 0 -> B B and hops at lambda, sigma, D over 8 d.
//
// Attempts are drawn from three lists that hold at least the sites that can react: the predators, the
// "hunters" among them that touch prey, and the "gaps", empty sites that something can enter. A site that no
// longer belongs is dropped when it is next drawn, so no list needs an index, and all drain once nothing can change.
#include "predation.h"
#include "replica.h"
#include "torus.h"

#include <algorithm>
#include <array>

namespace {

// A type of its own, because a store through a plain byte would make the compiler reload everything.
enum Cell : u8 { EMPTY = 0, PREDATOR = 1, PREY = 2, KIND = 3, ON_EDGE = 32 };
enum List { PREDATORS, HUNTERS, GAPS, LISTS };
constexpr u8 listed_in(List list) { return u8(4 << list); }

template <u32 Dim>
class Restricted final : public Replica {
  public:
    explicit Restricted(const Settings& settings)
        : Replica(settings), cells(torus.sites()), memories(settings.waiting_times) {
        for (u32 site = 0; site < cells.size(); site++)
            for (u32 axis = 0; axis < Dim; axis++) {
                const u32 x = torus.coordinate(site, axis);
                if (x == 0 || x + 1 == torus.side) cells[site] = ON_EDGE;
            }
        if (settings.start) populate([&](u32 site) { return settings.start[site]; });
    }

    void scatter() override {
        if (settings.start) return;
        populate([&](u32) { return random.occupant(predator_density, prey_density); });
    }

    // A large lattice misses the cache at every attempt. So attempts are drawn in runs, against lists padded
    // with some blanks, and their sites are fetched ahead. A list that outgrows its padding ends the run.
    Outcome advance(double until, i64& budget) override {
        const double rate[LISTS] = {death / 4, predation.on_the_way_to(until) / 4, (birth + hopping) / 4};
        const double inverse_rate[LISTS] = {1 / rate[PREDATORS], 1 / rate[HUNTERS], 1 / rate[GAPS]};
        Attempt attempts[LONGEST_RUN];
        while (budget > 0) {
            u32 padded[LISTS];
            double rate_below[LISTS + 1] = {}; // of all the lists before each
            for (u32 list = 0; list < LISTS; list++) {
                const u32 blanks = run > 1 ? std::min(length[list] / ENTRIES_PER_BLANK, MOST_BLANKS) : 0;
                padded[list] = length[list] + blanks;
                rate_below[list + 1] = rate_below[list] + rate[list] * padded[list];
            }
            if (rate_below[LISTS] == 0) break;
            const double mean_wait = 1 / rate_below[LISTS];
            draw_run(attempts, padded, rate_below, inverse_rate);

            u32 made = 0;
            do {
                const Attempt& attempt = attempts[made++];
                time += attempt.wait * mean_wait;
                if (time >= until) { // waiting has no memory, so the overshoot is dropped
                    time = until;
                    return Outcome::ARRIVED;
                }
                make(attempt);
            } while (made < run && lists_fit_in(padded));
            budget -= made;
            const u32 likely_to_fit = 1 + length[PREDATORS] / ENTRIES_PER_ATTEMPT + length[GAPS] / ENTRIES_PER_ATTEMPT;
            run = std::min({2 * made, LONGEST_RUN, likely_to_fit});
        }
        if (budget <= 0) return Outcome::PAUSED;
        time = until;
        return Outcome::ARRIVED;
    }

    Populations populations() const override { return {population[PREDATOR], population[PREY]}; }

    void record_sample(u32 sample) const override {
        if (!square_distance_sum) return;
        i64 sum = 0;
        each_predator([&](u32 site) {
            for (u32 axis = 0; axis < Dim; axis++) {
                const i64 x = i64(torus.coordinate(site, axis)) - torus.side / 2;
                sum += x * x;
            }
        });
        mine(square_distance_sum)[sample] = sum;
    }

    void record_end() const override {
        if (wrapping_time) *mine(wrapping_time) = wrapped_at;
    }

    void remember(u32 k) override {
        each_predator([&](u32 site) { memories[k].push_back(site); });
        std::sort(memories[k].begin(), memories[k].end());
    }
    i64 overlap(u32 k) const override {
        return std::count_if(memories[k].begin(), memories[k].end(), [&](u32 site) { return cells[site] & PREDATOR; });
    }

    void occupy(int* predators, int* prey) const override {
        for (u32 site = 0; site < cells.size(); site++) {
            predators[site] = kind(site) == PREDATOR;
            prey[site] = kind(site) == PREY;
        }
    }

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
    // Longer runs hide more of the memory's delay, but need more blanks, which are wasted attempts.
    static constexpr u32 LONGEST_RUN = 48, ENTRIES_PER_ATTEMPT = 64, ENTRIES_PER_BLANK = 8, MOST_BLANKS = 24;

    const double death = settings.number("death");
    const Predation predation{settings};
    const double birth = settings.number("birth");
    const double hopping = settings.number("hopping");
    const double predator_density = settings.number("predators");
    const double prey_density = settings.number("prey");
    const bool directed = settings.number("directed") != 0;
    const bool chase = settings.number("chase") != 0;
    const Record<i64> square_distance_sum = settings.record<i64>("square_distance_sum");
    const Record<double> wrapping_time = settings.record<double>("wrapped_at");
    const u8 enters_gaps = hopping > 0 ? PREDATOR | PREY : PREY;
    const Torus torus{Dim, settings.size};

    std::vector<Cell> cells; // a site's kind, the lists that hold it, and whether it is on the edge
    std::vector<u32> lists[LISTS];
    u32 length[LISTS] = {};
    u32 run = 1; // attempts that are drawn together
    std::vector<std::vector<u32>> memories;
    i64 population[3] = {};
    double wrapped_at = NAN; // when a predator first reached the edge

    INLINE void draw_run(Attempt* attempts, const u32* padded, const double* rate_below, const double* inverse_rate) {
        for (u32 k = 0; k < run; k++) {
            const u64 bits = random.bits();
            const double dart = random.uniform() * rate_below[LISTS];
            const u32 list = (dart >= rate_below[HUNTERS]) + (dart >= rate_below[GAPS]);
            const u32 entry = std::min(u32((dart - rate_below[list]) * inverse_rate[list]), padded[list] - 1);
            const u32 direction = u32((bits >> 32) * 2 * Dim >> 32);
            attempts[k] = {exponential(u32(bits)), list, entry, direction};
            if (entry < length[list]) __builtin_prefetch(&lists[list][entry]);
        }
        if (run == 1) return;
        for (u32 k = 0; k < run; k++)
            if (!is_blank(attempts[k])) fetch(lists[attempts[k].list][attempts[k].entry]);
    }

    INLINE bool is_blank(const Attempt& attempt) const { return attempt.entry >= length[attempt.list]; }

    INLINE bool lists_fit_in(const u32* padded) const {
        return (length[PREDATORS] <= padded[PREDATORS]) & (length[HUNTERS] <= padded[HUNTERS]) &
               (length[GAPS] <= padded[GAPS]);
    }

    INLINE void make(const Attempt& attempt) {
        if (is_blank(attempt)) return;
        if (attempt.list == PREDATORS) {
            die(attempt.entry);
        } else if (attempt.list == HUNTERS) {
            attack(attempt.entry, attempt.direction);
        } else {
            fill(attempt.entry, attempt.direction);
        }
    }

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
            for (u32 axis = 0; axis < Dim; axis++) {
                sites[2 * axis] = site - torus.stride[axis];
                sites[2 * axis + 1] = site + torus.stride[axis];
            }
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
        const bool is_full = length[list] == lists[list].size();
        if (is_full) lists[list].resize(length[list] + length[list] / 2 + 16);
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
        population[kind(site)]--;
        population[newcomer]++;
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
        for (u32 site = 0; site < cells.size(); site++) {
            cells[site] = Cell(cells[site] | kind_at(site));
            population[kind(site)]++;
        }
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
        if (directed) sites.fill(sites[1]); // every attack goes up axis 0
        if (kind(sites[direction]) == PREY) become(sites[direction], PREDATOR);
        if (!touches(sites, PREY)) drop(HUNTERS, entry);
    }

    INLINE void fill(u32 entry, u32 direction) {
        const u32 gap = lists[GAPS][entry];
        const Neighbours sites = around(gap);
        if (kind(gap) != EMPTY || !touches(sites, enters_gaps)) return drop(GAPS, entry);
        const u32 source = sites[direction];
        const u8 mover = kind(source);
        const bool is_hop = hopping > 0 && random.uniform() * (birth + hopping) < hopping;
        if (is_hop) {
            if (mover == EMPTY) return;
            become(mover == PREDATOR && chase ? richest_gap(source) : gap, mover);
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
        for (u32 entry = 0; entry < length[PREDATORS]; entry++)
            if (kind(lists[PREDATORS][entry]) == PREDATOR) visit(lists[PREDATORS][entry]);
    }
};

} // namespace

EXPORT Batch* make_restricted(Settings* settings) {
    if (settings->dim == 1) return make_batch<Restricted<1>>(*settings);
    if (settings->dim == 2) return make_batch<Restricted<2>>(*settings);
    if (settings->dim == 3) return make_batch<Restricted<3>>(*settings);
    return make_batch<Restricted<4>>(*settings);
}
