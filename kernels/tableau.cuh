// One member's condensed tableau: basic values = entries * nonbasic values, for the scaled data.
#pragma once
#include "workspace.cuh"

struct Tableau {
  Team& team;
  const Controls& controls;
  const int m, n, stride;
  const Vector entries;
  const Lines rows, columns;

  // By slot: the n columns, then the m rows.
  const Indices variable;
  const Vector value, lower, upper, cost;
  const Vector weight;      // squared length of each edge, for the lines that the phase prices
  const Vector pivot_line;  // the pivot row, then the pivot column
  const Vector unit;        // by variable
  static_assert(VECTORS == 8);

  // The same, by column and by row.
  const Indices nonbasic = variable, basic = variable.from(n);
  const Vector nonbasic_value = value, basic_value = value.from(n);
  const Vector nonbasic_lower = lower, basic_lower = lower.from(n);
  const Vector nonbasic_upper = upper, basic_upper = upper.from(n);
  const Vector reduced_cost = cost, basic_cost = cost.from(n);
  const Vector column_weight = weight, row_weight = weight.from(n);
  const Vector pivot_row = pivot_line, pivot_column = pivot_line.from(n);
  // Reduced costs made dual feasible. They steer the dual simplex, which weighs no columns.
  const Vector working_cost = column_weight;

  // Every thread holds the same copy of these.
  double primal_tol = 0, dual_tol = 0;  // both grow with the largest magnitude that has entered
  int status = OPTIMAL;
  int witness = 0;  // ±(slot + 1), or 0
  int nit = 0, budget = 0;
  int forgiven = 0;       // how often limits have been moved
  int stall = 0;          // degenerate pivots in a row
  int perturbations = 0;  // how many are left

  STEP Tableau(Team& team, const Launch& launch, Workspace workspace)
      : team(team),
        controls(launch.controls),
        m(launch.m),
        n(launch.n),
        stride(launch.stride),
        entries{workspace.entries, 0},
        rows{entries, m, n, stride, 1, launch.row_split},
        columns{entries, n, m, 1, stride, launch.column_split},
        variable{workspace.vectors, 0},
        value{workspace.vectors, n + m},
        lower(value.from(n + m)),
        upper(lower.from(n + m)),
        cost(upper.from(n + m)),
        weight(cost.from(n + m)),
        pivot_line(weight.from(n + m)),
        unit(pivot_line.from(n + m)) {}

  STEP double& at(int row, int column) const { return entries[row * stride + column]; }
  STEP bool can_rise(int column) const { return nonbasic_value[column] < nonbasic_upper[column]; }
  STEP bool can_fall(int column) const { return nonbasic_value[column] > nonbasic_lower[column]; }

  STEP bool can_move(int column, bool up) const { return up ? can_rise(column) : can_fall(column); }

  STEP double violation(int row) const {
    const double below = basic_lower[row] - basic_value[row];
    const double above = basic_value[row] - basic_upper[row];
    return below > above ? below : above;
  }

  STEP bool infeasible() const {
    bool found = false;
    team.each(m, [&](int row) { found |= violation(row) > primal_tol; });
    return team.any(found);
  }
};
