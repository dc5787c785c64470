// The proofs of infeasibility and of unboundedness, as in numerics/verify.py.
#pragma once
#include "allowance.cuh"
#include "products.cuh"

// At least what `tol` tolerates in any one bound or cost of a member.
STEP double tolerated(const Tableau& t, double scale) {
  return larger(t.controls.tol * smaller(scale, 1.0), LEFTOVER);
}

struct Separation {
  bool proved, thin;
};

// Farkas: ray·r - (A'ray)·x is zero wherever r = A x, yet positive all over the bounds.
STEP Separation farkas_check(const Tableau& t, GivenBounds given, const Claim& claim,
                          Product combined) {
  const double largest_bound =
      largest_of(t, t.n + t.m, [&](int k) { return near_bound(given[k], infinity()); });
  Total least;  // its size holds the margin
  double terms = 0;
  t.team.each(t.n + t.m, [&](int variable) {
    const int row = variable - t.n;
    const double weight = row < 0 ? -combined.value[variable] : claim.duals[row];
    const double size = row < 0 ? combined.size[variable] : fabs(weight);
    const Bounds bounds = given[variable];
    const double bound = weight > 0 ? bounds.lower : bounds.upper;
    if (fabs(weight) <= (is_finite(bound) ? SUM_ROUNDOFF : RAY_RESIDUAL) * size) {
      const double reach = larger(bounds.lower, bounds.upper);
      const double unsure = fma(2 * HALF_ULP, size, fabs(weight));
      least.size += unsure * (is_finite(reach) ? reach : RAY_REACH * largest_bound);
    } else {
      least.value += weight * bound;
      terms += size * fabs(bound);
      least.size += size * fabs(bound) * (RAY_MARGIN + bound_rounding_at(t, variable));
    }
    if (row < 0) terms += size * fabs(claim.x[variable]);
    least.size += size * (row < 0 ? t.controls.matrix_rounding * fabs(claim.x[variable])
                                  : tolerated(t, largest_bound));
  });
  least = least.over(t.team);
  return {least.value > least.size, least.value < THIN_MARGIN * t.team.sum(terms)};
}

// The ray never meets a bound, and the cost falls along it.
STEP bool ray_check(const Tableau& t, Vector costs, GivenBounds given, const Claim& claim) {
  const Vector ray = claim.primal_ray;
  const Product rows{t.row_weight, t.basic_cost, t.basic_cost};  // the point's is an answer
  multiply<BY_ROW>(t, ray, rows);
  const double cost = largest_in(t, t.n, costs);
  bool free = true;
  double margin = 0;
  t.team.each(t.n + t.m, [&](int variable) {
    const Bounds endless = cone(given[variable]);
    if (const int i = variable - t.n; i >= 0) {
      const double rate = rows.value[i], size = rows.size[i];
      free &= within(rate, RAY_RESIDUAL * size, endless);
      const double drift = fabs(rate - clip(rate, endless.lower, endless.upper));
      margin += RAY_REACH * cost * fma(2 * HALF_ULP, size, drift);
      margin += t.controls.matrix_rounding * size * fabs(claim.duals[i]);
    } else {
      free &= within(ray[variable], 0.0, endless);
      margin += tolerated(t, cost) * fabs(ray[variable]);
    }
  });
  if (!t.team.all(free)) return false;
  margin = t.team.sum(margin);
  const Total slope = objective(t, costs, ray);
  return -slope.value > fma(2 * RAY_MARGIN + t.controls.cost_rounding, slope.size, margin);
}
