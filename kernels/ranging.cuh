// The ranges of analysis/ranging.py, from the final tableau.
#pragma once
#include "pivot.cuh"

constexpr double MIDWAY = 1 + 1e-9;  // a row midway between its bounds is ranged on the upper one

// How far something may fall, and rise.
struct Room {
  double below, above;
};

// A reduced cost must stay >= 0 if its variable could rise, and <= 0 if it could fall.
STEP Room cost_room(const Tableau& t, int column) {
  const double d = denoised(t.reduced_cost[column], t.dual_tol);
  return {t.can_rise(column) ? positive_part(d) : infinity(),
          t.can_fall(column) ? positive_part(-d) : infinity()};
}

STEP Room value_room(const Tableau& t, int slot) {
  return {positive_part(denoised(t.value[slot] - t.lower[slot], t.primal_tol)),
          positive_part(denoised(t.upper[slot] - t.value[slot], t.primal_tol))};
}

// Entries up to `sure_from` may be rounding. A member whose ranges they decide is left to the host.
struct Doubt {
  double sure_from;
  bool decides = false;
};

STEP Doubt doubt_of(const Tableau& t) {
  double largest = 1;
  t.rows.each(t.team, [&](const Slice& row) {
    each_entry<BY_ROW>(t, row, [&](int, double entry) { largest = larger(entry, largest); });
  });
  return {RANGE_RATE * t.team.largest(largest)};
}

// The ratio test in both directions, over the variables that follow along a slice.
template <bool by_row, class RoomOf>
STEP Room reach(const Tableau& t, const Slice& slice, bool wanted, Doubt& doubt, RoomOf room_of) {
  Room sure{infinity(), infinity()}, unsure = sure;
  if (wanted) {
    each_entry<by_row>(t, slice, [&](int k, double entry) {
      if (!(fabs(entry) > RAY_NOISE)) return;
      const Room room = room_of(k);
      const double slowness = 1 / fabs(entry);
      const auto shorten = [&](Room& least) {
        least.below = smaller(least.below, (entry > 0 ? room.below : room.above) * slowness);
        least.above = smaller(least.above, (entry > 0 ? room.above : room.below) * slowness);
      };
      fabs(entry) > doubt.sure_from ? shorten(sure) : shorten(unsure);
    });
  }
  sure.below = slice.smallest(sure.below);
  sure.above = slice.smallest(sure.above);
  doubt.decides |= unsure.below < sure.below || unsure.above < sure.above;
  return sure;
}

STEP void write_range(double* ranges, long long k, Bounds range) {
  ranges[2 * k] = range.lower + 0.0;
  ranges[2 * k + 1] = range.upper + 0.0;
}

STEP void write_cost_range(const Tableau& t, const Member& member, int variable, Room room) {
  const double cost = member.cost(variable), inverse_scale = reciprocal(t.scale[variable]);
  const double least = cost - room.below * inverse_scale, most = cost + room.above * inverse_scale;
  write_range(member.launch.cost_range, member.index * t.n + variable,
              t.controls.sense > 0 ? Bounds{least, most} : Bounds{-most, -least});
}

// `room` matters only for a row that is nonbasic.
STEP Bounds rhs_range(const Tableau& t, int slot, Room room) {
  const double lower = t.lower[slot], upper = t.upper[slot];
  const Room gap = value_room(t, slot);
  const double value = gap.above == 0   ? upper
                       : gap.below == 0 ? lower
                                        : denoised(t.value[slot], t.primal_tol);
  const bool on_upper = gap.above <= gap.below * MIDWAY, equality = lower == upper;
  if (slot < t.n && (gap.above == 0 || gap.below == 0)) {
    // A tight bound carries the row along, as far as its other bound; an equality moves whole.
    const double least = value - room.below, most = value + room.above;
    return {on_upper && !equality && least < lower ? lower : least,
            !on_upper && !equality && most > upper ? upper : most};
  }
  // A slack bound may come as close as the activity, and recede without end.
  const bool free = !is_finite(lower) && !is_finite(upper);
  return {(on_upper && !free) || equality ? value : -infinity(),
          !on_upper || equality ? value : infinity()};
}

STEP void write_rhs_range(const Tableau& t, const Member& member, int slot, Room room) {
  const int variable = t.variable[slot];
  const Bounds scaled = rhs_range(t, slot, room);
  write_range(member.launch.rhs_range, member.index * t.m + (variable - t.n),
              {scaled.lower * t.scale[variable], scaled.upper * t.scale[variable]});
}

// Bounds that were shifted are no longer the member's own, so the host ranges it.
STEP bool has_ranges(const Tableau& t) { return t.status == OPTIMAL && !t.shift_count; }

STEP bool is_erased(double number, double tol) {
  return fabs(number) <= tol && fabs(number) > smaller(RANGE_NOISE_SHARE * tol, RANGE_NOISE);
}

// Whether the tolerances are too coarse to range the member, which the host then does.
STEP bool erases_real_numbers(const Tableau& t) {
  bool erases = false;
  t.team.each(t.n + t.m, [&](int slot) {
    const double value = t.value[slot], tol = t.primal_tol;
    erases |= is_erased(value - t.lower[slot], tol) || is_erased(t.upper[slot] - value, tol);
    erases |= is_erased(value, tol) || (slot < t.n && is_erased(t.reduced_cost[slot], t.dual_tol));
  });
  return t.team.any(erases);
}

// Returns whether they can be trusted.
STEP bool write_ranges(const Tableau& t, const Member& member) {
  Doubt doubt = doubt_of(t);
  t.rows.each(t.team, [&](const Slice& row) {
    const int variable = t.basic[row.index];
    const auto room_of = [&](int j) { return cost_room(t, j); };
    const Room room = reach<BY_ROW>(t, row, variable < t.n, doubt, room_of);
    if (!row.leads) return;
    if (variable < t.n) return write_cost_range(t, member, variable, room);
    write_rhs_range(t, member, t.n + row.index, room);
  });
  t.columns.each(t.team, [&](const Slice& column) {
    const int variable = t.nonbasic[column.index];
    const auto room_of = [&](int i) { return value_room(t, t.n + i); };
    const Room room = reach<BY_COLUMN>(t, column, variable >= t.n, doubt, room_of);
    if (!column.leads) return;
    if (variable < t.n) return write_cost_range(t, member, variable, cost_room(t, column.index));
    write_rhs_range(t, member, column.index, room);
  });
  return !t.team.any(doubt.decides);  // a barrier too: other threads may overwrite these ranges
}

STEP void write_no_ranges(const Tableau& t, const Member& member) {
  const Launch& out = member.launch;
  const Bounds none{not_a_number(), not_a_number()};
  t.team.each(t.n, [&](int j) { write_range(out.cost_range, member.index * t.n + j, none); });
  t.team.each(t.m, [&](int i) { write_range(out.rhs_range, member.index * t.m + i, none); });
}
