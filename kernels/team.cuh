// The threads that own one member: TEAM_LANES lanes of a warp or, if that is 0, a whole block.
//
// Two rules keep every step free of races and of divergent barriers:
// - `each` always gives index k to the same thread, which needs no barrier to read its own writes;
// - every reduction is also a barrier, and returns the same bits to all threads. A branch that
//   holds a barrier depends only on such results, and on memory that all threads read alike.
#pragma once
#include "numbers.cuh"

extern __shared__ double shared_memory[];

constexpr int WARP = 32;
constexpr unsigned WHOLE_WARP = 0xffffffffu;
constexpr int LANES = TEAM_LANES ? TEAM_LANES : WARP;  // threads that shuffle with each other

// Where the shape is compiled in, most loops have a known length of a few rounds.
constexpr int UNROLL = KNOWN_THREADS ? 4 : 1;

// A row or column that competes in pricing or in a ratio test.
struct Candidate {
  Bits merit = -1;
  int slot = 0;

  STEP bool found() const { return merit >= 0; }
};

STEP Candidate better(Candidate a, Candidate b) {
  return b.merit > a.merit || (b.merit == a.merit && b.slot < a.slot) ? b : a;
}

template <class T>
STEP T shuffled(unsigned mask, T value, int distance) {
  return __shfl_xor_sync(mask, value, distance);
}

STEP Candidate shuffled(unsigned mask, Candidate value, int distance) {
  return {__shfl_xor_sync(mask, value.merit, distance),
          __shfl_xor_sync(mask, value.slot, distance)};
}

// Combines the lanes that are a multiple of `nearest` apart. `combine` must be commutative.
template <class T, class Combine>
STEP T butterfly(unsigned mask, int nearest, T value, Combine combine) {
#pragma unroll
  for (int distance = LANES / 2; distance > 0; distance /= 2) {
    if (distance >= nearest) value = combine(value, shuffled(mask, value, distance));
  }
  return value;
}

STEP double of_lane(unsigned mask, double value, int lane) {
  return __shfl_sync(mask, value, lane);
}

STEP Candidate of_lane(unsigned mask, Candidate value, int lane) {
  return {__shfl_sync(mask, value.merit, lane), __shfl_sync(mask, value.slot, lane)};
}

STEP int highest(unsigned mask, int key) {
#if __CUDA_ARCH__ >= 800
  if (LANES == WARP) return __reduce_max_sync(mask, key);
#endif
  return butterfly(mask, 1, key, [](int a, int b) { return a > b ? a : b; });
}

// For a `combine` that picks one of its operands, and never the one of the lower key. The high 32
// bits of a number nearly always decide, and take a third of the shuffles.
template <class T, class Combine>
STEP T pick(unsigned mask, int key, T value, Combine combine) {
  const unsigned tied = __ballot_sync(mask, key == highest(mask, key)) & mask;
  if (tied & (tied - 1)) return butterfly(mask, 1, value, combine);
  return of_lane(mask, value, __ffs(tied) - 1);
}

#if TEAM_LANES

struct Threads {
  STEP int size() const { return LANES; }
  STEP int rank() const { return threadIdx.x % LANES; }
  STEP int seat() const { return threadIdx.x % WARP / LANES; }  // among the teams of its warp
  STEP unsigned mask() const { return WHOLE_WARP >> (WARP - LANES) << (seat() * LANES); }
  STEP void sync() const { __syncwarp(mask()); }

  STEP bool any(bool holds) const {
    sync();  // neither a ballot nor a shuffle orders memory
    return (__ballot_sync(mask(), holds) & mask()) != 0;
  }

  // Of all the teams that take their members together.
  STEP bool any_beside(bool holds) const {
    __syncwarp(WHOLE_WARP);
    return __ballot_sync(WHOLE_WARP, holds) != 0;
  }

  // Of a value on which the lanes of each warp agree.
  template <class T, class Combine>
  STEP T across_warps(T value, Combine) {
    sync();
    return value;
  }

  // The member for seat 0. The teams of a warp take theirs together, so that they run each step
  // side by side; teams that drifted apart would take turns at the warp's one instruction stream.
  STEP int take_members(int* counter) {
    __syncwarp(WHOLE_WARP);
    const int first = threadIdx.x % WARP == 0 ? atomicAdd(counter, WARP / LANES) : 0;
    return __shfl_sync(WHOLE_WARP, first, 0);
  }
};

#else

struct Threads {
  // Reductions alternate between two sets of mailboxes, so that one barrier is enough for each.
  int turn = 0;
  static_assert(MAILBOX_WORDS * sizeof(double) == 2 * (MAX_THREADS / WARP) * sizeof(Candidate));

  STEP int size() const { return KNOWN_THREADS ? KNOWN_THREADS : blockDim.x; }
  STEP int rank() const { return threadIdx.x; }
  STEP int seat() const { return 0; }
  STEP unsigned mask() const { return WHOLE_WARP; }
  STEP void sync() const { __syncthreads(); }
  STEP bool any(bool holds) const { return __syncthreads_or(holds) != 0; }
  STEP bool any_beside(bool holds) const { return any(holds); }

  template <class T, class Combine>
  STEP T across_warps(T value, Combine combine) {
    T* mailbox = next_mailboxes<T>();
    if (rank() % WARP == 0) mailbox[rank() / WARP] = value;
    sync();
    value = mailbox[0];
#pragma unroll 1
    for (int warp = 1; warp < size() / WARP; ++warp) value = combine(value, mailbox[warp]);
    return value;
  }

  STEP int take_members(int* counter) {
    int* mailbox = next_mailboxes<int>();
    if (rank() == 0) *mailbox = atomicAdd(counter, 1);
    sync();
    return *mailbox;
  }

  template <class T>
  STEP T* next_mailboxes() {
    turn ^= MAILBOX_WORDS / 2;
    return reinterpret_cast<T*>(shared_memory + turn);
  }
};

#endif

struct Team : Threads {
  template <class Visit>
  STEP void each(int count, Visit visit) const {
    if constexpr (UNROLL == 1) {
#pragma unroll 1
      for (int k = rank(); k < count; k += size()) visit(k);
    } else {
#pragma unroll UNROLL
      for (int first = 0; first < count; first += size()) {
        if (first + rank() < count) visit(first + rank());
      }
    }
  }

  template <class Combine>
  STEP double reduce(double value, Combine combine) {
    return across_warps(butterfly(mask(), 1, value, combine), combine);
  }

  template <class T, class Combine>
  STEP T choose(int key, T value, Combine combine) {
    return across_warps(pick(mask(), key, value, combine), combine);
  }

  // The same value, for whole warps. The compiler cannot see that, so it works out what follows
  // from it anew, where it would keep that in registers throughout a block's solve, and spill.
  STEP int afresh(int value) const {
    return TEAM_LANES || KNOWN_THREADS ? value : __shfl_sync(WHOLE_WARP, value, rank() % WARP);
  }

  STEP bool owns(int k) const { return k % size() == rank(); }
  STEP bool all(bool holds) const { return !any(!holds); }

  STEP double sum(double value) {
    return reduce(value, [](double a, double b) { return a + b; });
  }

  STEP double largest(double value) {
    return reduce(value, [](double a, double b) { return larger(a, b); });
  }

  STEP double smallest(double value) {
    const int key = -int(magnitude(value) >> 32);
    return choose(key, fabs(value), [](double a, double b) { return smaller(a, b); });
  }

  STEP Candidate best(Candidate value) {
    const int key = int(value.merit >> 32);
    return choose(key, value, [](Candidate a, Candidate b) { return better(a, b); });
  }
};
