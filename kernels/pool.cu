// The entry point that builds the pool of a shared matrix: a block for each cached basis.
#include "install.cuh"
#include "setup.cuh"

extern "C" __global__ void __launch_bounds__(MAX_THREADS, MIN_BLOCKS)
    factorise(const Launch launch) {
  Team team;
  const CachedBasis cached(launch, blockIdx.x);
  const Tableau t(team, launch, Workspace{cached.by_rows(), cached.vectors()});
  const Member member{launch, 0, cached.statuses()};
  load_matrix(t, member);
  equilibrate(t);
  install_basis(t, member);
  team.sync();  // the last search for a pivot is over
  t.rows.each(team, [&](const Slice& row) {
    row.each([&](int j, double& value) {
      cached.by_columns()[j * t.m + row.index] = value = denoised(value, STORED_NOISE);
    });
  });
  weigh_rows(t);
  weigh_columns(t);
  scale_costs(t, member);
  team.each(t.n, [&](int j) { t.reduced_cost[j] = 0.0; });
  team.sync();  // the costs are in place
  price_basic_costs(t);
}
