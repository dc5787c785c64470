// From the matrix to the tableau of a starting basis.
#pragma once
#include "dense.cuh"

STEP double binade(double size) { return size > NEGLIGIBLE_NORM ? leading_power(size) : 1.0; }

// Scales by powers of two that bring each row's and column's largest entry into [1, 2).
STEP void equilibrate(const Tableau& t) {
  const auto row_scale = t.scale.from(t.n);
  t.rows.each(t.team, [&](const Slice& row) {
    double largest = 0;
    row.each([&](int, double entry) { largest = larger(largest, entry); });
    largest = row.largest(largest);
    if (row.leads) row_scale.set(row.index, binade(largest));
  });
  t.columns.each(t.team, [&](const Slice& column) {
    double largest = 0;
    column.each([&](int i, double entry) {
      largest = larger(largest, entry * reciprocal(row_scale[i]));
    });
    const double scale = reciprocal(binade(column.largest(largest)));
    column.each([&](int i, double& entry) { entry = entry * scale * reciprocal(row_scale[i]); });
    if (column.leads) t.scale.set(column.index, scale);
  });
}

// Pivots the wanted columns in, one by one. One that finds no sound pivot stays out.
STEP void install_basis(const Tableau& t, const Member& member) {
  t.team.each(t.n + t.m, [&](int slot) { t.variable[slot] = slot; });
  t.team.sync();  // rows and slots are dealt to the threads differently
  if (!member.start) return;
  for (int column = 0;; ++column) {
    // A loop of its own, so that the teams of a warp meet again at their next pivots.
    while (column < t.n && member.start[column] != BASIC) ++column;
    if (column == t.n) return;
    Candidate best;
    t.team.each(t.m, [&](int row) {
      const bool open = t.basic[row] >= t.n && member.start[t.n + row] != BASIC;
      const double entry = t.at(row, column);
      if (open && fabs(entry) > t.controls.pivot_tol) best = better(best, {magnitude(entry), row});
    });
    best = t.team.best(best);
    if (best.found()) exchange(t, best.slot, column);
  }
}
