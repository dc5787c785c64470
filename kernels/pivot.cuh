// The pivot: one basic and one nonbasic variable trade places.
#pragma once
#include "tableau.cuh"

enum class Phase { INSTALL, DUAL, PRIMAL };

template <class T>
STEP void swap_slots(Words<T> by_slot, int one, int other) {
  const T kept = by_slot[one];
  by_slot[one] = by_slot[other];
  by_slot[other] = kept;
}

// Moves the new pivot row and the old pivot column out of the tableau, and leaves zeros there,
// so that the rank-1 update has no special entries.
STEP void lift_pivot_lines(const Tableau& t, int row, int column, double inverse) {
  t.team.each(t.n, [&](int j) {
    t.pivot_row[j] = j == column ? inverse : t.at(row, j) * -inverse;
    if (j != column) t.at(row, j) = 0.0;
  });
  t.team.each(t.m, [&](int i) {
    t.pivot_column[i] = i == row ? 1.0 : t.at(i, column);
    t.at(i, column) = 0.0;
    if (i == row) swap_slots(t.variable, column, t.n + row);
  });
}

// The next BATCH entries of a line. The compiler may not move a load above a store that could alias
// it, so all the loads come first here, and wait for memory together.
template <int BATCH>
STEP void add_batch(Cursor& entry, double factor, Cursor& other, double& squares) {
  double sums[BATCH];
  Cursor ahead = entry;
#pragma unroll
  for (int b = 0; b < BATCH; ++b) sums[b] = fma(factor, other.next(), ahead.next());
#pragma unroll
  for (int b = 0; b < BATCH; ++b) {
    entry.next() = sums[b];
    squares = fma(sums[b], sums[b], squares);
  }
}

// line += factor * other. Returns this thread's part of the new squared length.
STEP double add_to_line(const Line& line, double factor, Vector other) {
  constexpr int BATCH = 4;  // more would spill, where addresses have 64 bits
  Cursor entry = line.cursor(), other_entry = line.cursor_along(other);
  double squares = 0;
  int left = line.count;
#pragma unroll 1
  for (; left >= BATCH; left -= BATCH) add_batch<BATCH>(entry, factor, other_entry, squares);
#pragma unroll 1
  for (; left > 0; --left) add_batch<1>(entry, factor, other_entry, squares);
  return squares;
}

// entries += pivot column * pivot row, along the lines that the phase prices, which are weighed
// on the way.
template <Phase phase>
STEP void rank_one_update(const Tableau& t) {
  constexpr bool by_row = phase == Phase::DUAL;
  const Vector factors = by_row ? t.pivot_column : t.pivot_row;
  const Vector other = by_row ? t.pivot_row : t.pivot_column;
  const Vector weight = by_row ? t.row_weight : t.column_weight;
  const Lines lines = by_row ? t.rows : t.columns;
  t.team.sync();  // the pivot lines are complete
  lines.each(t.team, [&](const Line& line) {
    const double factor = factors[line.index];
    const bool changes = magnitude(factor) != 0;
    double squares = changes ? add_to_line(line, factor, other) : 0.0;
    if constexpr (phase != Phase::INSTALL) {
      squares = line.sum(squares);
      if (line.leads && changes) weight[line.index] = 1 + squares;
    }
  });
}

// A pivot of the entries alone, before there are values or costs.
STEP void exchange(const Tableau& t, int row, int column) {
  const double inverse = 1 / t.at(row, column);
  t.team.sync();  // every thread has read the pivot
  lift_pivot_lines(t, row, column, inverse);
  rank_one_update<Phase::INSTALL>(t);
}

// Moves the basic variables along with a step of the entering one.
STEP void move(Tableau& t, int column, double step) {
  t.team.sync();  // every thread has made its choice from the old values
  t.team.each(t.m, [&](int i) { t.basic_value[i] = fma(step, t.at(i, column), t.basic_value[i]); });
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

// The leaving variable comes to rest on `bound`. `working_cost` is the entering variable's.
template <Phase phase>
STEP void pivot(Tableau& t, int row, int column, double step, double bound, double working_cost) {
  const double inverse = 1 / t.at(row, column), reduced_cost = t.reduced_cost[column];
  move(t, column, step);
  lift_pivot_lines(t, row, column, inverse);
  update_costs(t, t.reduced_cost, column, reduced_cost, inverse);
  if (phase == Phase::DUAL) update_costs(t, t.working_cost, column, working_cost, inverse);
  if (t.team.owns(row)) {  // the thread that has just moved this row
    t.basic_value[row] = t.nonbasic_value[column] + step;
    t.nonbasic_value[column] = bound;
    swap_slots(t.lower, column, t.n + row);
    swap_slots(t.upper, column, t.n + row);
  }
  rank_one_update<phase>(t);
}
