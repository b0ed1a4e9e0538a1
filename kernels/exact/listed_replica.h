// The exact method on a lattice with at most one particle on a site.
//
// Attempts are drawn from lists that hold at least the sites that can react. A site that no longer belongs is dropped
// when it is next drawn, so no list needs an index, and all drain once nothing can change. The `Model` provides
//
//     list_count()                     how many lists it uses;
//     attempt_rate(list)               the rate of attempts for each entry, from the bounds of its rates;
//     make(list, entry, bits)          one attempt, with 32 random bits for its choices;
//     fetch_factor(list, site, bits)   asks the memory for what that attempt will read in a map;
//     attempts_likely_to_fit()         how many may be made before a list has grown by an eighth;
//     each_predator(visit)             a walk through the predators' sites.
#pragma once
#include "listed_lattice.h"
#include "rates.h"
#include "replica.h"

template <class Model, u32 Dim, u32 Kinds, u32 MostLists>
class ListedReplica : public Replica {
  public:
    using Replica::Replica;

    Outcome advance(double until, i64& budget) override {
        do {
            if (budget <= 0) return Outcome::PAUSED; // only between spans, so that a checkpoint need hold none
            double entries = 0;
            for (u32 list = 0; list < model().list_count(); list++) entries += lattice.length(list);
            budget -= 1 + run_span(bound_next_span(rates, time, until, entries));
        } while (time < until);
        return Outcome::ARRIVED;
    }

    Populations populations() const override { return {population[PREDATOR], population[PREY]}; }

    void record_end() const override {
        if (wrapping_time) *mine(wrapping_time) = wrapped_at;
    }

    void remember(u32 k) override {
        model().each_predator([&](u32 site) { memories[k].push_back(site); });
        std::sort(memories[k].begin(), memories[k].end());
    }
    i64 overlap(u32 k) const override {
        const auto has_predator = [&](u32 site) { return lattice.kind(site) == PREDATOR; };
        return std::count_if(memories[k].begin(), memories[k].end(), has_predator);
    }

    void occupy(int* const* species) const override {
        for (u32 kind = PREDATOR; kind < Kinds; kind++)
            for (u32 site = 0; site < lattice.sites(); site++)
                species[kind - PREDATOR][site] = lattice.kind(site) == kind;
    }

    void archive(Archive& archive) override {
        lattice.archive_cells(archive);
        archive(population, wrapped_at, run);
        Archive::require(run >= 1 && run <= LONGEST_RUN);
        lattice.archive_lists(archive);
        for (auto& memory : memories) lattice.archive_sites(archive, memory);
    }

  protected:
    using Neighbours = typename ListedLattice<Dim, MostLists>::Neighbours;
    static constexpr u32 ENTRIES_PER_ATTEMPT = 64;

    const Record<i64> square_distance_sum = settings.record<i64>("square_distance_sum");
    ListedLattice<Dim, MostLists> lattice{settings.size};
    std::vector<Rate> rates = rates_of(settings);
    i64 population[Kinds] = {};

    template <class KindAt>
    void place(KindAt kind_at) {
        for (u32 site = 0; site < lattice.sites(); site++) {
            lattice.set_kind(site, kind_at(site));
            population[lattice.kind(site)]++;
        }
    }

    INLINE void change(u32 site, u32 newcomer) {
        population[lattice.kind(site)]--;
        population[newcomer]++;
        lattice.set_kind(site, newcomer);
        if (lattice.is_on_edge(site) && newcomer == PREDATOR && std::isnan(wrapped_at)) wrapped_at = time;
    }

    // One of `count` choices. What is left of the bits serves for the next.
    static INLINE u32 choose(u32& bits, u32 count) {
        const u64 product = u64(bits) * count;
        bits = u32(product);
        return u32(product >> 32);
    }

  private:
    struct Attempt {
        float wait;
        u32 list, entry, bits;
    };
    // Longer runs hide more of the memory's delay, but need more blanks, which are wasted attempts.
    static constexpr u32 LONGEST_RUN = 48, ENTRIES_PER_BLANK = 8, MOST_BLANKS = 24;
    static constexpr u32 ATTEMPTS_PER_SPAN = 2048; // after which the lists may have outgrown its plan

