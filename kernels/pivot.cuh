// The pivot: one basic and one nonbasic variable trade places.
#pragma once
#include ENTRY_STEPS  // dense.cuh or low_rank.cuh

// Moves the basic variables along with a step of the entering one.
STEP void move(Tableau& t, int column, double step) {
  t.team.sync();  // every thread has made its choice from the old values
  t.team.each(t.m, [&](int i) {
    t.basic_value[i] = fma(step, column_entry(t, i, column), t.basic_value[i]);
  });
  t.primal_tol = larger(t.primal_tol, t.controls.harris_tol * step);
}

// The entering variable reaches its own other bound first, and stays nonbasic.
STEP void flip(Tableau& t, int column, double step, double bound) {
  move(t, column, step);
  if (t.team.owns(column)) t.nonbasic_value[column] = bound;
}

STEP void update_costs(Tableau& t, Vector costs, int column, double entering_cost, double inverse) {
  t.team.each(t.n, [&](int j) {
    costs[j] = fma(entering_cost, t.pivot_row[j], j == column ? 0.0 : costs[j]);
  });
  const double size = larger(entering_cost, entering_cost * inverse);
  t.dual_tol = larger(t.dual_tol, t.controls.harris_tol * size);
}

struct Pivot {
  int row, column;
  double entry;
  double weight;  // of the edge that pricing chose
};

// The leaving variable comes to rest on `bound`. `working_cost` is the entering variable's.
template <Phase phase>
STEP void pivot(Tableau& t, Pivot chosen, double step, double bound, double working_cost) {
  const int row = chosen.row, column = chosen.column;
  const double inverse = 1 / chosen.entry, reduced_cost = t.reduced_cost[column];
  open_other_slice<phase>(t, row, column);
  move(t, column, step);
  lift_pivot_slices(t, row, column, inverse);
  update_costs(t, t.reduced_cost, column, reduced_cost, inverse);
  if (phase == Phase::DUAL) update_costs(t, t.working_cost, column, working_cost, inverse);
  if (t.team.owns(row)) {  // the thread that has just moved this row
    t.basic_value[row] = t.nonbasic_value[column] + step;
    t.nonbasic_value[column] = bound;
    swap_slots(t.lower, column, t.n + row);
    swap_slots(t.upper, column, t.n + row);
  }
  update_entries<phase>(t, row, column, inverse, chosen.weight);
}
