// The steps that touch the entries, for a tableau that its team holds whole. low_rank.cuh has the
// same.
#pragma once
#include "member.cuh"

STEP double row_entry(const Tableau& t, int row, int column) { return t.at(row, column); }
STEP double column_entry(const Tableau& t, int row, int column) { return t.at(row, column); }

// Readies the slice that pricing has chosen, and returns its exact weight.
STEP double open_row(const Tableau& t, int row) { return t.row_weight[row]; }
STEP double open_column(const Tableau& t, int column) { return t.column_weight[column]; }

template <Phase phase>
STEP void open_other_slice(const Tableau&, int, int) {}

// Once a phase; after that the pivot keeps the weights exact.
STEP void weigh_edges(const Tableau& t, const Slices& slices, Vector weight) {
  slices.each(t.team, [&](const Slice& slice) {
    double squares = 0;
    slice.each([&](int, double entry) { squares = fma(entry, entry, squares); });
    squares = slice.sum(squares);
    if (slice.leads) weight[slice.index] = 1 + squares;
  });
}

STEP void weigh_rows(const Tableau& t) { weigh_edges(t, t.rows, t.row_weight); }
STEP void weigh_columns(const Tableau& t) { weigh_edges(t, t.columns, t.column_weight); }

template <bool by_row, class Visit>
STEP void each_entry(const Tableau&, const Slice& slice, Visit visit) {
  slice.each_index([&](int k) { visit(k, slice.entries[k * slice.pitch]); });
}

STEP double slice_times(const Slice& slice, Vector vector) {
  double sum = 0;
  slice.each([&](int k, double entry) { sum = fma(entry, vector[k], sum); });
  return slice.sum(sum);
}

STEP double row_times(const Tableau&, const Slice& row, Vector vector) {
  return slice_times(row, vector);
}

STEP void price_basic_costs(const Tableau& t) {
  t.columns.each(t.team, [&](const Slice& column) {
    const double priced = slice_times(column, t.basic_cost);
    if (column.leads) t.reduced_cost[column.index] += priced;
  });
}

// Moves the new pivot row and the old pivot column out of the tableau, and leaves zeros there,
// so that the rank-1 update has no special entries.
STEP void lift_pivot_slices(const Tableau& t, int row, int column, double inverse) {
  t.team.each(t.n, [&](int j) {
    t.pivot_row[j] = j == column ? inverse : t.at(row, j) * -inverse;
    if (j != column) t.at(row, j) = 0.0;
  });
  t.team.each(t.m, [&](int i) {
    t.pivot_column[i] = i == row ? 1.0 : t.at(i, column);
    t.at(i, column) = 0.0;
    if (i == row) swap_slots(t.variable, column, t.n + row);
  });
}

// The next BATCH entries of a slice. The compiler may not move a load above a store that could
// alias it, so all the loads come first here, and wait for memory together.
template <int BATCH>
STEP void add_batch(Cursor& entry, double factor, Cursor& other, double& squares) {
  double sums[BATCH];
  Cursor ahead = entry;
#pragma unroll
  for (int b = 0; b < BATCH; ++b) sums[b] = fma(factor, other.next(), ahead.next());
#pragma unroll
  for (int b = 0; b < BATCH; ++b) {
    entry.next() = sums[b];
    squares = fma(sums[b], sums[b], squares);
  }
}

// slice += factor * other. Returns this thread's part of the new squared length.
STEP double add_to_slice(const Slice& slice, double factor, Vector other) {
  constexpr int BATCH = 4;  // more would spill, where addresses have 64 bits
  Cursor entry = slice.cursor(), other_entry = slice.cursor_along(other);
  double squares = 0;
  int left = slice.count;
#pragma unroll UNROLL
  for (; left >= BATCH; left -= BATCH) add_batch<BATCH>(entry, factor, other_entry, squares);
#pragma unroll UNROLL
  for (; left > 0; --left) add_batch<1>(entry, factor, other_entry, squares);
  return squares;
}

// entries += pivot column * pivot row, along the slices that the phase prices, which are weighed
// on the way.
template <Phase phase>
STEP void rank_one_update(const Tableau& t) {
  constexpr bool by_row = phase == Phase::DUAL;
  const Vector multipliers = by_row ? t.pivot_column : t.pivot_row;
  const Vector other = by_row ? t.pivot_row : t.pivot_column;
  const Vector weight = by_row ? t.row_weight : t.column_weight;
  const Slices slices = by_row ? t.rows : t.columns;
  t.team.sync();  // the pivot slices are complete
  slices.each(t.team, [&](const Slice& slice) {
    const double factor = multipliers[slice.index];
    const bool changes = slice.count && magnitude(factor) != 0;
    double squares = changes ? add_to_slice(slice, factor, other) : 0.0;
    if constexpr (phase != Phase::INSTALL) {
      squares = slice.sum(squares);
      if (slice.leads && changes) weight[slice.index] = 1 + squares;
    }
  });
}

// A pivot of the entries alone, before there are values or costs.
STEP void exchange(const Tableau& t, int row, int column) {
  const double inverse = 1 / t.at(row, column);
  t.team.sync();  // every thread has read the pivot
  lift_pivot_slices(t, row, column, inverse);
  rank_one_update<Phase::INSTALL>(t);
}

template <Phase phase>
STEP void update_entries(const Tableau& t, int, int, double, double) {
  rank_one_update<phase>(t);
}

// Puts the unscaled matrix in the tableau's place, and returns whether all of it is finite.
// Neighbouring threads read neighbouring words, whatever the length of a row.
STEP bool load_matrix(const Tableau& t, const Member& member) {
  const int count = t.m * t.n, in_A = count - member.launch.m_eq * t.n;
  const int size = t.team.afresh(t.team.size()), padding = t.stride - t.n;
  const int column_step = size % t.n, step = size + size / t.n * padding;
  const int rank = t.team.afresh(t.team.rank());
  int column = rank % t.n, place = rank / t.n * t.stride + column;
  bool finite = true;
  // Loads that wait for memory together. More would spill, where addresses have 64 bits.
  constexpr int BATCH = TABLEAU_IN_SHARED ? 4 : 2;
#pragma unroll 1
  for (int first = t.team.rank(); first < count; first += BATCH * size) {
    double entry[BATCH];
#pragma unroll
    for (int b = 0, k = first; b < BATCH; ++b, k += size) {
      entry[b] = k < in_A    ? member.read(member.launch.A, k)
                 : k < count ? member.read(member.launch.A_eq, k - in_A)
                             : 0.0;
    }
#pragma unroll
    for (int b = 0, k = first; b < BATCH; ++b, k += size) {
      if (k < count) t.entries[place] = entry[b];
      finite &= is_finite(entry[b]);
      column += column_step;
      place += column < t.n ? step : step + padding;
      if (column >= t.n) column -= t.n;
    }
  }
  return t.team.all(finite);
}

// For verification, which comes after the last use of the tableau.
STEP void load_given_matrix(const Tableau& t, const Member& member) { load_matrix(t, member); }

template <bool by_row, class Visit>
STEP void each_given_entry(const Tableau&, const Slice& slice, Visit visit) {
  slice.each(visit);
}
