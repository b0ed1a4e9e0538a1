// Runs the unchanged CUDA source on the host. Each lane of a warp is a fiber, and lanes meet at the warp's
// collective operations. Warps and lanes take their turns in a shuffled order.
#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <random>
#include <string>
#include <utility>
#include <vector>

#define __CUDACC__
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define __shared__ static thread_local

namespace shim {

constexpr unsigned LANES = 32, STACK_BYTES = 1 << 16;
struct Index {
    unsigned x, y;
};

// What one warp has done, for experiments/engine/gpu_model.py. Ballots are told apart by their line in the source.
struct Tally {
    static constexpr unsigned BALLOTS = 2;
    struct Ballot {
        unsigned line, calls, votes;
    } ballots[BALLOTS];
    unsigned syncs;

    void note_ballot(unsigned line, unsigned votes) {
        Ballot& ballot = ballots[ballots[0].calls && ballots[0].line != line];
        ballot = {line, ballot.calls + 1, ballot.votes + votes};
    }
};

// Where a fiber has stopped. swapcontext would do the same with a system call, and take fifty times as long.
struct Fiber {
    void* registers[5];
};

[[gnu::noinline, gnu::no_sanitize_address]] inline void jump_to(Fiber& fiber) { __builtin_longjmp(fiber.registers, 1); }

[[gnu::noinline, gnu::no_sanitize_address]] inline void switch_fibers(Fiber& from, Fiber& to) {
    if (!__builtin_setjmp(from.registers)) jump_to(to);
}

struct Warp {
    Fiber scheduler, lanes[LANES];
    bool has_fibers = false;
    std::vector<char> stacks = std::vector<char>(LANES * STACK_BYTES);
    unsigned long long offered[LANES], met[LANES];
    unsigned current;
    bool has_returned[LANES];
    std::function<void()> kernel;
    std::minstd_rand order;
    std::vector<Tally> tallies; // of the latest launch
    Tally* tally;
};
inline thread_local Warp warp;

// Waits for the other lanes, and returns the value that each has offered.
inline const unsigned long long* meet(unsigned mask, unsigned long long value) {
    if (mask != ~0u) std::abort();
    warp.offered[warp.current] = value;
    switch_fibers(warp.lanes[warp.current], warp.scheduler);
    return warp.met;
}

} // namespace shim

inline thread_local shim::Index gridDim, blockIdx, threadIdx;

inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline unsigned __float_as_uint(float x) { return __builtin_bit_cast(unsigned, x); }
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }
inline void atomicXor(unsigned long long* word, unsigned long long bits) { *word ^= bits; }
inline void atomicAdd(unsigned long long* word, unsigned long long value) { *word += value; }
inline void __syncwarp() {
    if (threadIdx.x % shim::LANES == 0) shim::warp.tally->syncs++;
    shim::meet(~0u, 0);
}
inline unsigned long long __shfl_xor_sync(unsigned mask, unsigned long long value, unsigned distance) {
    const unsigned other = threadIdx.x % shim::LANES ^ distance;
    return shim::meet(mask, value)[other];
}
inline unsigned __ballot_sync(unsigned mask, bool vote, unsigned line = __builtin_LINE()) {
    const unsigned long long* votes = shim::meet(mask, vote);
    unsigned ballot = 0;
    for (unsigned lane = 0; lane < shim::LANES; lane++) ballot |= unsigned(votes[lane]) << lane;
    if (threadIdx.x % shim::LANES == 0) shim::warp.tally->note_ballot(line, __popc(ballot));
    return ballot;
}

namespace shim {

// A fiber serves the same lane of one warp after another.
inline void run_lane() {
    for (;;) {
        switch_fibers(warp.lanes[warp.current], warp.scheduler);
        warp.kernel();
        warp.has_returned[warp.current] = true;
    }
}

[[gnu::noinline]] inline void start_fiber(unsigned lane) {
    ucontext_t start;
    getcontext(&start);
    start.uc_stack.ss_sp = &warp.stacks[lane * STACK_BYTES];
    start.uc_stack.ss_size = STACK_BYTES;
    makecontext(&start, run_lane, 0);
    warp.current = lane;
    if (!__builtin_setjmp(warp.scheduler.registers)) setcontext(&start);
}

inline void resume(unsigned lane, unsigned first_thread) {
    warp.current = lane;
    threadIdx.x = first_thread + lane;
    switch_fibers(warp.scheduler, warp.lanes[lane]);
}

inline std::vector<unsigned> shuffled(unsigned count) {
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), warp.order);
    return order;
}

inline void run_warp(unsigned first_thread) {
    std::fill_n(warp.has_returned, LANES, false);
    std::vector<unsigned> lanes = shuffled(LANES);
    for (unsigned returned = 0; returned < LANES;) {
        std::shuffle(lanes.begin(), lanes.end(), warp.order);
        for (unsigned lane : lanes) resume(lane, first_thread);
        std::copy_n(warp.offered, LANES, warp.met);
        returned = unsigned(std::count(warp.has_returned, warp.has_returned + LANES, true));
        if (returned % LANES) {
            std::fputs("a lane returned while others wait for it\n", stderr);
            std::abort();
        }
    }
}

// A parameter's type in NumPy's words.
template <class Type>
std::string type_name() {
    const std::string bits = std::to_string(8 * sizeof(Type));
    if (std::is_floating_point_v<Type>) return "float" + bits;
    return std::is_signed_v<Type> ? "int" + bits : "uint" + bits;
}

template <class... Parameters>
std::string signature(void (*)(Parameters...)) {
    return ((type_name<Parameters>() + " ") + ...);
}

template <class... Parameters, std::size_t... K>
void call(void (*kernel)(Parameters...), void** arguments, std::index_sequence<K...>) {
    kernel(*static_cast<Parameters*>(arguments[K])...);
}

template <class... Parameters>
void launch(void (*kernel)(Parameters...), Index blocks, unsigned threads, void** arguments) {
    warp.kernel = [=] { call(kernel, arguments, std::index_sequence_for<Parameters...>{}); };
    for (unsigned lane = 0; lane < LANES && !warp.has_fibers; lane++) start_fiber(lane);
    warp.has_fibers = true;
    gridDim = blocks;
    const unsigned warps_in_block = threads / LANES, warps = blocks.x * blocks.y * warps_in_block;
    warp.tallies.assign(warps, Tally{});
    for (unsigned index : shuffled(warps)) {
        const unsigned block = index / warps_in_block;
        blockIdx = {block % blocks.x, block / blocks.x};
        warp.tally = &warp.tallies[index];
        run_warp(index % warps_in_block * LANES);
    }
}

} // namespace shim

extern "C" shim::Tally* tallies() { return shim::warp.tallies.data(); }

#define EXPOSE(kernel)                                                                                                 \
    extern "C" const char* signature_##kernel() {                                                                      \
        static const std::string text = shim::signature(kernel);                                                       \
        return text.c_str();                                                                                           \
    }                                                                                                                  \
    extern "C" void launch_##kernel(unsigned blocks_x, unsigned blocks_y, unsigned threads, void** arguments) {        \
        shim::launch(kernel, {blocks_x, blocks_y}, threads, arguments);                                                \
    }
