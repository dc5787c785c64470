// From data to a starting tableau: scale, install the basis, place the nonbasic variables.
#pragma once
#include "member.cuh"
#include "pivot.cuh"

STEP double binade(double size) { return size > NEGLIGIBLE_LINE ? leading_power(size) : 1.0; }

// Scales by powers of two that bring each row's and column's largest entry into [1, 2).
STEP void equilibrate(const Tableau& t) {
  const Vector row_unit = t.unit.from(t.n);
  t.rows.each(t.team, [&](const Line& row) {
    double largest = 0;
    row.each([&](int, double entry) { largest = larger(largest, entry); });
    largest = row.largest(largest);
    if (row.leads) row_unit[row.index] = binade(largest);
  });
  t.columns.each(t.team, [&](const Line& column) {
    double largest = 0;
    column.each([&](int i, double entry) {
      largest = larger(largest, entry * reciprocal(row_unit[i]));
    });
    const double unit = reciprocal(binade(column.largest(largest)));
    column.each([&](int i, double& entry) { entry = entry * unit * reciprocal(row_unit[i]); });
    if (column.leads) t.unit[column.index] = unit;
  });
}

// Pivots the wanted columns in, one by one. One that finds no sound pivot stays out.
STEP void install_basis(const Tableau& t, const Member& member) {
  t.team.each(t.n + t.m, [&](int slot) { t.variable[slot] = slot; });
  t.team.sync();  // rows and slots are dealt to the threads differently
  if (!member.has_start()) return;
  for (int column = 0;; ++column) {
    // A loop of its own, so that the teams of a warp meet again at their next pivots.
    while (column < t.n && member.start_code(column) != BASIC) ++column;
    if (column == t.n) return;
    Candidate best;
    t.team.each(t.m, [&](int row) {
      const bool open = t.basic[row] >= t.n && member.start_code(t.n + row) != BASIC;
      const double entry = t.at(row, column);
      if (open && fabs(entry) > t.controls.pivot_tol) best = better(best, {magnitude(entry), row});
    });
    best = t.team.best(best);
    if (best.found()) exchange(t, best.slot, column);
  }
}

// The scaled cost of every slot; then the reduced costs.
STEP void load_costs(Tableau& t, const Member& member) {
  double largest_basic_cost = 0;
  t.team.each(t.n + t.m, [&](int slot) {
    const int variable = t.variable[slot];
    const double cost = member.cost(variable) * t.unit[variable];
    t.cost[slot] = cost;
    if (slot >= t.n) largest_basic_cost = larger(largest_basic_cost, cost);
  });
  largest_basic_cost = t.team.largest(largest_basic_cost);
  t.dual_tol = t.controls.harris_tol * largest_basic_cost;
  if (largest_basic_cost == 0) return;
  t.columns.each(t.team, [&](const Line& column) {
    double priced = 0;
    column.each([&](int i, double entry) { priced = fma(entry, t.basic_cost[i], priced); });
    priced = column.sum(priced);
    if (column.leads) t.reduced_cost[column.index] += priced;
  });
}

STEP void load_bounds(Tableau& t, GivenBounds given) {
  t.team.each(t.n + t.m, [&](int slot) {
    const int variable = t.variable[slot];
    t.lower[slot] = given.lower[variable] * reciprocal(t.unit[variable]);
    t.upper[slot] = given.upper[variable] * reciprocal(t.unit[variable]);
  });
  t.primal_tol = 0.0;
  t.team.sync();  // the vectors that held `given` are free again
}

STEP double far_bound(const Tableau& t, int slot) {
  return FAR_BOUND * reciprocal(t.unit[t.variable[slot]]);
}

STEP bool is_near(const Tableau& t, int column, double bound) {
  return fabs(bound) < far_bound(t, column);
}

// On the bound that the code names, else on the one nearer zero; but on a far one only if the
// reduced cost holds it there.
STEP void place_nonbasic(const Tableau& t, const Member& member) {
  t.team.each(t.n, [&](int j) {
    const int code = member.has_start() ? member.start_code(t.nonbasic[j]) : BASIC;
    const double lower = t.nonbasic_lower[j], upper = t.nonbasic_upper[j];
    const double nearer = fabs(lower) <= fabs(upper) ? lower : upper;
    double value = is_near(t, j, nearer) && code != AT_ZERO ? nearer : clip(0.0, lower, upper);
    if (code == AT_LOWER || code == AT_UPPER) {
      const double bound = code == AT_LOWER ? lower : upper;
      const double pressure = code == AT_LOWER ? t.reduced_cost[j] : -t.reduced_cost[j];
      if (is_near(t, j, bound) || (is_finite(bound) && pressure > t.dual_tol)) value = bound;
    }
    t.nonbasic_value[j] = value;
  });
}

STEP void compute_values(Tableau& t) {
  double largest = 0;
  t.team.each(t.n, [&](int j) { largest = larger(largest, t.nonbasic_value[j]); });
  t.team.sync();  // the nonbasic values are in place
  t.rows.each(t.team, [&](const Line& row) {
    double value = 0;
    row.each([&](int j, double entry) { value = fma(entry, t.nonbasic_value[j], value); });
    value = row.sum(value);
    if (row.leads) t.basic_value[row.index] = value;
    largest = larger(largest, value);
  });
  t.primal_tol = larger(t.primal_tol, t.controls.harris_tol * t.team.largest(largest));
}

// For a member that needs the dual simplex: flip what has a near bound, shift the other costs.
STEP void make_dual_feasible(Tableau& t) {
  bool flipped = false;
  t.team.each(t.n, [&](int j) {
    const double d = t.reduced_cost[j];
    const double favoured = d > 0 ? t.nonbasic_lower[j] : t.nonbasic_upper[j];
    if (fabs(d) > t.dual_tol && is_near(t, j, favoured)) {
      flipped |= t.nonbasic_value[j] != favoured;
      t.nonbasic_value[j] = favoured;
    }
    const bool free = t.can_rise(j) && t.can_fall(j);
    t.working_cost[j] = free ? 0.0 : t.can_move(j, d < 0) ? -COST_SHIFT * d : d;
  });
  if (t.team.any(flipped)) compute_values(t);
}

// Given the scaled entries of the starting basis.
STEP void start(Tableau& t, const Member& member) {
  t.budget = *member.own(member.launch.budget);
  t.perturbations = int(t.controls.perturbations);
  load_costs(t, member);
}

// Gives a basis its bounds and values, ready for the first iteration.
STEP void take_bounds(Tableau& t, const Member& member, GivenBounds given) {
  load_bounds(t, given);
  place_nonbasic(t, member);
  compute_values(t);
  if (t.infeasible()) make_dual_feasible(t);
}
