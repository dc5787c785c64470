"""What a summary needs of some members, in a form that can be merged with that of others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, to_host
from ..core.settings import AT_LOWER, AT_UPPER, OPTIMAL, Status

_BLOCK_ENTRIES = 2**20


class Tally(NamedTuple):
    """All from `unit` on describes the optimal members, with weights `w` in that unit."""

    counts: Integers  # of each status
    masses: Floats  # the weight of each status
    unit: float  # the largest weight, so that no square underflows
    weighed: int  # members with a weight above zero
    mean: float
    sums: Floats  # [p, k]: of w ** (p + 1) * (fun - mean) ** k
    values: Floats  # the objectives; or, once thinned, the means of runs of them
    weights: Floats | None  # of `values`; None if each is 1
    binds: Floats  # weight of the members that hold each row on a bound; NaN without the basis
    prices: Floats  # weighted sum of each row's duals; NaN without them


def tally(
    m: int,
    status: Array,
    fun: Array,
    weights: Array | None,
    duals: Array | None,
    basis: Array | None,
) -> Tally:
    """Of the members of one block, of any batch shape."""
    status, fun = (np.asarray(to_host(array)).reshape(-1) for array in (status, fun))
    counts = np.array([np.count_nonzero(status == code.value) for code in Status])
    used, masses, unit, w = status == OPTIMAL, counts.astype(float), 1.0, None
    if weights is not None:
        weights = checked(np.asarray(to_host(weights), float).reshape(-1))
        masses, used = np.bincount(status, weights, len(Status)), used & (weights > 0)
        unit = float(weights[used].max(initial=0.0))
        w = weights[used] / unit
    values, sums = fun[used], np.zeros((2, 3))
    mean = float(np.average(values, weights=w)) if values.size else 0.0
    if w is None:
        sums[:] = values.size, 0.0, np.square(values - mean).sum()
    else:
        sums[:] = [[(w**p * (values - mean) ** k).sum() for k in range(3)] for p in (1, 2)]
    binds, prices = _row_sums(m, used, w, duals, basis)
    return Tally(counts, masses, unit, values.size, mean, sums, values, w, binds, prices)


def checked(weights: Floats) -> Floats:
    if not (sound := np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"weights must be finite and at least 0, but one is {weights[~sound][0]}")
    return weights


def merged(parts: Sequence[Tally]) -> Tally:
    counts, masses = sum(p.counts for p in parts), sum(p.masses for p in parts)
    if not (filled := [part for part in parts if part.weighed]):
        return parts[0]._replace(counts=counts, masses=masses)  # type: ignore[arg-type]
    unit = max(part.unit for part in filled)
    scales = np.array([part.unit / unit for part in filled])
    sums = np.array([part.sums for part in filled]) * scales[:, None, None] ** [[1], [2]]
    means = np.array([part.mean for part in filled])
    mean = float(np.average(means, weights=sums[:, 0, 0]))
    shift = (means - mean)[:, None]
    sums[..., 2] += shift * (2 * sums[..., 1] + shift * sums[..., 0])
    sums[..., 1] += shift * sums[..., 0]
    weights = None
    if any(part.weights is not None for part in filled):
        weights = np.concatenate([k * _weights_of(p) for k, p in zip(scales, filled, strict=True)])
    values = np.concatenate([part.values for part in filled])
    binds, prices = (
        scales @ np.array([getattr(p, k) for p in filled]) for k in ("binds", "prices")
    )
    weighed = sum(part.weighed for part in filled)
    return Tally(counts, masses, unit, weighed, mean, sums.sum(0), values, weights, binds, prices)  # type: ignore[arg-type]


def thinned(whole: Tally, most: int | None) -> Tally:
    """With about `most` values, each the mean of a run of neighbours; short runs in the tails."""
    if most is None or whole.values.size <= most:
        return whole
    order = np.argsort(whole.values)
    values, weights = whole.values[order], _weights_of(whole)[order]
    below = np.cumsum(weights) - weights / 2
    run = (most / np.pi * np.arccos(np.clip(1 - 2 * below / weights.sum(), -1, 1))).astype(int)
    # The least and the greatest stay as they are.
    starts = np.unique([0, 1, *(np.flatnonzero(np.diff(run)) + 1), len(values) - 1])
    sizes, firsts = np.add.reduceat(weights, starts), values[starts]
    # Measured from its first, a run of equal values keeps every bit.
    excess = weights * (values - np.repeat(firsts, np.diff([*starts, len(values)])))
    means = firsts + np.add.reduceat(excess, starts) / np.where(sizes, sizes, 1)
    return whole._replace(values=means, weights=sizes)


def _weights_of(part: Tally) -> Floats:
    return np.ones(part.values.size) if part.weights is None else part.weights


def _row_sums(
    m: int, used: Array, w: Floats | None, duals: Array | None, basis: Array | None
) -> tuple[Floats, Floats]:
    duals, basis = (
        None if a is None else np.asarray(to_host(a)).reshape(used.size, a.shape[-1])
        for a in (duals, basis)
    )
    binds, prices = (np.full(m, np.nan if array is None else 0.0) for array in (basis, duals))
    step, done = max(1, _BLOCK_ENTRIES // max(m, 1)), 0
    for start in range(0, used.size, step):  # in blocks, as the result may fill the memory
        members = start + np.flatnonzero(used[start : start + step])
        own = np.ones(members.size) if w is None else w[done : done + members.size]
        done += members.size
        if basis is not None:
            codes = basis[members, basis.shape[1] - m :]
            binds += np.einsum("k,ki->i", own, (codes == AT_LOWER) | (codes == AT_UPPER))
        if duals is not None:
            prices += np.einsum("k,ki->i", own, duals[members])
    return binds, prices
