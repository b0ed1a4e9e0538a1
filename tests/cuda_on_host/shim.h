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
#define __launch_bounds__(threads)
#define __shared__ static thread_local

namespace shim {

constexpr unsigned LANES = 32, STACK_BYTES = 1 << 16;
struct Index {
    unsigned x;
};
enum Tally { WARPS, WARP_STEPS, LANE_STEPS, SYNCS, BALLOTS, TALLIES };

struct Warp {
    ucontext_t scheduler, lanes[LANES];
    std::vector<char> stacks = std::vector<char>(LANES * STACK_BYTES);
    unsigned offered[LANES], met[LANES], current, stepping;
    bool has_returned[LANES];
    std::function<void()> kernel;
    std::mt19937 order;
    unsigned long long tallies[TALLIES] = {};
};
inline thread_local Warp warp;

inline const unsigned* meet(unsigned mask, unsigned value) {
    if (mask != ~0u) std::abort();
    warp.offered[warp.current] = value;
    swapcontext(&warp.lanes[warp.current], &warp.scheduler);
    return warp.met;
}

} // namespace shim

inline thread_local shim::Index blockIdx, threadIdx;

inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline unsigned __float_as_uint(float x) { return __builtin_bit_cast(unsigned, x); }
// The tile step calls this exactly once, which lets us count the lanes at work.
inline float __uint_as_float(unsigned bits) { return shim::warp.stepping++, __builtin_bit_cast(float, bits); }
inline void atomicAnd(unsigned long long* word, unsigned long long bits) { *word &= bits; }
inline void atomicAdd(unsigned long long* word, unsigned long long value) { *word += value; }
inline void __syncwarp() { shim::warp.tallies[shim::SYNCS] += threadIdx.x % shim::LANES == 0, shim::meet(~0u, 0); }
inline unsigned __shfl_xor_sync(unsigned mask, unsigned value, unsigned distance) {
    const unsigned other = threadIdx.x % shim::LANES ^ distance;
    return shim::meet(mask, value)[other];
}
inline unsigned __ballot_sync(unsigned mask, bool vote) {
    shim::warp.tallies[shim::BALLOTS] += threadIdx.x % shim::LANES == 0;
    const unsigned* votes = shim::meet(mask, vote);
    unsigned ballot = 0;
    for (unsigned lane = 0; lane < shim::LANES; lane++) ballot |= votes[lane] << lane;
    return ballot;
}

namespace shim {

inline void run_lane() {
    warp.kernel();
    warp.has_returned[warp.current] = true;
}

inline void prepare(unsigned lane) {
    getcontext(&warp.lanes[lane]);
    warp.lanes[lane].uc_stack.ss_sp = &warp.stacks[lane * STACK_BYTES];
    warp.lanes[lane].uc_stack.ss_size = STACK_BYTES;
    warp.lanes[lane].uc_link = &warp.scheduler;
    makecontext(&warp.lanes[lane], run_lane, 0);
    warp.has_returned[lane] = false;
}

inline void resume(unsigned lane, unsigned first_thread) {
    threadIdx.x = first_thread + (warp.current = lane);
    swapcontext(&warp.scheduler, &warp.lanes[lane]);
}

inline std::vector<unsigned> shuffled(unsigned count) {
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), warp.order);
    return order;
}

inline void run_warp(unsigned first_thread) {
    for (unsigned lane = 0; lane < LANES; lane++) prepare(lane);
    warp.tallies[WARPS]++;
    for (unsigned returned = 0; returned < LANES;) {
        warp.stepping = 0;
        for (unsigned lane : shuffled(LANES)) resume(lane, first_thread);
        warp.tallies[WARP_STEPS] += warp.stepping > 0, warp.tallies[LANE_STEPS] += warp.stepping;
        std::copy_n(warp.offered, LANES, warp.met);
        returned = unsigned(std::count(warp.has_returned, warp.has_returned + LANES, true));
        if (returned % LANES) std::fputs("a lane returned while others wait for it\n", stderr), std::abort();
    }
}

// A parameter's type in NumPy's words, with a star for a pointer to such words.
template <class Type>
std::string type_name() {
    if constexpr (std::is_pointer_v<Type>) {
        return sizeof(std::remove_pointer_t<Type>) == 4 ? "*uint32" : "*uint64";
    } else {
        const char* kind = std::is_floating_point_v<Type> ? "float" : std::is_signed_v<Type> ? "int" : "uint";
        return kind + std::to_string(8 * sizeof(Type));
    }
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
void launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, void** arguments) {
    warp.kernel = [=] { call(kernel, arguments, std::index_sequence_for<Parameters...>{}); };
    for (unsigned index : shuffled(blocks * threads / LANES)) {
        blockIdx.x = index * LANES / threads;
        run_warp(index * LANES % threads);
    }
}

} // namespace shim

extern "C" unsigned long long* tallies() { return shim::warp.tallies; }

#define EXPOSE(kernel)                                                                                                 \
    extern "C" const char* signature_##kernel() {                                                                      \
        static const std::string text = shim::signature(kernel);                                                       \
        return text.c_str();                                                                                           \
    }                                                                                                                  \
    extern "C" void launch_##kernel(unsigned blocks, unsigned threads, void** arguments) {                             \
        shim::launch(kernel, blocks, threads, arguments);                                                              \
    }
