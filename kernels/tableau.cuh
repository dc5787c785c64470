// One member's condensed tableau: basic values = entries * nonbasic values, for the scaled data.
#pragma once
#include "updates.cuh"

enum class Phase { INSTALL, DUAL, PRIMAL };
constexpr bool BY_ROW = true, BY_COLUMN = false;

template <class BySlot>
STEP void swap_slots(BySlot by_slot, int one, int other) {
  const auto kept = by_slot[one];
  by_slot[one] = by_slot[other];
  by_slot[other] = kept;
}

struct Tableau {
  Team& team;
  const Controls& controls;
  const int m, n, stride;
  const Vector entries;
  const Slices rows, columns;

  // By slot: the n columns, then the m rows.
  const Indices variable;
  const Vector value, lower, upper, cost;
  const Vector weight;      // squared length of each edge, for the slices that the phase prices
  const Vector pivot_slices;  // the pivot row, then the pivot column
  const Vector spare;       // the words that hold `variable`, once the basis has been written
#if LOW_RANK
  const Powers<1> scale;  // by variable; the same for every cached basis
  Updates updates;
#else
  const Powers<INTERLEAVE> scale;  // by variable
#endif

  // The same, by column and by row.
  const Indices nonbasic = variable, basic = variable.from(n);
  const Vector nonbasic_value = value, basic_value = value.from(n);
  const Vector nonbasic_lower = lower, basic_lower = lower.from(n);
  const Vector nonbasic_upper = upper, basic_upper = upper.from(n);
  const Vector reduced_cost = cost, basic_cost = cost.from(n);
  const Vector column_weight = weight, row_weight = weight.from(n);
  const Vector pivot_row = pivot_slices, pivot_column = pivot_slices.from(n);
  // Reduced costs made dual feasible. They steer the dual simplex, which weighs no columns.
  const Vector working_cost = column_weight;

  // Every thread holds the same copy of these.
  double primal_tol = 0, dual_tol = 0;  // both grow with the largest magnitude that has entered
  int status = OPTIMAL;
  int ray_index = 0;  // ±(slot + 1), or 0
  int nit = 0, budget = 0;
  int shift_count = 0;       // how often bounds have been moved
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
        variable(Indices::low(workspace.vectors)),
        value{workspace.vectors, VALUES * (n + m)},
        lower{workspace.vectors, LOWER_BOUNDS * (n + m)},
        upper{workspace.vectors, UPPER_BOUNDS * (n + m)},
        cost{workspace.vectors, COSTS * (n + m)},
        weight{workspace.vectors, WEIGHTS * (n + m)},
        pivot_slices{workspace.vectors, PIVOT_SLICES * (n + m)},
        spare{workspace.vectors, HALVES},
#if LOW_RANK
        scale{Halves<1>::high(CachedBasis(launch, 0).vectors())},
        updates{launch, Indices::high(workspace.vectors)} {
  }

  STEP CachedBasis cached() const { return {updates.launch, updates.index}; }
  STEP double at(int row, int column) const { return updates.at(row, column, Along::ROW); }
#else
        scale{Indices::high(workspace.vectors)} {
  }

  STEP double& at(int row, int column) const { return entries[row * stride + column]; }
#endif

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
