// A user's reactions as tables, which say what an attempt does and where one can succeed.
#pragma once
#include "settings.h"

#include <algorithm>
#include <vector>

// The new states of the target and of its first neighbour.
struct Change {
    enum State : u8 { NONE = STATES }; // not a plain byte, as a cell is none
    State target = NONE, neighbour = NONE;

    explicit operator bool() const { return target != NONE; }
};

// One reaction. An attempt draws two distinct neighbours of its target and a version, and looks the change up.
// The same states can have two versions, since a reaction may fit them in both orders.
struct Rule {
    u32 reaction;
    u32 versions = 1;
    double rate_per_version = 1;               // in units of the reaction's rate
    Change changes[2][STATES][STATES][STATES]; // [version][target][first neighbour][second neighbour]

    explicit Rule(u32 reaction) : reaction(reaction) {}

    void add(const Channel& channel) {
        // A triplet is entered in both orders at half its rate, which halves the attempts.
        if (channel.kind == Channel::BETWEEN) rate_per_version = 0.5;
        for (u32 target = 0; target < STATES; target++)
            for (u32 first = 0; first < STATES; first++)
                for (u32 second = 0; second < STATES; second++) {
                    const Change change = change_by(channel, target, first, second);
                    if (!change) continue;
                    enter(change, target, first, second);
                    if (channel.kind == Channel::BETWEEN) enter(change, target, second, first);
                }
    }

  private:
    static Change change_by(const Channel& channel, u32 target, u32 first, u32 second) {
        const auto fits = [](u32 state, u32 wanted) { return state == wanted || wanted == ANY_STATE; };
        const auto to = [](u32 target, u32 neighbour = Change::NONE) {
            return Change{Change::State(target), Change::State(neighbour)};
        };
        if (!fits(target, channel.target)) return {};
        if (channel.kind == Channel::ALONE) return to(channel.becomes);
        if (!fits(first, channel.neighbour)) return {};
        if (channel.kind == Channel::BESIDE) return to(channel.becomes);
        if (channel.kind == Channel::BOTH) return to(channel.becomes, channel.other);
        if (channel.kind == Channel::BETWEEN) return second == channel.other ? to(channel.becomes) : Change{};
        return first != target ? to(first, target) : Change{};
    }

    void enter(Change change, u32 target, u32 first, u32 second) {
        const u32 version = changes[0][target][first][second] ? 1 : 0;
        changes[version][target][first][second] = change;
        versions = std::max(versions, version + 1);
    }
};

// A rule for each reaction that has channels. A set of rules has a bit for each.
class Rules {
  public:
    explicit Rules(const Settings& settings) {
        for (u32 index = 0; index < settings.channel_count; index++) {
            const Channel& channel = settings.channels[index];
            if (rules.empty() || rules.back().reaction != channel.reaction) rules.emplace_back(channel.reaction);
            rules.back().add(channel);
        }
        const u32 neighbours = 2 * settings.dim, base = neighbours + 1;
        for (u32 state = 1, weight = STATES; state < STATES; state++, weight *= base) weights[state] = weight;
        fitting_rules.resize(STATES * base * base * base);
        for (u32 a = 0; a <= neighbours; a++)
            for (u32 b = 0; a + b <= neighbours; b++)
                for (u32 c = 0; a + b + c <= neighbours; c++) note_where_rules_fit({neighbours - a - b - c, a, b, c});
    }

    INLINE u32 count() const { return u32(rules.size()); }
    INLINE const Rule& operator[](u32 index) const { return rules[index]; }

    // A site's surroundings are its state plus the weights of its neighbours' states.
    INLINE u32 weight(u32 state) const { return weights[state]; }
    INLINE u32 fitting(u32 surroundings) const { return fitting_rules[surroundings]; }
    // The rules that may come to fit a target when a neighbour takes this state.
    INLINE u32 helped_by(u32 neighbour, u32 target) const { return helped_rules[neighbour][target]; }

  private:
    std::vector<Rule> rules;
    u32 weights[STATES] = {};
    std::vector<u32> fitting_rules;
    u32 helped_rules[STATES][STATES] = {};

    // For a site that has so many neighbours in each state.
    void note_where_rules_fit(const u32 (&counts)[STATES]) {
        u32 weight_sum = 0;
        for (u32 state = 0; state < STATES; state++) weight_sum += counts[state] * weights[state];
        for (u32 first = 0; first < STATES; first++)
            for (u32 second = 0; second < STATES; second++) {
                if (counts[first] < 1 || counts[second] < (first == second ? 2 : 1)) continue;
                for (u32 index = 0; index < count(); index++)
                    for (u32 target = 0; target < STATES; target++) {
                        if (!rules[index].changes[0][target][first][second]) continue;
                        fitting_rules[target + weight_sum] |= 1u << index;
                        helped_rules[first][target] |= 1u << index;
                    }
            }
    }
};
