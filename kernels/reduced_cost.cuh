// Pricing by steepest edge: which variable enters (primal) or leaves (dual).
#pragma once
#include "degeneracy.cuh"
#include "pivot.cuh"

struct Priced {
  bool found;
  int slot;
  bool rises;
  double weight;  // the squared length of its edge
};

STEP bool improves(const Tableau& t, int column) {
  const double d = t.reduced_cost[column];
  return fabs(d) > t.dual_tol && t.can_move(column, d < 0);
}

STEP bool improvable(const Tableau& t) {
  bool found = false;
  t.team.each(t.n, [&](int column) { found |= improves(t, column); });
  return t.team.any(found);
}

STEP Priced choose_entering(const Tableau& t) {
  Candidate best;
  t.team.each(t.n, [&](int column) {
    if (!improves(t, column)) return;
    const double d = t.reduced_cost[column];
    best = better(best, candidate(t, column, d * d / t.column_weight[column], t.nonbasic));
  });
  best = t.team.best(best);
  if (!best.found()) return {};
  return {true, best.slot, t.reduced_cost[best.slot] < 0, open_column(t, best.slot)};
}

// If `long_row` is not -1, it is the choice: a long step has begun there.
STEP Priced choose_leaving(const Tableau& t, int long_row) {
  Candidate best;
  t.team.each(t.m, [&](int row) {
    const double violation = t.violation(row);
    if (long_row < 0 ? !(violation > t.primal_tol) : row != long_row) return;
    best = better(best, candidate(t, row, violation * violation / t.row_weight[row], t.basic));
  });
  best = t.team.best(best);
  if (!best.found()) return {};
  const int row = best.slot;
  return {true, row, t.basic_value[row] < t.basic_lower[row], open_row(t, row)};
}
