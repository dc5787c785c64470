"""A batch as a Monte-Carlo sample: from its members and their weights to a Summary."""

import numbers
from collections.abc import Iterable
from math import nan, sqrt
from statistics import NormalDist
from typing import Any

import numpy as np

from ..core.arrays import Array, Floats, as_real, is_lazy, to_host
from ..core.labels import Index
from ..core.scenarios import Scenarios
from ..core.settings import OPTIMAL, Status
from ..core.tables import as_table
from .arrays import ResultArrays
from .names import names_or_defaults
from .summary import Summary
from .tally import Tally, tally

_SUM_ROUNDING = 1e-12  # of a running sum of weights, as a share of the whole


def summarize(
    result: ResultArrays,
    confidence: float,
    quantiles: Iterable[float],
    cvar_level: float,
    weights: Any,
) -> Summary:
    confidence = _share(confidence, "confidence", ends=False)
    cvar_level = _share(cvar_level, "cvar_level", ends=False)
    listed = quantiles if isinstance(quantiles, Iterable) else [quantiles]
    levels = [_share(q, "quantiles", ends=True) for q in listed]
    whole, about = _tally_of(result, read_weights(weights, result)), result._about
    members, mass = int(whole.counts.sum()), float(whole.masses.sum())
    if members and not 0 < mass < np.inf:
        raise ValueError(f"weights must have a positive, finite sum, but it is {mass}")
    (total, _, squares), (total_of_squares, _, error) = whole.sums.tolist()
    mean = std = margin = cvar = nan
    found, effective = [nan] * len(levels), 0.0
    if whole.weighed:
        mean, effective = whole.mean, total**2 / total_of_squares
        sense = -1.0 if about.maximize else 1.0
        found = _quantiles(whole.values, whole.weights, levels)
        cvar = sense * _cvar(sense * whole.values, whole.weights, cvar_level)
    if effective > 1:
        std = sqrt(max(squares, 0.0) / total * effective / (effective - 1))
        margin = z_score(confidence) * float(standard_error(total, total_of_squares, error))
    binding = whole.binds / (total or nan)
    return Summary(
        members=members,
        shares={code: float(whole.masses[code]) / (mass or 1) for code in Status},
        left_out=members - int(whole.counts[OPTIMAL]),
        mean=mean,
        std=std,
        confidence=confidence,
        interval=(mean - margin, mean + margin),
        quantiles=dict(zip(levels, found, strict=True)),
        cvar_level=cvar_level,
        cvar=cvar,
        maximize=about.maximize,
        row_names=tuple(names_or_defaults(about.row_names, "r", about.num_rows)),
        binding=np.where(binding > 1 - _SUM_ROUNDING, 1.0, binding),
        mean_duals=whole.prices / (total or nan),
        weighted=weights is not None,
        effective_size=effective,
    )


def read_weights(weights: Any, result: ResultArrays) -> Array | None:
    """Broadcast to the batch shape, and in the members' order if both have labels."""
    if weights is None:
        return None
    if table := as_table(weights, "weights"):
        axes: list[Index] = result._about.labels.by_axis(result.shape)
        weights = Scenarios(axes, [(table, 0)]).aligned(table, 0, "weights")
    weights = to_host(as_real(weights, "weights"))
    lengths = zip(weights.shape[::-1], result.shape[::-1], strict=False)
    if weights.ndim > len(result.shape) or any(have not in (1, want) for have, want in lengths):
        raise ValueError(
            f"weights must broadcast to the batch shape {result.shape}, "
            f"but has shape {weights.shape}"
        )
    return weights if is_lazy(result.status) else np.broadcast_to(np.asarray(weights), result.shape)


def standard_error(total: Any, total_of_squares: Any, error: Any) -> Any:
    """Of a weighted mean, from the sums of w, w² and w² (fun - mean)²; NaN for one member.

    This is the delta method for a ratio of sums. Dividing the variance by the effective sample
    size would be wrong wherever weights and objectives are related, as in importance sampling.
    """
    spare = total**2 - total_of_squares  # Bessel's correction, for any weights
    return np.sqrt(np.maximum(error, 0.0) / np.where(spare > 0, spare, nan))


def z_score(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _tally_of(result: ResultArrays, weights: Array | None) -> Tally:
    duals, basis = result._arrays.get("row_duals"), result._arrays.get("basis")
    arguments = result._about.num_rows, result.status, result.fun, weights, duals, basis
    if not is_lazy(result.status):
        return tally(*arguments)
    from .lazy_tally import tally_lazily

    return tally_lazily(*arguments)


def _quantiles(values: Floats, weights: Floats | None, levels: list[float]) -> list[float]:
    if weights is None or weights.min() == weights.max():
        return np.quantile(values, levels).tolist()
    order = np.argsort(values)
    reached, wanted = np.cumsum(weights[order]), np.array(levels)
    places = np.searchsorted(reached, wanted * reached[-1] * (1 - _SUM_ROUNDING))
    return values[order[np.where(wanted == 1, -1, places)]].tolist()


def _cvar(loss: Floats, weights: Floats | None, level: float) -> float:
    """Rockafellar and Uryasev's formula, which splits the member on the edge of the tail."""
    if weights is None or weights.min() == weights.max():
        value_at_risk = float(np.quantile(loss, level, method="inverted_cdf"))
    else:
        (value_at_risk,) = _quantiles(loss, weights, [level])
    excess = np.average(np.maximum(loss - value_at_risk, 0.0), weights=weights)
    return float(value_at_risk + excess / (1 - level))


def _share(value: Any, name: str, ends: bool) -> float:
    wanted = "from 0 to 1" if ends else "between 0 and 1"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number {wanted}, but is {value!r}")
    if not (0 < float(value) < 1 or (ends and value in (0, 1))):
        raise ValueError(f"{name} must be {wanted}, such as 0.95, but is {value!r}")
    return float(value)
