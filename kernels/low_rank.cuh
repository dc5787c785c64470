// The steps that touch the entries, for a tableau that is a base with low-rank updates.
// dense.cuh has the same.
#pragma once
#include "member.cuh"

// An iteration builds the one row and the one column that it needs.
STEP double row_entry(const Tableau& t, int, int column) { return t.pivot_row[column]; }
STEP double column_entry(const Tableau& t, int row, int) { return t.pivot_column[row]; }

// Both return this thread's part of the slice's squared length.
STEP double build_row(const Tableau& t, int row) {
  double squares = 0;
  t.team.each(t.n, [&](int j) {
    const double entry = t.pivot_row[j] = t.updates.at(row, j, Along::ROW);
    squares = fma(entry, entry, squares);
  });
  return squares;
}

STEP double build_column(const Tableau& t, int column) {
  double squares = 0;
  t.team.each(t.m, [&](int i) {
    const double entry = t.pivot_column[i] = t.updates.at(i, column, Along::COLUMN);
    squares = fma(entry, entry, squares);
  });
  return squares;
}

// The weights are only estimates here, so the edge that was chosen is measured.
STEP double open_row(const Tableau& t, int row) { return 1 + t.team.sum(build_row(t, row)); }

STEP double open_column(const Tableau& t, int column) {
  return 1 + t.team.sum(build_column(t, column));
}

// Each phase starts from the exact weights of the pool's cached.
STEP void weigh_rows(const Tableau& t) {
  const double* weight = t.cached().weight() + t.n;
  t.team.each(t.m, [&](int i) { t.row_weight[i] = weight[i]; });
}

STEP void weigh_columns(const Tableau& t) {
  const double* weight = t.cached().weight();
  t.team.each(t.n, [&](int j) { t.column_weight[j] = weight[j]; });
}

template <bool by_row, class Visit>
STEP void each_entry(const Tableau& t, const Slice& slice, Visit visit) {
  const Along along = by_row == (slice.split != 0) ? Along::ROW : Along::COLUMN;
  slice.each_index([&](int k) {
    visit(k, by_row ? t.updates.at(slice.index, k, along) : t.updates.at(k, slice.index, along));
  });
}

// Passes over the zeros of the vector, which are most of it.
STEP double row_times(const Tableau& t, const Slice& row, Vector vector) {
  const Along along = row.split ? Along::ROW : Along::COLUMN;
  double sum = 0;
  row.each_index([&](int j) {
    if (magnitude(vector[j]) != 0) sum = fma(t.updates.at(row.index, j, along), vector[j], sum);
  });
  return row.sum(sum);
}

// Before the first pivot. The cached basis knows the product for the costs that it was built with.
STEP void price_basic_costs(const Tableau& t) {
  const CachedBasis cached = t.cached();
  bool known = true;
  t.team.each(t.m, [&](int i) { known &= t.basic_cost[i] == cached.basic_cost()[i]; });
  if (t.team.all(known)) {
    t.team.each(t.n, [&](int j) { t.reduced_cost[j] += cached.priced()[j]; });
    return;
  }
  t.columns.each(t.team, [&](const Slice& column) {
    const Along along = column.split ? Along::COLUMN : Along::ROW;
    double priced = 0;
    column.each_index([&](int i) {
      const double cost = t.basic_cost[i];
      if (magnitude(cost) != 0) priced = fma(t.updates.base(i, column.index, along), cost, priced);
    });
    priced = column.sum(priced);
    if (column.leads) t.reduced_cost[column.index] += priced;
  });
}

// The slice that pricing has not opened.
template <Phase phase>
STEP void open_other_slice(const Tableau& t, int row, int column) {
  phase == Phase::DUAL ? build_column(t, column) : build_row(t, row);
}

