// From a final tableau to a claim and a basis, in the caller's units.
#pragma once
#include "member.cuh"

// A status and its evidence, for a minimisation.
struct Claim {
  int status;
  Vector x;
  Vector duals;  // the row duals, or the dual ray
  Vector primal_ray;
};

// In vectors that only pivoting needs.
STEP Claim empty_claim(const Tableau& t, int status) {
  return {status, t.pivot_row, t.pivot_column, t.column_weight};
}

// The bounds that a ray must keep.
STEP Bounds cone(Bounds b) {
  return {is_finite(b.lower) ? 0.0 : b.lower, is_finite(b.upper) ? 0.0 : b.upper};
}

STEP int ray_slot(const Tableau& t) { return (t.ray_index < 0 ? -t.ray_index : t.ray_index) - 1; }

// The ray's row of the tableau, as an equation in all the variables.
STEP double dual_ray(const Tableau& t, int slot) {
  const int own = ray_slot(t);
  const double entry = slot < t.n ? -denoised(t.at(own - t.n, slot), RAY_NOISE) : slot == own;
  return t.ray_index < 0 ? -entry : entry;
}

// The ray's column of the tableau.
STEP double primal_ray(const Tableau& t, int slot) {
  const int own = ray_slot(t);
  const double entry = slot < t.n ? slot == own : denoised(t.at(slot - t.n, own), RAY_NOISE);
  return t.ray_index < 0 ? -entry : entry;
}

// Noise becomes an exact zero, as verification leaves no room around a sum of zeros.
STEP Claim extract_claim(const Tableau& t, GivenBounds given) {
  const Claim claim = empty_claim(t, t.status);
  t.team.each(t.n + t.m, [&](int slot) {
    const int variable = t.variable[slot];
    const double scale = t.scale[variable];
    const bool basic = slot >= t.n;
    if (variable >= t.n) {
      double dual = basic ? 0.0 : denoised(t.reduced_cost[slot], t.dual_tol);
      if (t.status == INFEASIBLE) dual = dual_ray(t, slot);
      claim.duals[variable - t.n] = dual * reciprocal(scale);
      return;
    }
    const Bounds bounds = given[variable], endless = cone(bounds);
    const double value = basic ? denoised(t.value[slot], t.primal_tol) : t.value[slot];
    claim.x[variable] = clip(value * scale, bounds.lower, bounds.upper);
    if (t.status == UNBOUNDED) {
      claim.primal_ray[variable] = clip(primal_ray(t, slot) * scale, endless.lower, endless.upper);
    }
  });
  return claim;
}

STEP int basis_status(const Tableau& t, int slot) {
  if (slot >= t.n) return BASIC;
  const bool on_lower = t.value[slot] == t.lower[slot], on_upper = t.value[slot] == t.upper[slot];
  // A fixed variable is on the side that binds.
  if (on_lower && !(on_upper && t.reduced_cost[slot] < 0)) return AT_LOWER;
  return on_upper ? AT_UPPER : AT_ZERO;
}

STEP void extract_basis(const Tableau& t, signed char* basis) {
  t.team.each(t.n + t.m, [&](int slot) { basis[t.variable[slot]] = basis_status(t, slot); });
}
