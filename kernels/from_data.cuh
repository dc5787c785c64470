// Solves a member on a tableau of its own, which is built from its data.
#pragma once
#include "crash.cuh"
#include "install.cuh"
#include "simplex.cuh"
#include "write_out.cuh"

// Returns OPTIMAL once the basis is installed, or the status of a member that is refused.
STEP int set_up(Tableau& t, const Member& member, GivenBounds given) {
  given.load(t, member, false);
  const int status = check_member(t, member, given, load_matrix(t, member));
  if (status == INVALID_INPUT) return status;
  equilibrate(t);
  install_basis(t, member);
  if (status == INFEASIBLE && !uncross(t, given)) return status;
  start(t, member);
  return OPTIMAL;
}

// A crash is a first round of the same loop, so that the iterations are compiled only once.
STEP void optimise(Tableau& t, Member member, GivenBounds given) {
#pragma unroll 1
  for (bool cold = !member.start;; cold = false) {
    take_bounds(t, member, given);
    const bool crashing = cold && gains_from_crash(t);
    if (crashing) begin_crash(t);
    simplex(t);
    if (!crashing) return;
    end_crash(t);
    member.start = nullptr;  // as it was; saying so frees its registers during the iterations
    given.reload(t, member, [] {});
  }
}

// Rounding errors pile up in a long solve, so it pauses, and goes on from a fresh tableau.
// `nit` is the pivot count of its last pause, and so is the result; 0 for none.
STEP int solve_member(Team& team, const Launch& launch, int index, int nit) {
  Member member{launch, index, nullptr};
  member.start = nit ? own_basis(member) : launch.start.data ? member.own(launch.start) : nullptr;
  Tableau t(team, launch, own_workspace(launch));
  t.nit = nit;
  const GivenBounds given{t.value, t.weight};  // two vectors that are idle until take_bounds
  if (const int status = set_up(t, member, given); status != OPTIMAL) {
    refuse(t, member, status);
    return 0;
  }
  optimise(t, member, given);
  extract_basis(t, own_basis(member));
  if (t.status == ITERATION_LIMIT && t.nit < member.budget()) return t.nit;
  finish(t, member);
  return 0;
}
