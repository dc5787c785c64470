// Members that share their matrix and their starting basis also share their starting tableau.
// anchor.cu builds it once, in a workspace in global memory, and each member copies it.
#pragma once
#include "tableau.cuh"

// The word after that workspace says whether the matrix is finite.
STEP double& anchor_is_finite(const Launch& launch) { return launch.anchor[launch.words]; }

// Stands in for load_matrix, equilibrate and install_basis.
STEP void copy_anchor(const Tableau& t, const Launch& launch) {
  const double* __restrict__ entries = launch.anchor;
  const double* vectors = entries + t.m * t.stride;
#pragma unroll 4
  for (int k = t.team.rank(); k < t.m * t.stride; k += t.team.size()) t.entries[k] = entries[k];
  t.team.each(t.n + t.m, [&](int k) {
    t.variable[k] = reinterpret_cast<const long long*>(vectors)[t.variable.offset + k];
    t.unit[k] = vectors[t.unit.offset + k];
  });
  t.team.sync();  // a slot looks up the unit of its variable, which another thread has copied
}
