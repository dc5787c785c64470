// From a starting basis to the first iteration: its costs, bounds and values.
#pragma once
#include "pivot.cuh"

// Of every slot. Returns the largest of this thread's basic ones.
STEP double scale_costs(const Tableau& t, const Member& member) {
  double largest = 0;
  t.team.each(t.n + t.m, [&](int slot) {
    const int variable = t.variable[slot];
    const double cost = member.cost(variable) * t.scale[variable];
    t.cost[slot] = cost;
    if (slot >= t.n) largest = larger(largest, cost);
  });
  return largest;
}

STEP void load_costs(Tableau& t, const Member& member) {
  const double largest_basic_cost = t.team.largest(scale_costs(t, member));
  t.dual_tol = t.controls.harris_tol * largest_basic_cost;
  if (largest_basic_cost != 0) price_basic_costs(t);
}

STEP void load_bounds(Tableau& t, GivenBounds given) {
  t.team.each(t.n + t.m, [&](int slot) {
    const int variable = t.variable[slot];
    t.lower[slot] = given.lower[variable] * reciprocal(t.scale[variable]);
    t.upper[slot] = given.upper[variable] * reciprocal(t.scale[variable]);
  });
  t.primal_tol = 0.0;
  t.team.sync();  // the vectors that held `given` are free again
}

STEP double far_bound(const Tableau& t, int slot) {
  return FAR_BOUND * reciprocal(t.scale[t.variable[slot]]);
}

STEP bool is_near(const Tableau& t, int column, double bound) {
  return fabs(bound) < far_bound(t, column);
}

// On the bound that the status names, else on the one nearer zero; but on a far one only if the
// reduced cost holds it there.
STEP void place_nonbasic(const Tableau& t, const Member& member) {
  t.team.each(t.n, [&](int j) {
    const int status = member.start ? member.start[t.nonbasic[j]] : BASIC;
    const double lower = t.nonbasic_lower[j], upper = t.nonbasic_upper[j];
    const double nearer = fabs(lower) <= fabs(upper) ? lower : upper;
    double value = is_near(t, j, nearer) && status != AT_ZERO ? nearer : clip(0.0, lower, upper);
    if (status == AT_LOWER || status == AT_UPPER) {
      const double bound = status == AT_LOWER ? lower : upper;
      const double pressure = status == AT_LOWER ? t.reduced_cost[j] : -t.reduced_cost[j];
      if (is_near(t, j, bound) || (is_finite(bound) && pressure > t.dual_tol)) value = bound;
    }
    t.nonbasic_value[j] = value;
  });
}

STEP void compute_values(Tableau& t) {
  double largest = 0;
  t.team.each(t.n, [&](int j) { largest = larger(largest, t.nonbasic_value[j]); });
  t.team.sync();  // the nonbasic values are in place
  t.rows.each(t.team, [&](const Slice& row) {
    const double value = row_times(t, row, t.nonbasic_value);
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

// The pivot count at which the tableau is next rebuilt from the data: ever less often, as a restart
// loses the costs of phase 1. The counts are those of repair/steps.py.
STEP int next_pause(const Tableau& t, const Member& member) {
  long long pause = member.launch.interval;
#pragma unroll 1
  for (long long step = pause; pause <= t.nit; step += step / 2) pause += step;
  return pause < member.budget() ? int(pause) : member.budget();
}

// Given the scaled entries of the starting basis.
STEP void start(Tableau& t, const Member& member) {
  t.budget = next_pause(t, member);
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
