// Where a team keeps its member, and how its threads walk the rows and columns of the tableau.
//
// Shared memory serves float64 to 16 lanes at a time, from 16 banks. Those lanes either take
// neighbouring lines, or neighbouring entries of one line; as the stride is odd, they reach 16
// different banks both ways. Teams of fewer lanes interleave their words, each on its own banks.
#pragma once
#include "launch.cuh"
#include "team.cuh"

constexpr int INTERLEAVE = LANES < 16 ? 16 / LANES : 1;

template <class T>
struct Words {
  double* base;
  int offset;

  STEP T& operator[](int k) const { return reinterpret_cast<T*>(base)[(offset + k) * INTERLEAVE]; }
  STEP Words from(int k) const { return {base, offset + k}; }
};

using Vector = Words<double>;
using Indices = Words<long long>;

struct Workspace {
  double* entries;
  double* vectors;
};

STEP Workspace workspace_at(double* start, const Launch& launch) {
  return {start, start + launch.m * launch.stride * INTERLEAVE};
}

STEP Workspace own_workspace(const Launch& launch) {
#if TEAM_LANES
  const int team = threadIdx.x / LANES, place = team % INTERLEAVE;
  return workspace_at(shared_memory + (team - place) * launch.words + place, launch);
#elif TABLEAU_IN_SHARED
  return workspace_at(shared_memory + MAILBOX_WORDS, launch);
#else
  Workspace own = workspace_at(launch.scratch + (long long)blockIdx.x * launch.words, launch);
  if (launch.vectors_in_shared) own.vectors = shared_memory + MAILBOX_WORDS;
  return own;
#endif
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

// One thread's part of a row or a column. The threads that share a line are in one warp.
struct Line {
  int index;
  bool leads;  // one of the line's threads, which stores what they have found
  Vector entries;
  int pitch;  // words from one entry to the next
  int first, count;
  int split;  // log2 of the threads that share the line

  STEP Cursor cursor() const { return {&entries[first * pitch], (pitch * INTERLEAVE) << split}; }
  STEP Cursor cursor_along(Vector other) const { return {&other[first], INTERLEAVE << split}; }

  template <class Visit>
  STEP void each(Visit visit) const {
    Cursor entry = cursor();
#pragma unroll 4
    for (int step = 0; step < count; ++step) visit(first + (step << split), entry.next());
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
};

// All the rows, or all the columns.
struct Lines {
  Vector entries;
  int count, length;
  int spacing, pitch;  // words from line to line, and from entry to entry
  int split;

  // Whole warps call `visit`, so it may reduce over its line; a thread with no line gets an empty
  // one. Ends with a barrier.
  template <class Visit>
  STEP void each(const Team& team, Visit visit) const {
    const int split = LANES < WARP ? 0 : this->split;
    const int abreast = LANES >> split, lane = team.rank() % LANES;
    const int first = (lane << split) / LANES, steps = (length - first + (1 << split) - 1) >> split;
#pragma unroll 1
    for (int round = team.rank() / LANES * abreast; round < count; round += team.size() >> split) {
      const int wanted = round + (lane & (abreast - 1));
      const bool real = wanted < count;
      const int index = real ? wanted : round;
      const Vector line = entries.from(index * spacing);
      visit(Line{index, real && first == 0, line, pitch, first, real ? steps : 0, split});
    }
    team.sync();
  }
};
