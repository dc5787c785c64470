// Solves a member from the nearest basis of the pool. No tableau is copied: a member for which that
// basis is optimal only reads it, and one that needs pivots stores their updates.
#pragma once
#include "simplex.cuh"
#include "write_out.cuh"

STEP int choose_cached(const Tableau& t, const Member& member, GivenBounds given) {
  const int slots = t.n + t.m;
  return nearest_cached(t.team, member.launch.pool, [&](int parameter) {
    if (parameter >= 2 * slots) return member.cost(parameter - 2 * slots);
    return parameter < slots ? given.lower[parameter] : given.upper[parameter - slots];
  });
}

STEP void start_from(Tableau& t, Member& member, int number) {
  t.updates.index = number;
  const CachedBasis cached = t.cached();
  t.team.each(t.n + t.m, [&](int slot) { t.variable[slot] = cached.variable()[slot]; });
  forget_updates(t);
  member.start = cached.statuses();
}

// A member that pauses to be refactorised is left to repair, which gives it a tableau of its own.
STEP int solve_member(Team& team, const Launch& launch, int index, int) {
  Member member{launch, index, nullptr};
  Tableau t(team, launch, own_workspace(launch));
  const GivenBounds given{t.value, t.weight};  // two vectors that are idle until take_bounds
  given.load(t, member, false);
  const int status = check_member(t, member, given, true);
  if (status == INVALID_INPUT || (status == INFEASIBLE && !uncross(t, given))) {
    refuse(t, member, status);
    return 0;
  }
  start_from(t, member, choose_cached(t, member, given));
  start(t, member);
  take_bounds(t, member, given);
  simplex(t);
  extract_basis(t, own_basis(member));
  finish(t, member);
  return 0;
}
