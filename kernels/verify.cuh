// The proofs behind statuses 0, 2 and 3, as in verify.py, against the caller's unscaled data.
//
// Each residual is measured against the size of the terms that were summed to get it, so no choice
// of units changes a verdict. Every test is written so that NaN fails it.
#pragma once
#include "extract.cuh"

struct Verdict {
  int status;  // the claim's, or NUMERICAL_TROUBLE where its proof fails
  double fun;
  Vector row_activity, reduced_costs;
};

// The matrix, or its transpose, times a vector; and the size of the terms of each sum.
struct Product {
  Vector value, size;
};

STEP void multiply(const Tableau& t, const Lines& lines, Vector vector, Product product) {
  lines.each(t.team, [&](const Line& line) {
    double value = 0, size = 0;
    line.each([&](int k, double entry) {
      value = fma(entry, vector[k], value);
      size = fma(fabs(entry), fabs(vector[k]), size);
    });
    value = line.sum(value);
    size = line.sum(size);
    if (line.leads) {
      product.value[line.index] = value;
      product.size[line.index] = size;
    }
  });
}

STEP bool within(double value, double slack, Bounds b) {
  return value >= b.lower - slack && value <= b.upper + slack && is_finite(value + slack);
}

// Of a point and its bounds, or of a ray and their cone.
STEP bool keeps_bounds(const Tableau& t, GivenBounds given, Vector x, Product activity, double tol,
                       bool is_ray) {
  bool kept = true;
  t.team.each(t.n + t.m, [&](int variable) {
    const Bounds bounds = is_ray ? cone(given[variable]) : given[variable];
    const int row = variable - t.n;
    kept &= row < 0 ? within(x[variable], 0.0, bounds)
                    : within(activity.value[row], tol * activity.size[row], bounds);
  });
  return t.team.all(kept);
}

// A reduced cost may only press x against a bound that it is on; the rest must vanish.
STEP bool stationary(const Tableau& t, const Member& member, GivenBounds given, Vector x,
                     Product priced, Vector reduced_costs) {
  bool holds = true;
  t.team.each(t.n, [&](int j) {
    const double cost = member.cost(j), residual = cost - priced.value[j];
    const double slack = t.controls.verify_tol * (fabs(cost) + priced.size[j]);
    const bool pressed = x[j] == (residual > 0 ? given.lower[j] : given.upper[j]);
    holds &= (pressed || fabs(residual) <= slack) && is_finite(slack);
    reduced_costs[j] = pressed ? residual : 0.0;
  });
  return t.team.all(holds);
}

// A sum over the team, with the size of its terms.
struct Total {
  double value = 0, size = 0;

  STEP void add(double term) {
    value += term;
    size += fabs(term);
  }

  STEP Total over(Team& team) const {
    const double sum = team.sum(value);
    return {sum, team.sum(size)};
  }
};

STEP Total objective(const Tableau& t, const Member& member, Vector x) {
  Total total;
  t.team.each(t.n, [&](int j) { total.add(member.cost(j) * x[j]); });
  return total.over(t.team);
}

// Each priced row is on the bound that its dual names, the duals do not magnify rounding errors too
// much, and the two objectives agree.
STEP bool no_gap(const Tableau& t, GivenBounds given, const Claim& claim, Product activity,
                 Vector reduced_costs, Total primal) {
  const double tol = t.controls.verify_tol;
  bool holds = true;
  double leverage = 0;
  Total dual;
  t.team.each(t.m, [&](int i) {
    const Bounds bounds = given[t.n + i];
    const double y = claim.duals[i], value = activity.value[i];
    const double bound = y > 0 ? bounds.lower : y < 0 ? bounds.upper : value;
    holds &= fabs(value - bound) <= tol * activity.size[i];
    leverage += fabs(y) * activity.size[i];
    dual.add(y * bound);
  });
  leverage = t.team.sum(leverage);
  holds &= primal.size == 0 || t.controls.wariness * leverage <= primal.size;
  t.team.each(t.n, [&](int j) { dual.add(reduced_costs[j] * claim.x[j]); });
  dual = dual.over(t.team);
  const double allowed = tol * primal.size + GAP_ROUNDOFF * dual.size;
  return t.team.all(holds) && fabs(dual.value - primal.value) <= allowed && is_finite(allowed);
}

// Farkas: ray·r - (A'ray)·x is zero wherever r = A x, yet positive all over the bounds.
STEP bool separates(const Tableau& t, GivenBounds given, Vector ray, Product combined) {
  Total least;
  t.team.each(t.n + t.m, [&](int variable) {
    const int row = variable - t.n;
    const double weight = row < 0 ? -combined.value[variable] : ray[row];
    const double size = row < 0 ? combined.size[variable] : fabs(weight);
    const Bounds bounds = given[variable];
    const double bound = weight > 0 ? bounds.lower : bounds.upper;
    if (fabs(weight) <= (is_finite(bound) ? SUM_ROUNDOFF : t.controls.ray_tol) * size) {
      const double reach = larger(is_finite(bounds.lower) ? fabs(bounds.lower) : 0.0,
                                  is_finite(bounds.upper) ? bounds.upper : 0.0);
      least.size += size * (t.controls.doubt * reach);
    } else {
      least.value += weight * bound;
      least.size += size * (RAY_MARGIN * fabs(bound));
    }
  });
  least = least.over(t.team);
  return least.value > least.size;
}

// The ray never meets a bound, and the cost falls along it.
STEP bool recedes(const Tableau& t, const Member& member, GivenBounds given, Vector ray) {
  const Product activity{t.row_weight, t.basic_cost};  // beside the point's, which is an answer
  multiply(t, t.rows, ray, activity);
  if (!keeps_bounds(t, given, ray, activity, t.controls.ray_tol, true)) return false;
  const Total slope = objective(t, member, ray);
  return slope.value < -2 * RAY_MARGIN * slope.size;
}

// Overwrites the tableau, and every vector but those of the claim and the bounds.
STEP Verdict verify(const Tableau& t, const Member& member, GivenBounds given, const Claim& claim) {
  const Product activity{t.basic_value, t.unit.from(t.n)}, priced{t.nonbasic_value, t.unit};
  Verdict verdict{claim.status, 0.0, activity.value, t.reduced_cost};
  t.team.sync();  // the claim is complete, and the tableau is needed no longer
  if (claim.status == ITERATION_LIMIT) return verdict;
  load_matrix(t, member);

  bool proved = true;
  if (claim.status != UNBOUNDED) multiply(t, t.columns, claim.duals, priced);
  if (claim.status != INFEASIBLE) {
    multiply(t, t.rows, claim.x, activity);
    proved = keeps_bounds(t, given, claim.x, activity, t.controls.verify_tol, false);
  }
  if (claim.status == OPTIMAL) {
    const Total primal = objective(t, member, claim.x);
    verdict.fun = primal.value;
    proved = proved && stationary(t, member, given, claim.x, priced, verdict.reduced_costs) &&
             no_gap(t, given, claim, activity, verdict.reduced_costs, primal);
  } else if (claim.status == INFEASIBLE) {
    proved = separates(t, given, claim.duals, priced);
  } else {
    proved = proved && recedes(t, member, given, claim.primal_ray);
  }
  if (!proved) verdict.status = NUMERICAL_TROUBLE;
  return verdict;
}
