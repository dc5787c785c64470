// Members that share their matrix start from a pool of bases, whose tableaus pool.cu has built.
#pragma once
#include "workspace.cuh"

// Left in a stored tableau or factor, smaller entries would make the zeros cost work.
constexpr double STORED_NOISE = 1e-14;

// One basis: its scaled tableau by rows and by columns, then the vectors of a workspace.
struct Entry {
  const Launch& launch;
  int number;

  STEP Entry(const Launch& launch, int number) : launch(launch), number(number) {}

  STEP int slots() const { return launch.n + launch.m; }
  STEP const signed char* codes() const { return launch.pool.codes + number * slots(); }

  STEP double* by_rows() const {
    return launch.pool.entries + number * (2LL * launch.m * launch.n + VECTORS * slots());
  }

  STEP double* by_columns() const { return by_rows() + launch.m * launch.n; }
  STEP double* vectors() const { return by_columns() + launch.m * launch.n; }
  STEP Halves<1> variable() const { return Halves<1>::low(vectors()); }
  STEP const double* weight() const { return vectors() + WEIGHTS * slots(); }

  // An average member's scaled costs of the basic variables, and what they add to each column's.
  STEP const double* basic_cost() const { return priced() + launch.n; }
  STEP const double* priced() const { return vectors() + COSTS * slots(); }
};

// Orders scores of either sign, as Candidate wants its merit. NaN comes last.
STEP Bits merit_of_score(double score) {
  const Bits middle = Bits(1) << 62, half = magnitude(score) >> 1;
  return is_nan(score) ? 0 : score < 0 ? middle - half : middle + half;
}

// The entry of the highest score, which is linear in a member's features (backends/cuda/scores.py).
// `features` gives the lower bounds, the upper bounds and the costs, to any thread.
template <class Features>
STEP int nearest_entry(Team& team, const Pool& pool, Features features) {
  if (pool.size == 1) return 0;
  Candidate best;
  team.each(pool.size, [&](int entry) {
    double score = pool.scores[entry];
#pragma unroll 2
    for (int f = 0; f < pool.feature_count; ++f) {
      // An infinite bound times a slope of zero must not give NaN.
      const double value = clip(features(pool.features[f]), -INFINITE_BOUND, INFINITE_BOUND);
      score = fma(value - pool.reference[f], pool.slopes[f * pool.size + entry], score);
    }
    best = better(best, {merit_of_score(score), entry});
  });
  return team.best(best).slot;
}
