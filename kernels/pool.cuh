// Members that share their matrix start from a pool of bases, whose tableaus pool.cu has built.
#pragma once
#include "workspace.cuh"

// Left in a stored tableau or update, smaller entries would make the zeros cost work.
constexpr double STORED_NOISE = 1e-14;

// One basis: its scaled tableau by rows and by columns, then the vectors of a workspace.
struct CachedBasis {
  const Launch& launch;
  int number;

  STEP CachedBasis(const Launch& launch, int number) : launch(launch), number(number) {}

  STEP int slots() const { return launch.n + launch.m; }
  STEP const signed char* statuses() const { return launch.pool.statuses + number * slots(); }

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

// The cached basis of highest score, which is linear in a member's varying parameters
// (backends/cuda/scores.py). `parameters` gives the lower bounds, the upper bounds and the costs,
// to any thread.
template <class Parameters>
STEP int nearest_cached(Team& team, const Pool& pool, Parameters parameters) {
  if (pool.size == 1) return 0;
  Candidate best;
  team.each(pool.size, [&](int index) {
    double score = pool.scores[index];
#pragma unroll 2
    for (int f = 0; f < pool.parameter_count; ++f) {
      // An infinite bound times a slope of zero must not give NaN.
      const double value = clip(parameters(pool.parameters[f]), -INFINITE_BOUND, INFINITE_BOUND);
      score = fma(value - pool.reference[f], pool.slopes[f * pool.size + index], score);
    }
    best = better(best, {merit_of_score(score), index});
  });
  return team.best(best).slot;
}
