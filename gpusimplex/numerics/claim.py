"""What a solve claims, what verification makes of it, and how that is stored."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.chunk import Answers
from ..core.settings import INFEASIBLE, OPTIMAL, SENSITIVE, UNBOUNDED


class Claim(NamedTuple):
    """A status and its evidence, in the caller's units, for a minimisation."""

    status: Integers
    x: Floats
    duals: Floats  # the row duals, or the dual ray
    primal_ray: Floats


class Verdict(NamedTuple):
    status: Integers  # the claim's, or NUMERICAL_TROUBLE where its proof fails
    fun: Floats
    row_activity: Floats
    reduced_costs: Floats
    sensitive: Mask = False


def write_out(
    answers: Answers, members: Integers, claim: Claim, verdict: Verdict, sense: float
) -> None:
    """Stores what each member's status makes meaningful, and NaN for the rest."""
    optimal, infeasible, unbounded = (verdict.status == s for s in (OPTIMAL, INFEASIBLE, UNBOUNDED))

    def either(first: Mask, one: Floats, second: Mask, other: Floats) -> Floats:
        return np.where(first[:, None], one, np.where(second[:, None], other, np.nan)) + 0.0

    fun = np.select([optimal, infeasible, unbounded], [verdict.fun, np.inf, -np.inf], np.nan)
    activity, reduced_costs = verdict.row_activity, sense * verdict.reduced_costs
    answers.status[members] = verdict.status + SENSITIVE * verdict.sensitive
    answers.fun[members] = sense * fun + 0.0
    answers.x[members] = either(optimal, claim.x, unbounded, claim.x)
    answers.row_activity[members] = either(optimal, activity, unbounded, activity)
    answers.row_duals[members] = either(optimal, sense * claim.duals, infeasible, claim.duals)
    answers.reduced_costs[members] = either(optimal, reduced_costs, unbounded, claim.primal_ray)