// Turns the two slices into the pivot's update.
STEP void lift_pivot_slices(const Tableau& t, int row, int column, double inverse) {
  double* update = t.updates.of_pivot(t.updates.count);
  t.team.each(t.n, [&](int j) {
    const double scaled = t.pivot_row[j] = j == column ? inverse : t.pivot_row[j] * -inverse;
    update[j] = j == column ? scaled : denoised(scaled, STORED_NOISE);
  });
  t.team.each(t.m, [&](int i) {
    if (i == row) {
      t.pivot_column[i] = 1.0;
      t.updates.replaced[column] = t.updates.replaced[t.n + row] = t.updates.count;
      swap_slots(t.variable, column, t.n + row);
    }
    update[t.n + i] = denoised(t.pivot_column[i], STORED_NOISE);
  });
}

// As Devex does. The weight of the pivot's own slice becomes exact.
STEP void raise_weights(const Tableau& t, int count, Vector weight, Vector factor, int own,
                        double scale) {
  t.team.each(count, [&](int k) {
    const double raised = factor[k] * factor[k] * scale;
    weight[k] = k == own ? raised : larger(raised, weight[k]);
  });
}

STEP void forget_updates(Tableau& t) {
  t.team.each(t.n + t.m, [&](int slot) { t.updates.replaced[slot] = -1; });
  t.updates.count = 0;
}

// A member that runs long gets a base of its own, and with it room for as many updates again.
STEP void add_updates_to_base(Tableau& t) {
#pragma unroll 1
  for (int k = t.team.rank(); k < t.m * t.n; k += t.team.size()) {
    t.updates.own_base()[k] = t.updates.at(k / t.n, k % t.n, Along::ROW);
  }
  t.team.sync();  // the updates are needed no longer
  t.updates.has_own_base = true;
  forget_updates(t);
}

// `weight` is that of the edge that pricing chose.
template <Phase phase>
STEP void update_entries(Tableau& t, int row, int column, double inverse, double weight) {
  if (phase == Phase::DUAL) {
    raise_weights(t, t.m, t.row_weight, t.pivot_column, row, weight * inverse * inverse);
  } else {
    raise_weights(t, t.n, t.column_weight, t.pivot_row, column, weight);
  }
  t.team.sync();  // the updates are complete
  if (++t.updates.count == t.updates.launch.most_updates) add_updates_to_base(t);
}

// Verification reads the one sparse copy of the matrix, unless the block has a dense one in shared
// memory, after its teams' vectors. As its stride is odd, it serves rows and columns alike.
STEP bool has_block_matrix(const Launch& launch) { return TEAM_LANES && launch.matrix_stride; }

STEP double* block_matrix(const Launch& launch) {
  return shared_memory + blockDim.x / LANES * launch.words;
}

// By the whole block, before its teams part.
STEP void load_block_matrix(const Launch& launch) {
  if (!has_block_matrix(launch)) return;
  const Sparse& rows = launch.rows;
#pragma unroll 1
  for (int i = threadIdx.x; i < launch.m; i += blockDim.x) {
    double* row = block_matrix(launch) + i * int(launch.matrix_stride);
#pragma unroll 1
    for (int j = 0; j < launch.n; ++j) row[j] = 0.0;
#pragma unroll 1
    for (int k = rows.starts[i]; k < rows.starts[i + 1]; ++k) row[rows.indices[k]] = rows.values[k];
  }
  __syncthreads();
}

STEP void load_given_matrix(const Tableau&, const Member&) {}

template <bool by_row, class Visit>
STEP void each_given_entry(const Tableau& t, const Slice& slice, Visit visit) {
  const Launch& launch = t.updates.launch;
  if (has_block_matrix(launch)) {
    const int stride = int(launch.matrix_stride);
    const double* entries = block_matrix(launch) + slice.index * (by_row ? stride : 1);
    slice.each_index([&](int k) { visit(k, entries[k * (by_row ? 1 : stride)]); });
    return;
  }
  const Sparse& slices = by_row ? launch.rows : launch.columns;
  const int end = slice.count ? slices.starts[slice.index + 1] : 0;
#pragma unroll 2
  for (int k = slices.starts[slice.index] + slice.first; k < end; k += 1 << slice.split) {
    visit(slices.indices[k], slices.values[k]);
  }
}
