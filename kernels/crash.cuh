// A better start for members whose slack basis is far from both kinds of feasibility.
//
// With every near bound moved to zero, the slack basis is feasible, and a basis that is optimal
// there is dual feasible for the real bounds. The dual simplex can then keep the true costs.
#pragma once
#include "setup.cuh"

STEP bool gains_from_crash(const Tableau& t) {
  if (t.m * t.n <= CRASH_ENTRIES) return false;
  int violated = 0;
  t.team.each(t.m, [&](int i) { violated += t.violation(i) > t.primal_tol; });
  if (t.team.sum(violated) / t.m < CRASH_VIOLATED) return false;
  bool shifted = false;
  t.team.each(t.n, [&](int j) {
    shifted |= t.working_cost[j] != t.reduced_cost[j] && fabs(t.reduced_cost[j]) > t.dual_tol;
  });
  return t.team.any(shifted);
}

STEP void begin_crash(Tableau& t) {
  const auto move_to_zero = [&](int slot) {
    const double far = far_bound(t, slot);
    t.lower[slot] = t.lower[slot] <= -far ? -infinity() : 0.0;
    t.upper[slot] = t.upper[slot] >= far ? infinity() : 0.0;
    t.value[slot] = 0.0;
  };
  t.team.each(t.n, move_to_zero);
  t.team.each(t.m, [&](int i) { move_to_zero(t.n + i); });  // by the thread that tests that row
  t.primal_tol = 0.0;
}

// However the crash ended, it has only chosen a basis.
STEP void end_crash(Tableau& t) {
  t.status = OPTIMAL;
  t.ray_index = t.stall = 0;
}
