// Harris's ratio test: of the candidates that block first, within a tolerance, the largest.
#pragma once
#include "reduced_cost.cuh"

struct Blocking {
  bool found;
  int slot;
  double gap;    // that the chosen candidate had left
  double max_step;  // longest step that keeps every candidate within the tolerance
};

// How fast a slot nears its bound, and how far that is.
struct Approach {
  bool blocks;
  double rate, gap;
};

template <class Measure>
STEP Blocking harris(const Tableau& t, int count, double tol, Indices variables, Measure measure) {
  double max_step = infinity();
  t.team.each(count, [&](int slot) {
    const Approach a = measure(slot);
    // A candidate that has used its tolerance up already gets no more.
    if (a.blocks) max_step = smaller(max_step, positive_part(a.gap + tol) / a.rate);
  });
  max_step = TIE_WIDTH * t.team.smallest(max_step);

  Candidate best;
  t.team.each(count, [&](int slot) {
    const Approach a = measure(slot);
    const bool ties = a.blocks && a.gap <= max_step * a.rate;
    if (ties) best = better(best, candidate(t, slot, a.rate, variables));
  });
  best = t.team.best(best);
  return {best.found(), best.slot, positive_part(measure(best.slot).gap), max_step};
}

STEP Blocking primal_ratio_test(const Tableau& t, const Priced& entering) {
  const double least = t.controls.pivot_tol * sqrt(entering.weight);
  return harris(t, t.m, t.primal_tol, t.basic, [&](int row) {
    const double entry = column_entry(t, row, entering.slot), value = t.basic_value[row];
    const bool rises = (entry > 0) == entering.rises;
    const double gap = rises ? t.basic_upper[row] - value : value - t.basic_lower[row];
    return Approach{fabs(entry) > least && gap < infinity(), fabs(entry), gap};
  });
}

// The leaving variable's row of the tableau.
struct PivotRow {
  int slot;
  bool rises;
  double least;  // no smaller entry may be a pivot
};

STEP PivotRow pivot_row_of(const Tableau& t, const Priced& leaving) {
  return {leaving.slot, leaving.rises, t.controls.pivot_tol * sqrt(leaving.weight)};
}

STEP Approach dual_approach(const Tableau& t, const PivotRow& leaving, int column) {
  const double entry = row_entry(t, leaving.slot, column), cost = t.working_cost[column];
  const bool rises = (entry > 0) == leaving.rises;
  const bool blocks = fabs(entry) > leaving.least && t.can_move(column, rises);
  return {blocks, fabs(entry), rises ? cost : -cost};
}

// The short step, which ends at the first breakpoint.
STEP Blocking dual_ratio_test(const Tableau& t, const PivotRow& leaving) {
  return harris(t, t.n, t.dual_tol, t.nonbasic,
                [&](int column) { return dual_approach(t, leaving, column); });
}
