// The rules of the restricted model, as tile.h asks for them.
//
//     A   -> 0      death      per predator
//     A B -> A A    predation  per ordered pair
//     B 0 -> B B    birth      per ordered pair
//     X 0 -> 0 X    hopping    per ordered pair
//
// reactions.h can run the same, and does on a GPU where a rate has a map. These rules are faster, since they know that
// a reaction moves a site round a cycle, and how little it can raise the total rate.
#pragma once
#include "tile.h"

template <int Dim, bool Hopping>
class Restricted {
  public:
    static constexpr int DIM = Dim;
    static constexpr bool HOPPING = Hopping;

    template <class Word>
    struct Event : Choice<Word> {
        Word class_index; // kept only with hopping; all reactions share the index FIRST_HOP - 1
        Real<Word> death_and_predation_rate;
    };

    INLINE explicit Restricted(const float* rates)
        : death(rates[0]), predation(rates[1]), birth(rates[2]), hopping(rates[3]) {}

    // Nothing can happen in a tile full of prey with no predator at its edge. Near the threshold most are so.
    template <class Word>
    INLINE auto is_live(const Tile<Word, Dim>& tile) const {
        Word signs = ~(tile.prey.sites.low & tile.prey.sites.high);
        UNROLL
        for (int axis = 0; axis < Dim; axis++) signs = signs | tile.predators.beyond[axis];
        return signs != 0u;
    }

    // Returns the classes that it chose from.
    template <class Word>
    INLINE auto choose_class(Event<Word>& event, const Tile<Word, Dim>& tile, Chance<Word> chance) const {
        const Sites<Word> predators = tile.predators.sites, prey = tile.prey.sites, empty = ~(predators | prey);
        const auto next_to_predators = [&](int direction) { return next_to(tile.predators, direction); };
        const auto next_to_prey = [&](int direction) { return next_to(tile.prey, direction); };

        Classes<Word, CLASSES> classes;
        classes.append(predators, death);
        append_reaction<Dim>(classes, prey, next_to_predators, predation);
        const Real<Word> death_and_predation_rate = classes.total_rate;
        append_reaction<Dim>(classes, empty, next_to_prey, birth);
        if constexpr (Hopping) {
            UNROLL
            for (int from = 0; from < 2 * Dim; from++)
                classes.append(empty & (next_to_predators(from) | next_to_prey(from)), hopping);
        }

        const Real<Word> dart = uniform(chance.second) * classes.total_rate;
        Sites<Word> sites = classes.sites[CLASSES - 1];
        Word class_index = Word{} + u32(CLASSES - 1);
        UNROLL
        for (int k = CLASSES - 2; k >= 0; k--) {
            const auto is_within = dart < classes.rate_up_to[k];
            sites = choose(is_within, classes.sites[k], sites);
            if (k >= FIRST_HOP - 1) class_index = is_within ? Word{} + u32(k) : class_index;
        }
        event.sites = sites;
        if (Hopping) event.class_index = class_index;
        event.total_rate = classes.total_rate;
        event.death_and_predation_rate = death_and_predation_rate;
        return classes;
    }

    template <class Word>
    INLINE void make_event(const Event<Word>& event, Tile<Word, Dim>& tile, Word /*place*/) const {
        const Sites<Word> predators = tile.predators.sites, prey = tile.prey.sites, none{};
        const Sites<Word> site = choose(event.happens(), event.sites, none);

        // Each reaction moves its site one step round the cycle empty -> prey -> predator -> empty.
        const Sites<Word> reacts = Hopping ? choose(event.class_index < u32(FIRST_HOP), site, none) : site;
        tile.predators.sites = predators ^ (reacts & (predators | prey));
        tile.prey.sites = prey ^ (reacts & ~predators);
        if constexpr (Hopping) {
            UNROLL
            for (int from = 0; from < 2 * Dim; from++) {
                const Sites<Word> target = choose(event.class_index == u32(FIRST_HOP + from), site, none);
                hop(tile.predators, target, from);
                hop(tile.prey, target, from);
            }
        }
    }

    // It needs the first random word of the next step. A reaction opens at most one death and 2 Dim pairs of each kind.
    template <class Word>
    INLINE auto may_go_on(const Event<Word>& last, const Tile<Word, Dim>& tile, Word next_word) const {
        if constexpr (Hopping) {
            return last.happens(); // a hop opens far more, and a tile with hops makes too many steps to miss one
        } else {
            const Sites<Word> occupied = tile.predators.sites | tile.prey.sites;
            const auto is_full = (occupied.low & occupied.high) == ~0u;
            const float rise_if_full = death + 2 * Dim * predation;
            const float rise = rise_if_full + 2 * Dim * birth;
            const Real<Word> most_rate =
                is_full ? last.death_and_predation_rate + rise_if_full : last.total_rate + rise;
            return last.happens() & (below_exponential(next_word) < most_rate * last.time_left);
        }
    }

  protected:
    // The classes of death, predation and birth come before those of the hops.
    static constexpr int FIRST_HOP = Dim == 1 ? 5 : 7;
    static constexpr int CLASSES = Hopping ? FIRST_HOP + 2 * Dim : FIRST_HOP;

  private:
    float death, predation, birth, hopping;

    // If the target's neighbour in the direction `from` is of this species, it moves onto the target.
    template <class Word>
    static INLINE void hop(Species<Word, Dim>& species, Sites<Word> target, int from) {
        const Sites<Word> arrived = target & next_to(species, from);
        species.sites = species.sites ^ arrived;
        flip_neighbours(species, arrived, from);
    }
};
