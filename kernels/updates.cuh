// A member's tableau as a read-only one, its base, plus a rank-1 update for each of its pivots:
//
//     tableau = base + sum of (update column) * (update row)
//
// A pivot replaces one row and one column, so nothing older than that pivot counts in them.
#pragma once
#include "pool.cuh"

// Which entries neighbouring threads ask for together.
enum class Along { ROW, COLUMN };

struct Updates {
  const Launch& launch;
  const Halves<INTERLEAVE> replaced;  // by slot: the last pivot in that column or row, or -1
  int index = 0;                      // of the pool; its tableau is the base ...
  bool has_own_base = false;          // ... until the updates have filled their room
  int count = 0;

  STEP double* own_base() const { return own_scratch(launch); }

  // By slot: the update's row, then its column.
  STEP double* of_pivot(int k) const {
    return own_base() + launch.m * launch.n + k * (launch.n + launch.m);
  }

  STEP double base(int row, int column, Along along) const {
    if (has_own_base) return own_base()[row * launch.n + column];
    const CachedBasis start(launch, index);
    return along == Along::ROW ? start.by_rows()[row * launch.n + column]
                               : start.by_columns()[column * launch.m + row];
  }

  // In a sparse model most updates have a zero in the slice that the threads share.
  STEP double at(int row, int column, Along along) const {
    if (count == 0) return base(row, column, along);
    const int common = along == Along::ROW ? launch.n + row : column;
    const int own = along == Along::ROW ? column : launch.n + row;
    const int last = replaced[common] > replaced[own] ? replaced[common] : replaced[own];
    double sum = last < 0 ? base(row, column, along) : 0.0;
    int k = last < 0 ? 0 : last;
#pragma unroll 1
    for (const double* update = of_pivot(k); k < count; ++k, update += launch.n + launch.m) {
      if (magnitude(update[common]) != 0) sum = fma(update[common], update[own], sum);
    }
    return sum;
  }
};
