// The long-step dual ratio test, which flips boxed variables instead of pivoting on each:
// see backends/numpy/long_step.py. The breakpoints are searched, neither sorted nor stored.
#pragma once
#include "ratio_test.cuh"

constexpr int GUESSES = 4;  // trials of a search, before it falls back on bisection

// Of a column in the pivot row.
struct Breakpoint {
  Approach approach;
  double other_bound, distance;  // to that bound, with its sign

  STEP double ratio() const { return positive_part(approach.gap) / approach.rate; }
  STEP double relief() const { return approach.rate * fabs(distance); }
};

STEP Breakpoint breakpoint(const Tableau& t, const PivotRow& leaving, int column) {
  const bool rises = (row_entry(t, leaving.slot, column) > 0) == leaving.rises;
  const double other = rises ? t.nonbasic_upper[column] : t.nonbasic_lower[column];
  return {dual_approach(t, leaving, column), other, other - t.nonbasic_value[column]};
}

template <class Visit>
STEP void each_breakpoint(const Tableau& t, const PivotRow& leaving, Visit visit) {
  t.team.each(t.n, [&](int column) {
    const Breakpoint b = breakpoint(t, leaving, column);
    if (b.approach.blocks) visit(b, b.ratio());
  });
}

STEP double violation(const Tableau& t, const PivotRow& leaving) {
  return t.violation(leaving.slot) - t.primal_tol;
}

// The first from `first` on whose flips would take up the violation, or else infinity.
// The first trials suppose that the relief grows in proportion to the step. Later ones halve the
// range of the bits, which is quick however many decades it spans.
STEP double best_breakpoint(const Tableau& t, const PivotRow& leaving, const Breakpoint& first) {
  double low = first.ratio(), high = infinity(), trial = low, relief = first.relief();
#pragma unroll 1
  for (int guesses = GUESSES; low < high; --guesses) {
    const double guess = trial * violation(t, leaving) / relief;
    const Bits middle = magnitude(low) + (magnitude(high) - magnitude(low)) / 2;
    trial = guesses > 0 && guess < high ? larger(guess, low) : __longlong_as_double(middle);
    double before = 0, after = infinity();
    relief = 0;
    each_breakpoint(t, leaving, [&](const Breakpoint& b, double ratio) {
      if (ratio <= trial) {
        relief += b.relief();
        before = larger(before, ratio);
      } else {
        after = smaller(after, ratio);
      }
    });
    relief = t.team.sum(relief);
    if (relief < violation(t, leaving)) {
      low = t.team.smallest(after);
    } else {
      high = t.team.largest(before);
    }
  }
  return low;
}

// Flips the columns that a dual step as far as `end` passes, and moves the basic variables.
STEP void flip_passed(Tableau& t, const PivotRow& leaving, double end) {
  const Vector distance = t.pivot_row;  // pricing opens the row again
  double widest = 0;
  t.team.each(t.n, [&](int j) {
    const Breakpoint b = breakpoint(t, leaving, j);
    const Approach a = b.approach;
    const bool flips = a.blocks && b.ratio() < end && a.gap + t.dual_tol < end * a.rate;
    if (flips) t.nonbasic_value[j] = b.other_bound;
    widest = larger(widest, distance[j] = flips ? b.distance : 0.0);
  });
  t.primal_tol = larger(t.primal_tol, t.controls.harris_tol * t.team.largest(widest));
  t.rows.each(t.team, [&](const Slice& row) {
    double change = 0;
    row.each_index([&](int j) {
      if (magnitude(distance[j]) != 0) change = fma(t.at(row.index, j), distance[j], change);
    });
    change = row.sum(change);
    if (row.leads) t.basic_value[row.index] += change;
  });
}

// Whether the short step would carry `column` so far past its other bound that a long one pays.
// Bland's rule is proved for the short step only.
STEP bool overshoots(const Tableau& t, const PivotRow& leaving, int column) {
  if (t.n < LONG_STEP_COLUMNS || t.stall >= STALL_LIMIT) return false;
  return LONG_STEP_OVERSHOOT * breakpoint(t, leaving, column).relief() < violation(t, leaving);
}

// After the ratio test has chosen `column`. The next one finds the column that ends the long
// step, as those that have flipped block no longer.
STEP void lengthen_step(Tableau& t, const PivotRow& leaving, int column) {
  const Breakpoint first = breakpoint(t, leaving, column);
  const double start = first.ratio(), least_rate = LONG_STEP_PIVOT * first.approach.rate;
  const double best = best_breakpoint(t, leaving, first);
  double end = 0;
  each_breakpoint(t, leaving, [&](const Breakpoint& b, double ratio) {
    if (ratio <= best && b.approach.rate >= least_rate) end = larger(end, ratio);
  });
  end = t.team.largest(end);
  if (end > start) flip_passed(t, leaving, end);
}
