// The entry point: one launch solves and verifies every member. It is compiled once for each kind
// of team, with TEAM_LANES and TABLEAU_IN_SHARED set by backends/cuda/program.py.
//
// The build forbids the compiler to fuse a product with a sum: fused on one side of a shuffle only,
// two lanes could round differently and part ways at a barrier. The steps call fma themselves.
#include "anchor.cuh"
#include "crash.cuh"
#include "simplex.cuh"
#include "write_out.cuh"

// Returns OPTIMAL once the basis is installed, or the status of a member that is refused.
STEP int set_up(Tableau& t, const Member& member, GivenBounds given) {
  const Launch& launch = member.launch;
  given.load(t, member, false);
  const bool finite = launch.anchor ? anchor_is_finite(launch) != 0 : load_matrix(t, member);
  const int status = check_member(t, member, given, finite);
  if (status == INVALID_INPUT) return status;
  if (launch.anchor) {
    copy_anchor(t, launch);
  } else {
    equilibrate(t);
    install_basis(t, member);
  }
  if (status == INFEASIBLE && !uncross(t, given)) return status;
  start(t, member);
  return OPTIMAL;
}

// A crash is a first round of the same loop, so that the iterations are compiled only once.
STEP void optimise(Tableau& t, const Member& member, GivenBounds given) {
#pragma unroll 1
  for (bool cold = !member.has_start();; cold = false) {
    take_bounds(t, member, given);
    const bool crashing = cold && gains_from_crash(t);
    if (crashing) begin_crash(t);
    simplex(t);
    if (!crashing) return;
    end_crash(t);
    given.reload(t, member, [] {});
  }
}

STEP void finish(const Tableau& t, const Member& member) {
  extract_basis(t, own_basis(member));
  write_progress(t, member);
  const GivenBounds given = final_bounds(t, member);  // the basis was the last to need the scaled
  const Claim claim = extract_claim(t, given);
  write_out(t, member, claim, verify(t, member, given, claim));
}

STEP void solve_member(Team& team, const Member& member) {
  Tableau t(team, member.launch, own_workspace(member.launch));
  const GivenBounds given{t.value, t.weight};  // two vectors that are idle until take_bounds
  if (const int status = set_up(t, member, given); status != OPTIMAL) {
    refuse(t, member, status);
  } else {
    optimise(t, member, given);
    finish(t, member);
  }
}

extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS) solve(const Launch launch) {
  Team team;
  for (int first; (first = team.take_members(launch.counter)) < launch.size;) {
    const int index = first + team.seat();
    if (index < launch.size) solve_member(team, Member{launch, index});
  }
}
