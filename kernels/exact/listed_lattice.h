// A lattice with at most one particle on a site, and with lists of its sites. A list holds a site at most once.
#pragma once
#include "archive.h"
#include "torus.h"

#include <algorithm>
#include <array>
#include <type_traits>

template <u32 Dim, u32 MostLists>
class ListedLattice {
  public:
    using Neighbours = std::array<u32, 2 * Dim>;

    explicit ListedLattice(u32 side) : torus(Dim, side), cells(torus.sites()) {
        for (u32 site = 0; site < sites(); site++)
            for (u32 axis = 0; axis < Dim; axis++) {
                const u32 x = torus.coordinate(site, axis);
                if (x == 0 || x + 1 == side) cells[site] = ON_EDGE;
            }
    }

    u32 sites() const { return torus.sites(); }
    INLINE u32 kind(u32 site) const { return cells[site] & KIND; }
    INLINE void set_kind(u32 site, u32 kind) { cells[site] = Cell((cells[site] & ~Word(KIND)) | kind); }
    INLINE bool is_on_edge(u32 site) const { return cells[site] & ON_EDGE; }

    INLINE Neighbours around(u32 site) const {
        Neighbours sites;
        if (is_on_edge(site)) {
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

    INLINE i64 square_distance_from_centre(u32 site) const {
        i64 sum = 0;
        for (u32 axis = 0; axis < Dim; axis++) {
            const i64 x = i64(torus.coordinate(site, axis)) - torus.side / 2;
            sum += x * x;
        }
        return sum;
    }

    // It reads no cell, so it need not wait for the memory. At the edge it is wrong, but still a site.
    INLINE u32 likely_neighbour(u32 site, u32 direction) const {
        const u32 stride = torus.stride[direction / 2];
        return std::min(site - stride + direction % 2 * 2 * stride, sites() - 1);
    }

    // Asks the memory for a site and its neighbours.
    INLINE void fetch(u32 site) const {
        __builtin_prefetch(&cells[site]);
        for (u32 axis = 1; axis < Dim; axis++) { // wrong at the edge, which only wastes the fetch
            __builtin_prefetch(&cells[std::min(site - torus.stride[axis], site)]);
            __builtin_prefetch(&cells[std::min(site + torus.stride[axis], sites() - 1)]);
        }
    }

    INLINE u32 length(u32 list) const { return lengths[list]; }
    INLINE const u32& listed(u32 list, u32 entry) const { return lists[list][entry]; }
    // With a bit for each list.
    INLINE u32 lists_with(u32 site) const { return u32((cells[site] & (ON_EDGE - 1)) / FIRST_LIST); }

    // Without a branch on `wanted`, which no predictor could learn.
    INLINE void enlist(u32 list, u32 site, bool wanted = true) {
        const bool is_full = lengths[list] == lists[list].size();
        if (is_full) lists[list].resize(lengths[list] + lengths[list] / 2 + 16);
        const u32 added = wanted & !(cells[site] & bit_of(list));
        lists[list][lengths[list]] = site;
        lengths[list] += added;
        cells[site] = Cell(cells[site] | added * bit_of(list));
    }

    // The last entry takes its place.
    INLINE void drop(u32 list, u32 entry) {
        Cell& cell = cells[lists[list][entry]];
        cell = Cell(cell & ~bit_of(list));
        lists[list][entry] = lists[list][--lengths[list]];
    }

    void archive_cells(Archive& archive) {
        archive(cells);
        Archive::require(cells.size() == sites());
    }
    void archive_lists(Archive& archive) {
        for (u32 list = 0; list < MostLists; list++) {
            lists[list].resize(lengths[list]);
            archive_sites(archive, lists[list]);
            lengths[list] = u32(lists[list].size());
        }
    }
    void archive_sites(Archive& archive, std::vector<u32>& some) const {
        archive(some);
        for (u32 site : some) Archive::require(site < sites());
    }

  private:
    // A cell has two bits for the site's kind, one for each list that may hold it, and one that marks the edge.
    static constexpr u32 CELL_BITS = 2 + MostLists + 1;
    using Word = std::conditional_t<CELL_BITS <= 8, u8, std::conditional_t<CELL_BITS <= 16, u16, u64>>;
    // A type of its own, because a store through a plain byte would make the compiler reload everything.
    enum Cell : Word { KIND = 3, FIRST_LIST = 4, ON_EDGE = Word(4) << MostLists };
    static constexpr Word bit_of(u32 list) { return Word(Word(FIRST_LIST) << list); }

    const Torus torus;
    std::vector<Cell> cells;
    std::vector<u32> lists[MostLists];
    u32 lengths[MostLists] = {};
};
