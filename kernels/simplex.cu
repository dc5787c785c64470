// The entry point: one launch solves and verifies every member. It is compiled once for each kind
// of team, with TEAM_LANES and TABLEAU_IN_SHARED set by backends/cuda/source.py.
//
// The build forbids the compiler to fuse a product with a sum: fused on one side of a shuffle only,
// two lanes could round differently and part ways at a barrier. The steps call fma themselves.
#include "anchor.cuh"
#include "simplex.cuh"
#include "write_out.cuh"

// Returns OPTIMAL once the tableau is ready to pivot, or the status of a member that is refused.
STEP int set_up(Tableau& t, const Member& member) {
  const Launch& launch = member.launch;
  const GivenBounds given{t.value, t.weight};  // two vectors that are idle until `start`
  given.load(t, member);
  const bool finite = launch.anchor ? anchor_is_finite(launch) != 0 : load_matrix(t, member);
  if (const int status = check_member(t, member, given, finite); status != OPTIMAL) return status;
  if (launch.anchor) {
    copy_anchor(t, launch);
  } else {
    equilibrate(t);
    install_basis(t, member);
  }
  start(t, member, given);
  return OPTIMAL;
}

STEP void solve_member(Team& team, const Member& member) {
  Tableau t(team, member.launch, own_workspace(member.launch));
  if (const int status = set_up(t, member); status != OPTIMAL) return refuse(t, member, status);
  simplex(t);
  extract_basis(t, own_basis(member));
  write_progress(t, member);
  const GivenBounds given = reload_bounds(t, member);
  const Claim claim = extract_claim(t, given);
  write_out(t, member, claim, verify(t, member, given, claim));
}

extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS) solve(const Launch launch) {
  Team team;
  for (int first; (first = team.take_members(launch.counter)) < launch.size;) {
    const int index = first + team.seat();
    if (index < launch.size) solve_member(team, Member{launch, index});
  }
}
