// Stores one member's answers, neighbouring threads to neighbouring words.
#pragma once
#include "ranging.cuh"
#include "verify.cuh"

// What the status makes meaningful, and NaN for the rest. Adding 0.0 turns -0.0 into 0.0.
STEP void write_out(const Tableau& t, const Member& member, const Claim& claim,
                    const Verdict& verdict) {
  const Launch& out = member.launch;
  const bool optimal = verdict.status == OPTIMAL, infeasible = verdict.status == INFEASIBLE;
  const bool unbounded = verdict.status == UNBOUNDED;
  const double sense = t.controls.sense, nan = not_a_number();
  t.team.each(t.n, [&](int j) {
    const long long k = member.index * t.n + j;
    out.x[k] = optimal || unbounded ? claim.x[j] + 0.0 : nan;
    out.reduced_costs[k] = optimal     ? sense * verdict.reduced_costs[j] + 0.0
                           : unbounded ? claim.primal_ray[j] + 0.0
                                       : nan;
  });
  t.team.each(t.m, [&](int i) {
    const long long k = member.index * t.m + i;
    out.row_activity[k] = optimal || unbounded ? verdict.row_activity[i] + 0.0 : nan;
    out.row_duals[k] = optimal      ? sense * claim.duals[i] + 0.0
                       : infeasible ? claim.duals[i] + 0.0
                                    : nan;
  });
  if (out.cost_range && !(optimal && has_ranges(t))) write_no_ranges(t, member);
  if (t.team.rank() == 0) {
    const double fun = optimal ? verdict.fun : infeasible ? infinity() : -infinity();
    out.fun[member.index] = optimal || infeasible || unbounded ? sense * fun + 0.0 : nan;
    out.status[member.index] = verdict.status + SENSITIVE * verdict.sensitive;
  }
}

STEP signed char* own_basis(const Member& member) {
  return member.launch.basis + member.index * (member.launch.n + member.launch.m);
}

STEP void write_progress(const Tableau& t, const Member& member) {
  if (t.team.rank() == 0) member.launch.nit[member.index] = t.nit;
}

// For a member that needs no pivot: its data is flawed, or two of its bounds cross.
STEP void refuse(const Tableau& t, const Member& member, int status) {
  const Claim claim = empty_claim(t, status);
  t.team.each(t.m, [&](int i) { claim.duals[i] = 0.0; });
  t.team.each(t.n + t.m, [&](int k) { own_basis(member)[k] = k < t.n ? AT_LOWER : BASIC; });
  write_progress(t, member);
  write_out(t, member, claim, {status, 0.0, t.basic_value, t.reduced_cost});
}

// Once the basis has been written, as that was the last to need the scaled bounds.
STEP void finish(const Tableau& t, const Member& member) {
  write_progress(t, member);
  if (member.launch.cost_range && has_ranges(t)) {
    if (erases_real_numbers(t) || !write_ranges(t, member)) write_no_ranges(t, member);
  }
  const GivenBounds given = final_bounds(t, member);
  const Claim claim = extract_claim(t, given);
  write_out(t, member, claim, verify(t, member, given, claim));
}
