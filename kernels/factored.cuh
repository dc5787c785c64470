// The steps that touch the entries, for a tableau that is kept as factors. dense.cuh has the same.
#pragma once
#include "member.cuh"

// An iteration builds the one row and the one column that it needs.
STEP double row_entry(const Tableau& t, int, int column) { return t.pivot_row[column]; }
STEP double column_entry(const Tableau& t, int row, int) { return t.pivot_column[row]; }

// Both return this thread's part of the line's squared length.
STEP double build_row(const Tableau& t, int row) {
  double squares = 0;
  t.team.each(t.n, [&](int j) {
    const double entry = t.pivot_row[j] = t.factors.at(row, j, Along::ROW);
    squares = fma(entry, entry, squares);
  });
  return squares;
}

STEP double build_column(const Tableau& t, int column) {
  double squares = 0;
  t.team.each(t.m, [&](int i) {
    const double entry = t.pivot_column[i] = t.factors.at(i, column, Along::COLUMN);
    squares = fma(entry, entry, squares);
  });
  return squares;
}

// The weights are only estimates here, so the edge that was chosen is measured.
STEP double open_row(const Tableau& t, int row) { return 1 + t.team.sum(build_row(t, row)); }

STEP double open_column(const Tableau& t, int column) {
  return 1 + t.team.sum(build_column(t, column));
}

// Each phase starts from the exact weights of the pool's entry.
STEP void weigh_rows(const Tableau& t) {
  const double* weight = t.entry().weight() + t.n;
  t.team.each(t.m, [&](int i) { t.row_weight[i] = weight[i]; });
}

STEP void weigh_columns(const Tableau& t) {
  const double* weight = t.entry().weight();
  t.team.each(t.n, [&](int j) { t.column_weight[j] = weight[j]; });
}

template <bool by_row, class Visit>
STEP void each_entry(const Tableau& t, const Line& line, Visit visit) {
  const Along along = by_row == (line.split != 0) ? Along::ROW : Along::COLUMN;
  line.each_index([&](int k) {
    visit(k, by_row ? t.factors.at(line.index, k, along) : t.factors.at(k, line.index, along));
  });
}

// Passes over the zeros of the vector, which are most of it.
STEP double row_times(const Tableau& t, const Line& row, Vector vector) {
  const Along along = row.split ? Along::ROW : Along::COLUMN;
  double sum = 0;
  row.each_index([&](int j) {
    if (magnitude(vector[j]) != 0) sum = fma(t.factors.at(row.index, j, along), vector[j], sum);
  });
  return row.sum(sum);
}

// Before the first pivot. The entry knows the product for the costs that it was built with.
STEP void price_basic_costs(const Tableau& t) {
  const Entry entry = t.entry();
  bool known = true;
  t.team.each(t.m, [&](int i) { known &= t.basic_cost[i] == entry.basic_cost()[i]; });
  if (t.team.all(known)) {
    t.team.each(t.n, [&](int j) { t.reduced_cost[j] += entry.priced()[j]; });
    return;
  }
  t.columns.each(t.team, [&](const Line& column) {
    const Along along = column.split ? Along::COLUMN : Along::ROW;
    double priced = 0;
    column.each_index([&](int i) {
      const double cost = t.basic_cost[i];
      if (magnitude(cost) != 0) priced = fma(t.factors.base(i, column.index, along), cost, priced);
    });
    priced = column.sum(priced);
    if (column.leads) t.reduced_cost[column.index] += priced;
  });
}

// The line that pricing has not opened.
template <Phase phase>
STEP void open_other_line(const Tableau& t, int row, int column) {
  phase == Phase::DUAL ? build_column(t, column) : build_row(t, row);
}

// Turns the two lines into the factors of the pivot.
STEP void lift_pivot_lines(const Tableau& t, int row, int column, double inverse) {
  double* factor = t.factors.of_pivot(t.factors.count);
  t.team.each(t.n, [&](int j) {
    const double turned = t.pivot_row[j] = j == column ? inverse : t.pivot_row[j] * -inverse;
    factor[j] = j == column ? turned : denoised(turned, STORED_NOISE);
  });
  t.team.each(t.m, [&](int i) {
    if (i == row) {
      t.pivot_column[i] = 1.0;
      t.factors.replaced[column] = t.factors.replaced[t.n + row] = t.factors.count;
      swap_slots(t.variable, column, t.n + row);
    }
    factor[t.n + i] = denoised(t.pivot_column[i], STORED_NOISE);
  });
}

// As Devex does. The weight of the pivot's own line becomes exact.
STEP void raise_weights(const Tableau& t, int count, Vector weight, Vector factor, int own,
                        double scale) {
  t.team.each(count, [&](int k) {
    const double raised = factor[k] * factor[k] * scale;
    weight[k] = k == own ? raised : larger(raised, weight[k]);
  });
}

STEP void forget_factors(Tableau& t) {
  t.team.each(t.n + t.m, [&](int slot) { t.factors.replaced[slot] = -1; });
  t.factors.count = 0;
}

// A member that runs long gets a base of its own, and with it room for as many factors again.
STEP void add_factors_to_base(Tableau& t) {
#pragma unroll 1
  for (int k = t.team.rank(); k < t.m * t.n; k += t.team.size()) {
    t.factors.own_base()[k] = t.factors.at(k / t.n, k % t.n, Along::ROW);
  }
  t.team.sync();  // the factors are needed no longer
  t.factors.has_own_base = true;
  forget_factors(t);
}

// `weight` is that of the edge that pricing chose.
template <Phase phase>
STEP void update_entries(Tableau& t, int row, int column, double inverse, double weight) {
  if (phase == Phase::DUAL) {
    raise_weights(t, t.m, t.row_weight, t.pivot_column, row, weight * inverse * inverse);
  } else {
    raise_weights(t, t.n, t.column_weight, t.pivot_row, column, weight);
  }
  t.team.sync();  // the factors are complete
  if (++t.factors.count == t.factors.launch.most_factors) add_factors_to_base(t);
}

// Verification reads the one sparse copy of the matrix.
STEP void load_given_matrix(const Tableau&, const Member&) {}

template <bool by_row, class Visit>
STEP void each_given_entry(const Tableau& t, const Line& line, Visit visit) {
  const Sparse& lines = by_row ? t.factors.launch.rows : t.factors.launch.columns;
  const int end = line.count ? lines.starts[line.index + 1] : 0;
#pragma unroll 2
  for (int k = lines.starts[line.index] + line.first; k < end; k += 1 << line.split) {
    visit(lines.indices[k], lines.values[k]);
  }
}
