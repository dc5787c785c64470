// The two phases: the dual simplex reaches a feasible basis, the primal an optimal one.
#pragma once
#include "allowance.cuh"
#include "long_step.cuh"

// Ends a member whose priced edge nothing blocks, or whose budget is spent. Every iteration that
// goes on is counted, so not even a tableau of NaN can keep a team for ever.
STEP bool decide(Tableau& t, int slot, bool rises, bool blocked, int ray) {
  if (!blocked) {
    t.status = ray;
    t.ray_index = rises ? slot + 1 : -(slot + 1);
    return false;
  }
  if (t.nit >= t.budget) {
    t.status = ITERATION_LIMIT;
    return false;
  }
  ++t.nit;
  return true;
}

// Both return whether to go on. A long step takes two calls, which spares registers: the first
// flips, and names its row in `long_row`; the second pivots there.
STEP bool dual_iteration(Tableau& t, int& long_row) {
  perturb_costs(t);
  const Priced leaving = choose_leaving(t, long_row);
  if (!leaving.found) return false;
  const int row = leaving.slot;
  const PivotRow pivot_row = pivot_row_of(t, leaving);
  const Blocking entering = dual_ratio_test(t, pivot_row);
  const bool may_flip = long_row < 0 && t.nit < t.budget;
  long_row = -1;
  if (!entering.found) {  // a path of its own, on which the pivot's registers are free
    return shift_bounds(t, leaving) || decide(t, t.n + row, leaving.rises, false, INFEASIBLE);
  }
  if (may_flip && overshoots(t, pivot_row, entering.slot)) {
    lengthen_step(t, pivot_row, entering.slot);
    long_row = row;
    return true;
  }
  if (!decide(t, t.n + row, leaving.rises, true, INFEASIBLE)) return false;

  const int column = entering.slot;
  const double bound = leaving.rises ? t.basic_lower[row] : t.basic_upper[row];
  const double entry = row_entry(t, row, column), step = (bound - t.basic_value[row]) / entry;
  // A free variable that enters never leaves, so its pivot is progress.
  count_stall(t, entering.gap <= t.dual_tol && !(t.can_rise(column) && t.can_fall(column)));
  const double working_cost = entering.gap > 0 ? t.working_cost[column] : 0.0;
  pivot<Phase::DUAL>(t, {row, column, entry, leaving.weight}, step, bound, working_cost);
  return true;
}

STEP bool primal_iteration(Tableau& t) {
  perturb_values(t);
  const Priced entering = choose_entering(t);
  if (!entering.found) return false;
  const Blocking leaving = primal_ratio_test(t, entering);
  const int row = leaving.slot, column = entering.slot;
  const double own_bound = entering.rises ? t.nonbasic_upper[column] : t.nonbasic_lower[column];
  const double own_step = own_bound - t.nonbasic_value[column];
  const bool flips = is_finite(own_step) && fabs(own_step) <= leaving.max_step;
  if (!decide(t, column, entering.rises, leaving.found || flips, UNBOUNDED)) return false;

  if (flips) {
    count_stall(t, false);
    flip(t, column, own_step, own_bound);
    return true;
  }
  const double entry = column_entry(t, row, column);
  const double lower = t.basic_lower[row], upper = t.basic_upper[row];
  const double step = (entering.rises ? leaving.gap : -leaving.gap) / fabs(entry);
  // A fixed variable that leaves never returns, so its pivot is progress.
  count_stall(t, leaving.gap <= t.primal_tol && lower < upper);
  const double bound = (entry > 0) == entering.rises ? upper : lower;
  pivot<Phase::PRIMAL>(t, {row, column, entry, entering.weight}, step, bound, 0.0);
  return true;
}

STEP void simplex(Tableau& t) {
  if (t.infeasible()) {
    weigh_rows(t);
    for (int long_row = -1; dual_iteration(t, long_row);) {
    }
  }
  if (t.status == OPTIMAL && improvable(t)) {
    const int unperturbed = t.perturbations;
    t.stall = 0;
    weigh_columns(t);
    while (primal_iteration(t)) {
    }
    if (t.perturbations < unperturbed) compute_values(t);
  }
}
