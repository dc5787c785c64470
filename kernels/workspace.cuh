// Where a team keeps its member, and how its threads walk the rows and columns of the tableau.
//
// Shared memory serves float64 to 16 lanes at a time, from 16 banks. Those lanes either take
// neighbouring slices, or neighbouring entries of one slice; as the stride is odd, they reach 16
// different banks both ways. Teams of fewer lanes interleave their words, each on its own banks.
#pragma once
#include "launch.cuh"
#include "team.cuh"

constexpr int INTERLEAVE = LANES < 16 ? 16 / LANES : 1;

struct Vector {
  double* base;
  int offset;

  STEP double& operator[](int k) const { return base[(offset + k) * INTERLEAVE]; }
  STEP Vector from(int k) const { return {base, offset + k}; }
};

// Integers, each in one half of words that are PITCH apart.
template <int PITCH>
struct Halves {
  int* first;

  static STEP Halves low(double* words) { return {reinterpret_cast<int*>(words)}; }
  static STEP Halves high(double* words) { return {reinterpret_cast<int*>(words) + 1}; }
  STEP int& operator[](int k) const { return first[2 * PITCH * k]; }
  STEP Halves from(int k) const { return {first + 2 * PITCH * k}; }
};

using Indices = Halves<INTERLEAVE>;

// Powers of two, whose low 32 bits are zero and need no room.
template <int PITCH>
struct Powers {
  Halves<PITCH> high;

  STEP double operator[](int k) const { return __longlong_as_double(Bits(high[k]) << 32); }
  STEP void set(int k, double power) const { high[k] = int(__double_as_longlong(power) >> 32); }
  STEP Powers from(int k) const { return {high.from(k)}; }
};

// The vectors of a workspace, in order. Each has a word for every column and row.
enum { HALVES, VALUES, LOWER_BOUNDS, UPPER_BOUNDS, COSTS, WEIGHTS, PIVOT_SLICES };
static_assert(VECTORS == PIVOT_SLICES + 1);

struct Workspace {
  double* entries;
  double* vectors;
};

STEP double* own_scratch(const Launch& launch) {
  const long long teams = TEAM_LANES ? blockDim.x / LANES : 1;
  const long long team = blockIdx.x * teams + (TEAM_LANES ? threadIdx.x / LANES : 0);
  return launch.scratch + team * launch.scratch_words;
}

STEP double* own_shared(const Launch& launch) {
  const int team = threadIdx.x / LANES, place = team % INTERLEAVE;
  return shared_memory + (TEAM_LANES ? (team - place) * launch.words + place : MAILBOX_WORDS);
}

// Vectors that do not fit in shared memory are at the end of the team's scratch.
STEP Workspace own_workspace(const Launch& launch) {
  double *shared = own_shared(launch), *scratch = own_scratch(launch);
  if (TABLEAU_IN_SHARED) return {shared, shared + launch.m * launch.stride * INTERLEAVE};
  if (TEAM_LANES || launch.vectors_in_shared) return {scratch, shared};
  return {scratch, scratch + launch.scratch_words - VECTORS * (launch.n + launch.m)};
}

struct Cursor {
  double* place;
  int hop;

  STEP double& next() {
    double& word = *place;
    place += hop;
    return word;
  }
};

// One thread's part of a slice: a row or a column. The threads that share a slice are in one warp.
struct Slice {
  int index;
  bool leads;  // one of the slice's threads, which stores what they have found
  Vector entries;
  int pitch;  // words from one entry to the next
  int first, count;
  int split;  // log2 of the threads that share the slice

  STEP Cursor cursor() const { return {&entries[first * pitch], (pitch * INTERLEAVE) << split}; }
  STEP Cursor cursor_along(Vector other) const { return {&other[first], INTERLEAVE << split}; }

  template <class Visit>
  STEP void each(Visit visit) const {
    Cursor entry = cursor();
#pragma unroll 4
    for (int step = 0; step < count; ++step) visit(first + (step << split), entry.next());
  }

  template <class Visit>
  STEP void each_index(Visit visit) const {
#pragma unroll 1
    for (int step = 0; step < count; ++step) visit(first + (step << split));
  }

  template <class Combine>
  STEP double reduce(double value, Combine combine) const {
    return butterfly(WHOLE_WARP, LANES >> split, value, combine);
  }

  STEP double sum(double value) const {
    return reduce(value, [](double a, double b) { return a + b; });
  }

  STEP double largest(double value) const {
    return reduce(value, [](double a, double b) { return larger(a, b); });
  }

  STEP double smallest(double value) const {
    return reduce(value, [](double a, double b) { return smaller(a, b); });
  }
};

// All the rows, or all the columns.
struct Slices {
  Vector entries;
  int count, length;
  int spacing, pitch;  // words from slice to slice, and from entry to entry
  int split;

  // Whole warps call `visit`, so it may reduce over its slice; a thread with no slice gets an empty
  // one. Ends with a barrier.
  template <class Visit>
  STEP void each(const Team& team, Visit visit) const {
    const int split = LANES < WARP ? 0 : team.afresh(this->split);
    const int abreast = LANES >> split, lane = team.rank() % LANES;
    const int first = (lane << split) / LANES, steps = (length - first + (1 << split) - 1) >> split;
#pragma unroll 1
    for (int round = team.rank() / LANES * abreast; round < count; round += team.size() >> split) {
      const int wanted = round + (lane & (abreast - 1));
      const bool real = wanted < count;
      const int index = real ? wanted : round;
      const Vector slice = entries.from(index * spacing);
      visit(Slice{index, real && first == 0, slice, pitch, first, real ? steps : 0, split});
    }
    team.sync();
  }
};
