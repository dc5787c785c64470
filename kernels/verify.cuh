// The proofs behind statuses 0, 2 and 3, as in numerics/verify.py, against the caller's unscaled
// data. Every test is written so that NaN fails it.
#pragma once
#include "rays.cuh"

struct Verdict {
  int status;  // the claim's, or NUMERICAL_TROUBLE where its proof fails
  double fun;
  Vector row_activity, reduced_costs;
  bool sensitive = false;
};

// How far each sum of a product may be from where it should be.
struct Slack {
  double tol, share, largest_factor;
  bool hides_nothing;

  STEP double of(double size, double norm) const {
    const double most_noise = size <= tol ? tol : VALUE_NOISE;
    return fma(share, size, smaller(VALUE_NOISE * norm * largest_factor, most_noise));
  }
};

STEP Slack slack_for(const Tableau& t, double size, double scale, double floor, double factor) {
  const Controls& c = t.controls;
  const double share = smaller(fma(VALUE_NOISE, scale, c.tol) / size, c.verify_tol);
  const bool hides_nothing = HALF_ULP * size <= VISIBLE * larger(scale, floor);
  return {c.verify_tol, share + SUM_ROUNDOFF, factor, hides_nothing};
}

STEP bool keeps_bounds(const Tableau& t, GivenBounds given, Vector x, Product rows, Slack slack) {
  bool kept = slack.hides_nothing;
  t.team.each(t.n + t.m, [&](int variable) {
    const int i = variable - t.n;
    kept &= i < 0 ? within(x[variable], 0.0, given[variable])
                  : within(rows.value[i], slack.of(rows.size[i], rows.norm[i]), given[variable]);
  });
  return t.team.all(kept);
}

// A warm start can leave a variable there, and its size rounds the others' digits away.
STEP bool on_needless_far_bound(double value, Bounds b) {
  const double size = fabs(value), bound = fabs(value > 0 ? b.upper : b.lower);
  return size >= FAR_BOUND && 2 * size >= bound && b.lower <= 0 && b.upper >= 0;
}

// What one thread has found out about the duals.
struct DualProof {
  bool holds = true, adrift = false, cancels = false;
  Total objective;
  double leverage = 0;  // the size of the terms that the duals price
};

// A reduced cost may only press x against a bound that it is on; the rest must vanish.
STEP void check_columns(const Tableau& t, Vector costs, GivenBounds given, const Claim& claim,
                        Product priced, double cost, DualProof& proof) {
  const Vector x = claim.x;
  const double in_use = largest_of(t, t.n, [&](int j) { return x[j] != 0 ? costs[j] : 0.0; });
  const double size = largest_in(t, t.n, priced.size), dual = largest_in(t, t.m, claim.duals);
  const Slack slack = slack_for(t, size, in_use, smaller(cost, 1.0), dual);
  proof.holds &= slack.hides_nothing;
  proof.cancels = largest_in(t, t.n, priced.value) < t.controls.cancelling * size;
  t.team.each(t.n, [&](int j) {
    const double c = costs[j], residual = c - priced.value[j];
    const double allowed = slack.of(fabs(c) + priced.size[j], priced.norm[j]);
    const bool pressed = x[j] == (residual > 0 ? given.lower[j] : given.upper[j]);
    proof.holds &= (pressed || fabs(residual) <= allowed) && is_finite(allowed);
    proof.adrift |= fabs(residual) <= allowed && on_needless_far_bound(x[j], given[j]);
    t.reduced_cost[j] = pressed ? residual : 0.0;  // in the place of its norm
    proof.objective.add(t.reduced_cost[j] * x[j]);
  });
}

// Each priced row is on the bound that its dual names.
STEP void check_rows(const Tableau& t, GivenBounds given, Vector duals, Product rows, Slack slack,
                     DualProof& proof) {
  t.team.each(t.m, [&](int i) {
    const Bounds bounds = given[t.n + i];
    const double y = duals[i], value = rows.value[i];
    const double bound = y > 0 ? bounds.lower : y < 0 ? bounds.upper : value;
    proof.holds &= fabs(value - bound) <= slack.of(rows.size[i], rows.norm[i]);
    proof.adrift |= y == 0 && on_needless_far_bound(value, bounds);
    proof.leverage += fabs(y) * rows.size[i];
    proof.objective.add(y * bound);
  });
}

// The objectives agree, not merely as huge terms cancel, and rounding x moves them by little.
// `floor` is the scale of an objective of zero.
STEP bool no_gap(const Tableau& t, Total primal, DualProof proof, double floor) {
  const double tol = t.controls.verify_tol;
  const double share = t.team.any(proof.adrift) ? smaller(tol, BLUR) : BLUR;
  const double blur = HALF_ULP * (t.team.sum(proof.leverage) + primal.size);
  const Total dual = proof.objective.over(t.team);
  const double allowed = tol * (primal.size + floor) + GAP_ROUNDOFF * dual.size;
  return t.team.all(proof.holds) && fabs(dual.value - primal.value) <= allowed &&
         is_finite(allowed) && dual.size <= CANCELLATION * (primal.size + floor) &&
         blur <= share * (dual.size + floor);
}

// Overwrites the tableau, and every vector but those of the claim and the bounds.
STEP Verdict verify(const Tableau& t, const Member& member, GivenBounds given, const Claim& claim) {
  const Product rows{t.basic_value, t.spare.from(t.n), t.basic_cost};
  const Product priced{t.nonbasic_value, t.spare, t.reduced_cost};
  Verdict verdict{claim.status, 0.0, rows.value, t.reduced_cost};
  t.team.sync();  // the claim is complete, and the tableau is needed no longer
  if (claim.status == ITERATION_LIMIT) return verdict;
  load_given_matrix(t, member);
  const Vector costs = claim.status == UNBOUNDED ? priced.value : claim.primal_ray;  // idle
  t.team.each(t.n, [&](int j) { costs[j] = member.cost(j); });

  bool proved;
  if (claim.status != UNBOUNDED) multiply<BY_COLUMN>(t, claim.duals, priced);
  if (claim.status == INFEASIBLE) {
    const Separation separation = farkas_check(t, given, claim, priced);
    proved = separation.proved;
    verdict.sensitive = separation.thin;
  } else {
    multiply<BY_ROW>(t, claim.x, rows);
    const double size = largest_in(t, t.m, rows.size), scale = largest_in(t, t.m, rows.value);
    const Slack slack = slack_for(t, size, scale, 1.0, largest_in(t, t.n, claim.x));
    proved = keeps_bounds(t, given, claim.x, rows, slack);
    if (claim.status == UNBOUNDED) {
      proved = proved && ray_check(t, costs, given, claim);
    } else {
      DualProof proof;
      const double cost = largest_in(t, t.n, costs);
      check_rows(t, given, claim.duals, rows, slack, proof);
      check_columns(t, costs, given, claim, priced, cost, proof);
      const Total primal = objective(t, costs, claim.x);
      verdict.fun = primal.value;
      const double share = t.controls.cancelling * t.controls.cancelling;
      verdict.sensitive = proof.cancels || (scale < share * size && scale > RAY_RESIDUAL * size);
      proved = proved && no_gap(t, primal, proof, smaller(cost * slack.largest_factor, 1.0));
    }
  }
  if (!proved) verdict.status = NUMERICAL_TROUBLE;
  verdict.sensitive &= proved;
  return verdict;
}
