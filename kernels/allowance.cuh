// Shifts bounds to end the conflicts that are within their allowance. See numerics/allowance.py
// for bounds that cross, and backends/numpy/shifting.py for rows.
#pragma once
#include "reduced_cost.cuh"
#include "setup.cuh"

// Only a number that float32 can hold may have come as one.
STEP double rounding_of(double value, double rounding) {
  return fabs(value) * (magnitude(value) & BEYOND_FLOAT32 ? ROUNDING_64 : rounding);
}

STEP double bound_rounding_at(const Tableau& t, int variable) {
  return variable < t.n ? t.controls.bound_rounding : t.controls.row_rounding;
}

// The larger of two bounds that is not so far as to stand for infinity.
STEP double near_bound(Bounds b, double far) {
  return larger(fabs(b.lower) < far ? b.lower : 0.0, fabs(b.upper) < far ? b.upper : 0.0);
}

// Once the scale factors are known. Returns whether all the bounds that crossed have met.
STEP bool uncross(const Tableau& t, GivenBounds given) {
  double reach = 0;
  t.team.each(t.n + t.m, [&](int k) {
    const double far = k < t.n ? FAR_BOUND : INFINITE_BOUND;  // a row could have been left out
    reach = larger(reach, near_bound(given[k], far) * reciprocal(t.scale[k]));
  });
  reach = t.team.largest(reach);
  bool meet = true;
  t.team.each(t.n + t.m, [&](int k) {
    const Bounds b = given[k];
    const double scale = smaller(larger(reach * t.scale[k], b.lower), 1.0);
    const double rounding = bound_rounding_at(t, k);
    const double rounded =
        rounding_of(finite_part(b.lower), rounding) + rounding_of(finite_part(b.upper), rounding);
    meet &= b.lower - b.upper <= larger(t.controls.tol * scale, LEFTOVER) + rounded;
    given.set(k, met(b));
  });
  return t.team.all(meet);
}

// For a leaving variable that no pivot can move. Returns whether the member may go on.
STEP bool shift_bounds(Tableau& t, const Priced& leaving) {
  if (t.shift_count >= t.m) return false;
  const int own = t.n + leaving.slot;
  const double broken = leaving.rises ? t.lower[own] : t.upper[own];
  const double violation = t.violation(leaving.slot), tol = t.controls.tol;
  const auto weight = [&](int slot) {
    if (t.variable[slot] < t.n) return 0.0;
    if (slot < t.n) return denoised(row_entry(t, leaving.slot, slot), RAY_NOISE);
    return slot == own ? -1.0 : 0.0;
  };
  const auto bound = [&](int slot) { return fabs(slot < t.n ? t.value[slot] : broken); };

  double reach = 0, share = 2, taken = 0;  // a bound that is only noise may go altogether
  t.team.each(t.n + t.m, [&](int slot) {
    reach = larger(reach, near_bound({t.lower[slot], t.upper[slot]}, far_bound(t, slot)));
  });
  reach = t.team.largest(reach);
  t.team.each(t.n + t.m, [&](int slot) {
    const double scale = t.scale[t.variable[slot]], size = bound(slot) * scale;
    const bool counts = weight(slot) != 0 && size > tol * smaller(reach * scale, 1.0);
    if (counts) share = smaller(share, tol / larger(size, 1.0));
  });
  share = t.team.smallest(share);
  const auto room = [&](int slot) {
    return fma(bound(slot), share, rounding_of(bound(slot), t.controls.row_rounding));
  };
  t.team.each(t.n + t.m, [&](int slot) { taken = fma(fabs(weight(slot)), room(slot), taken); });
  taken = t.team.sum(taken);
  // A row that can give way alone disturbs no other. A column's bound never gives way.
  const bool alone = violation <= fabs(weight(own)) * room(own);
  const double used = violation / (alone ? room(own) : taken);
  if (!(used <= 1)) return false;

  t.team.each(t.n + t.m, [&](int slot) {
    if (alone ? slot != own : weight(slot) == 0) return;
    const double shift = ((weight(slot) > 0) == leaving.rises ? used : -used) * room(slot);
    t.lower[slot] += shift;
    t.upper[slot] += shift;
    t.value[slot] += shift;
  });
  t.shift_count += alone ? 1 : 1 + t.m / MOST_SPREADS;
  compute_values(t);
  return true;
}

// The bounds that a claim is verified against. For a point, the rows' are as they were shifted,
// but no further from the given ones than any allowance goes.
STEP GivenBounds final_bounds(const Tableau& t, const Member& member) {
  const GivenBounds given{t.lower, t.upper}, moved{t.weight, t.pivot_slices};
  const bool shifted = t.shift_count && t.status != INFEASIBLE;
  given.reload(t, member, [&] {
    t.team.each(shifted ? t.n + t.m : 0, [&](int slot) {
      const int variable = t.variable[slot];
      moved.set(variable, {t.lower[slot] * t.scale[variable], t.upper[slot] * t.scale[variable]});
    });
  });
  if (!shifted) return given;
  const auto towards = [&](double bound, double wanted) {
    const double most = fma(fabs(finite_part(bound)), t.controls.row_rounding, t.controls.tol);
    return clip(wanted, bound - most, bound + most);
  };
  t.team.each(t.m, [&](int i) {
    const Bounds from = given[t.n + i], to = moved[t.n + i];
    given.set(t.n + i, {towards(from.lower, to.lower), towards(from.upper, to.upper)});
  });
  t.team.sync();  // the claim takes the vectors that held them
  return given;
}