    const Record<double> wrapping_time = settings.record<double>("wrapped_at");
    const bool has_map = std::any_of(rates.begin(), rates.end(), [](const Rate& rate) { return rate.schedule.map; });
    std::vector<std::vector<u32>> memories{settings.waiting_times};
    u32 run = 1;             // attempts that are drawn together
    double wrapped_at = NAN; // when a predator first reached the edge

    INLINE Model& model() { return static_cast<Model&>(*this); }

    // A large lattice misses the cache at every attempt. So attempts are drawn in runs, against lists padded
    // with some blanks, and their sites are fetched ahead. A list that outgrows its padding ends the run.
    // Returns the number of attempts.
    u32 run_span(double end) {
        const u32 lists = model().list_count();
        double rate[MostLists], inverse_rate[MostLists];
        for (u32 list = 0; list < lists; list++) {
            rate[list] = model().attempt_rate(list);
            inverse_rate[list] = 1 / rate[list];
        }
        Attempt attempts[LONGEST_RUN];
        u32 padded[MostLists];
        double rate_below[MostLists + 1] = {}; // of all the lists before each
        u32 spent = 0;
        while (spent < ATTEMPTS_PER_SPAN) {
            for (u32 list = 0; list < lists; list++) {
                const u32 blanks = run > 1 ? std::min(lattice.length(list) / ENTRIES_PER_BLANK, MOST_BLANKS) : 0;
                padded[list] = lattice.length(list) + blanks;
                rate_below[list + 1] = rate_below[list] + rate[list] * padded[list];
            }
            if (rate_below[lists] == 0) {
                time = end;
                return spent;
            }
            const double mean_wait = 1 / rate_below[lists];
            draw_run(attempts, padded, rate_below, inverse_rate);

            u32 made = 0;
            do {
                const Attempt& attempt = attempts[made++];
                time += attempt.wait * mean_wait;
                if (time >= end) { // waiting has no memory, so the overshoot is dropped
                    time = end;
                    return spent + made;
                }
                if (!is_blank(attempt)) model().make(attempt.list, attempt.entry, attempt.bits);
            } while (made < run && lists_fit_in(padded));
            spent += made;
            run = std::min({2 * made, LONGEST_RUN, model().attempts_likely_to_fit()});
        }
        return spent;
    }

    INLINE void draw_run(Attempt* attempts, const u32* padded, const double* rate_below, const double* inverse_rate) {
        const u32 lists = model().list_count();
        for (u32 k = 0; k < run; k++) {
            const u64 bits = random.bits();
            const double dart = random.uniform() * rate_below[lists];
            u32 list = 0;
            for (u32 later = 1; later < lists; later++) list += dart >= rate_below[later];
            const u32 entry = std::min(u32((dart - rate_below[list]) * inverse_rate[list]), padded[list] - 1);
            attempts[k] = {exponential(u32(bits)), list, entry, u32(bits >> 32)};
            if (!is_blank(attempts[k])) __builtin_prefetch(&lattice.listed(list, entry));
        }
        if (run == 1) return;
        for (u32 k = 0; k < run; k++)
            if (!is_blank(attempts[k])) lattice.fetch(lattice.listed(attempts[k].list, attempts[k].entry));
        if (!has_map) return;
        for (const Attempt* one = attempts; one < attempts + run; one++)
            if (!is_blank(*one)) model().fetch_factor(one->list, lattice.listed(one->list, one->entry), one->bits);
    }

    INLINE bool is_blank(const Attempt& attempt) const { return attempt.entry >= lattice.length(attempt.list); }

    INLINE bool lists_fit_in(const u32* padded) {
        bool fit = true;
        for (u32 list = 0; list < model().list_count(); list++) fit &= lattice.length(list) <= padded[list];
        return fit;
    }
};

// Makes a batch of `Model<Dim, More...>`, for the dimension in the settings.
template <template <u32...> class Model, u32... More>
Batch* make_batch_in_its_dimension(Settings& settings) {
    if (settings.dim == 1) return make_batch<Model<1, More...>>(settings);
    if (settings.dim == 2) return make_batch<Model<2, More...>>(settings);
    if (settings.dim == 3) return make_batch<Model<3, More...>>(settings);
    return make_batch<Model<4, More...>>(settings);
}
