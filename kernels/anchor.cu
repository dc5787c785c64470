// The entry point that scales and factorises a shared matrix. One block.
#include "anchor.cuh"
#include "setup.cuh"

extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS)
    factorise(const Launch launch) {
  Team team;
  const Tableau t(team, launch, workspace_at(launch.anchor, launch));
  const Member member{launch, 0};
  const bool finite = load_matrix(t, member);
  if (team.rank() == 0) anchor_is_finite(launch) = finite;
  if (!finite) return;
  equilibrate(t);
  install_basis(t, member);
}
