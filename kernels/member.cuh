// One member's data as the caller gave it: minimise cost·v over lower <= v <= upper, where v is x
// followed by A x. The counterpart of stack.py.
#pragma once
#include "tableau.cuh"

struct Bounds {
  double lower, upper;
};

struct Member {
  const Launch& launch;
  const long long index;  // so that every offset into a batch has 64 bits

  template <class T>
  STEP const T* own(const Input<T>& input) const {
    return input.data + index * input.step;
  }

  STEP bool has_start() const { return launch.start.data != nullptr; }
  STEP int start_code(int variable) const { return own(launch.start)[variable]; }

  STEP double cost(int variable) const {
    if (variable < launch.n) return launch.controls.sense * own(launch.c)[variable];
    if (!launch.row_cost.data) return 0.0;
    return launch.controls.sense * own(launch.row_cost)[variable - launch.n];
  }

  STEP Bounds bounds(int variable) const {
    const Bounds given = given_bounds(variable);
    // A huge number is "no bound" only where it loosens, and not where both bounds are huge.
    const double huge = launch.controls.infinity;
    return {given.lower <= -huge && given.upper > -huge ? -infinity() : given.lower,
            given.upper >= huge && given.lower < huge ? infinity() : given.upper};
  }

  STEP Bounds given_bounds(int variable) const {
    const int row = variable - launch.n, equality = row - (launch.m - launch.m_eq);
    if (row < 0) return {own(launch.lb)[variable], own(launch.ub)[variable]};
    if (equality < 0) return {own(launch.row_lb)[row], own(launch.row_ub)[row]};
    const double both = own(launch.b_eq)[equality];
    return {both, both};
  }
};

// Neighbouring threads read neighbouring words, whatever the length of a row.
STEP bool load_rows(const Tableau& t, const double* source, int first_row, int rows) {
  const int size = t.team.size(), padding = t.stride - t.n;
  const int column_step = size % t.n, step = size + size / t.n * padding;
  int column = t.team.rank() % t.n, place = (first_row + t.team.rank() / t.n) * t.stride + column;
  bool finite = true;
#pragma unroll 4
  for (int k = t.team.rank(); k < rows * t.n; k += size) {
    const double entry = source[k];
    t.entries[place] = entry;
    finite &= is_finite(entry);
    column += column_step;
    place += step;
    if (column >= t.n) {
      column -= t.n;
      place += padding;
    }
  }
  return finite;
}

// Puts the unscaled matrix in the tableau's place. Returns whether all of it is finite.
STEP bool load_matrix(const Tableau& t, const Member& member) {
  const int m_eq = member.launch.m_eq;
  bool finite = load_rows(t, member.own(member.launch.A), 0, t.m - m_eq);
  if (m_eq) finite &= load_rows(t, member.own(member.launch.A_eq), t.m - m_eq, m_eq);
  return t.team.all(finite);
}

// INVALID_INPUT, INFEASIBLE if two bounds cross, or OPTIMAL for a member that is to be solved.
STEP int check_member(const Tableau& t, const Member& member, bool finite_matrix) {
  bool invalid = !finite_matrix, crossed = false;
  t.team.each(t.n + t.m, [&](int variable) {
    const Bounds b = member.bounds(variable);
    invalid |= !is_finite(member.cost(variable)) || is_nan(b.lower) || is_nan(b.upper);
    crossed |= b.lower > b.upper || b.lower == infinity() || b.upper == -infinity();
  });
  return t.team.any(invalid) ? INVALID_INPUT : t.team.any(crossed) ? INFEASIBLE : OPTIMAL;
}
