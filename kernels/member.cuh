// One member's data as the caller gave it: minimise cost·v over lower <= v <= upper, where v is x
// followed by A x. The counterpart of stack.py.
#pragma once
#include "tableau.cuh"

struct Bounds {
  double lower, upper;
};

// Two bounds that cross meet as near zero as they reach.
STEP Bounds met(Bounds b) {
  if (!(b.lower > b.upper)) return b;
  const double point = clip(0.0, b.upper, b.lower);
  return {point, point};
}

struct Member {
  const Launch& launch;
  const long long index;     // so that every offset into a batch has 64 bits
  const signed char* start;  // the statuses of its starting basis, or null

  template <class T>
  STEP const T* own(const Input<T>& input) const {
    return input.data + index * input.step;
  }

  STEP double read(const Reals& input, int place) const {
    long long k = (input.which ? input.which[index] : index) * input.step + place;
    if (input.places) {
      const Place& own = input.places[place];
      if (!own.width) return own.base;
      k = own.before * launch.size + index * own.width + own.column;
    }
    const char* number = input.data + (k << (input.is_float32 ? 2 : 3));
    return input.is_float32 ? widened(*reinterpret_cast<const unsigned*>(number))
                            : *reinterpret_cast<const double*>(number);
  }

  STEP int budget() const { return *own(launch.budget); }

  STEP double cost(int variable) const {
    return variable < launch.n ? launch.controls.sense * read(launch.c, variable) : 0.0;
  }

  STEP Bounds bounds(int variable) const {
    const Bounds given = given_bounds(variable);
    // A huge number is "no bound" only where it loosens, and not where both bounds are huge.
    const double huge = INFINITE_BOUND;
    return {given.lower <= -huge && given.upper > -huge ? -infinity() : given.lower,
            given.upper >= huge && given.lower < huge ? infinity() : given.upper};
  }

  STEP Bounds given_bounds(int variable) const {
    const int row = variable - launch.n, equality = row - (launch.m - launch.m_eq);
    if (row < 0) return {read(launch.lb, variable), read(launch.ub, variable)};
    if (equality < 0) return {read(launch.row_lb, row), read(launch.row_ub, row)};
    const double both = read(launch.b_eq, equality);
    return {both, both};
  }
};

// The unscaled bounds, by variable, in two vectors of the workspace. Reading them takes five
// inputs, whose addresses would crowd the registers if every step did so for itself.
struct GivenBounds {
  Vector lower, upper;

  STEP Bounds operator[](int variable) const { return {lower[variable], upper[variable]}; }

  STEP void set(int variable, Bounds bounds) const {
    lower[variable] = bounds.lower;
    upper[variable] = bounds.upper;
  }

  // Bounds that cross may `meet` once they have been shifted.
  STEP void load(const Tableau& t, const Member& member, bool meet) const {
    t.team.each(t.n + t.m, [&](int variable) {
      const Bounds bounds = member.bounds(variable);
      set(variable, meet ? met(bounds) : bounds);
    });
  }

  // Over vectors that the simplex has just used. `rescue` may first read them, each thread its own.
  template <class Rescue>
  STEP void reload(const Tableau& t, const Member& member, Rescue rescue) const {
    t.team.sync();  // the last iteration is over
    rescue();
    load(t, member, true);
    t.team.sync();  // a slot looks up the bounds of its variable, which another thread has loaded
  }
};

// INVALID_INPUT, INFEASIBLE if two bounds cross, or OPTIMAL.
STEP int check_member(const Tableau& t, const Member& member, GivenBounds given, bool finite) {
  bool invalid = !finite, crossed = false;
  t.team.each(t.n + t.m, [&](int variable) {
    const Bounds b = given[variable];
    invalid |= !is_finite(member.cost(variable)) || is_nan(b.lower) || is_nan(b.upper);
    crossed |= b.lower > b.upper || b.lower == infinity() || b.upper == -infinity();
  });
  return t.team.any(invalid) ? INVALID_INPUT : t.team.any(crossed) ? INFEASIBLE : OPTIMAL;
}
