// What ends a stall: perturbation while any is left, then Bland's rule, which cannot cycle.
#pragma once
#include "tableau.cuh"

// Slots compete by merit or, while the member is still stalled, by lowest variable.
STEP Candidate candidate(const Tableau& t, int slot, double merit, Indices variables) {
  return {t.stall >= STALL_LIMIT ? MAX_VARIABLES - variables[slot] : magnitude(merit), slot};
}

STEP void count_stall(Tableau& t, bool degenerate) { t.stall = degenerate ? t.stall + 1 : 0; }

STEP bool perturbation_due(Tableau& t) {
  if (t.stall < STALL_LIMIT || t.perturbations <= 0) return false;
  --t.perturbations;
  t.stall = 0;
  return true;
}

// Calls `apply(slot, shift)` for each of `count` slots whose gap is a tie.
template <class Gap, class Apply>
STEP void shift_ties(const Tableau& t, int count, double tol, Gap gap, Apply apply) {
  double smallest = infinity();
  t.team.each(count, [&](int slot) {
    if (gap(slot) > tol) smallest = smaller(smallest, gap(slot));
  });
  smallest = t.team.smallest(smallest);
  if (!is_finite(smallest)) smallest = 1.0;
  const double size = larger(PERTURB_OVER_TOL * tol, PERTURB_OF_GAP * smallest);
  t.team.each(count, [&](int slot) {
    if (gap(slot) <= tol) {
      const double turns = JITTER * sqrt(slot + 2.0 + t.nit);
      apply(slot, size * (1 + (turns - floor(turns))));
    }
  });
}

// Moves basic variables off their bounds. Computing the values afresh undoes it.
STEP void perturb_values(Tableau& t) {
  if (!perturbation_due(t)) return;
  const auto gap = [&](int row) { return -t.violation(row); };
  shift_ties(t, t.m, t.primal_tol, gap, [&](int row, double shift) {
    const double value = t.basic_value[row], lower = t.basic_lower[row], upper = t.basic_upper[row];
    shift = smaller(shift, (upper - lower) / 2);
    t.basic_value[row] = value - lower < upper - value ? lower + shift : upper - shift;
  });
}

// Moves working costs off zero. The primal simplex, on the true costs, undoes it.
STEP void perturb_costs(Tableau& t) {
  if (!perturbation_due(t)) return;
  const auto side = [&](int column) { return double(t.can_rise(column) - t.can_fall(column)); };
  const auto gap = [&](int column) { return side(column) * t.working_cost[column]; };
  shift_ties(t, t.n, t.dual_tol, gap,
             [&](int column, double shift) { t.working_cost[column] = side(column) * shift; });
}
