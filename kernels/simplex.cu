// The entry point: one launch solves and verifies every member. backends/cuda/program.py compiles
// it for each kind of team (TEAM_LANES) and of tableau (TABLEAU_IN_SHARED, LOW_RANK).
//
// The build forbids the compiler to fuse a product with a sum: fused on one side of a shuffle only,
// two lanes could round differently and part ways at a barrier. The steps call fma themselves.
#include MEMBER_STEPS  // from_data.cuh or from_pool.cuh

extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS) solve(const Launch given) {
#if KNOWN_THREADS
  Launch launch = given;
  SET_KNOWN_FIELDS(launch);  // to the values that they have, but as constants
#else
  const Launch& launch = given;
#endif
#if LOW_RANK
  load_block_matrix(launch);
#endif
  Team team;
  // One loop for new members and paused ones: an inner one would keep their addresses in registers.
  for (int first = 0, paused_at = 0;;) {
    const bool resuming = !LOW_RANK && team.any_beside(paused_at != 0);
    if (!resuming && (first = team.take_members(launch.counter)) >= launch.size) return;
    const int index = first + team.seat();
    const bool works = resuming ? paused_at != 0 : index < launch.size;
    if (works) paused_at = solve_member(team, launch, index, paused_at);
  }
}
