"""Pyomo models. Each comes with ranges to draw from, which are wide enough for unique answers."""

from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import NPV_MaxExpression, NPV_MinExpression

SIZE = 5
MODELS = {}
Mutable = partial(pyo.Param, mutable=True, initialize=1.0)
Positive = partial(pyo.Var, within=pyo.NonNegativeReals)


def model(build):
    def seeded():
        rng, m = np.random.default_rng(list(build.__name__.encode())), pyo.ConcreteModel()
        return m, [
            (part, rng.uniform(*how, (SIZE, len(part.index_set())) if part.is_indexed() else SIZE))
            for part, *how in build(m, rng)
        ]

    MODELS[build.__name__] = seeded
    return seeded


@model
def diet(m, rng):
    """Ranged rows, and an immutable Param."""
    m.foods, m.nutrients = pyo.Set(initialize=["soy", "oats", "corn", "fish"]), pyo.RangeSet(3)
    m.content = pyo.Param(m.nutrients, m.foods, initialize=lambda *_: rng.uniform(0.5, 2))
    m.price, m.least, m.buy = Mutable(m.foods), Mutable(m.nutrients), Positive(m.foods)
    m.cost = pyo.Objective(expr=pyo.sum_product(m.price, m.buy))
    m.need = pyo.Constraint(
        m.nutrients,
        rule=lambda m, k: (m.least[k], sum(m.content[k, f] * m.buy[f] for f in m.foods), 2.1),
    )
    return (m.price, 1, 2), (m.least, 1, 2)


@model
def transport(m, rng):
    """Indexes of two dimensions. Some draws are infeasible."""
    m.plants, m.markets = pyo.Set(initialize="ba"), pyo.Set(initialize=[30, 10, 20])
    m.ship, m.cost = Positive(m.plants, m.markets), Mutable(m.plants, m.markets)
    m.demand = Mutable(m.markets, within=pyo.PositiveReals)
    m.total = pyo.Objective(expr=pyo.quicksum(m.cost[k] * m.ship[k] for k in m.ship))
    m.supply = pyo.Constraint(m.plants, rule=lambda m, p: sum(m.ship[p, :]) <= 2.4)
    m.meet = pyo.Constraint(m.markets, rule=lambda m, k: m.demand[k] == sum(m.ship[:, k]))
    return (m.cost, 1, 5), (m.demand, 1, 2.2)


@model
def farmer(m, rng):
    """A second stage: the fixed first stage multiplies the drawn yields."""
    m.crops = pyo.Set(initialize=["wheat", "corn", "beets"])
    m.acres, m.harvest = Positive(m.crops), Mutable(m.crops)
    m.acres.fix(120)
    m.sell, m.buy = Positive(m.crops, bounds=(0, 310)), Positive(m.crops)
    m.feed = pyo.Constraint(
        m.crops, rule=lambda m, c: m.harvest[c] * m.acres[c] + m.buy[c] - m.sell[c] >= 240
    )
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)  # has no free variable
    m.profit = pyo.Objective(
        expr=sum(170 * m.sell[c] - 238 * m.buy[c] - 150 * m.acres[c] for c in m.crops),
        sense=pyo.maximize,
    )
    return (m.harvest, 1, 3), (m.acres, 100, 160)


@model
def storage(m, rng):
    """A skipped entry, bounds that are Params beside a domain, and efficiencies in the matrix."""
    m.hours = pyo.RangeSet(0, 5)
    m.price, m.size, m.kept, m.start = Mutable(m.hours), Mutable(), Mutable(), Mutable()
    m.level = Positive(m.hours, bounds=(m.size - 3.5, m.size))
    m.buy, m.sell = (pyo.Var(m.hours, within=pyo.UnitInterval) for _ in range(2))
    m.first = pyo.Constraint(expr=m.level[0] == m.start + m.buy[0] - m.sell[0])

    @m.Constraint(m.hours)
    def balance(m, t):
        if not t:
            return pyo.Constraint.Skip
        return m.level[t] == 0.97 * m.level[t - 1] - 0.05 + m.kept * m.buy[t] - m.sell[t] / m.kept

    m.bill = pyo.Objective(expr=sum(m.price[t] * (m.buy[t] - 0.9 * m.sell[t]) for t in m.hours))
    return (m.price, 1, 9), (m.size, 2.6, 4), (m.kept, 0.8, 0.95), (m.start, 0.6, 1.5)


@model
def nested_blocks(m, rng):
    """Indexed blocks in blocks, one switched off though its variable is used, and References."""

    def site(b, _):
        b.need = Mutable()
        b.unit = pyo.Block(["old", "new"])
        for unit in b.unit.values():
            unit.output = pyo.Var(bounds=(0, rng.uniform(1, 2)))
            unit.cost = pyo.Expression(expr=rng.uniform(1, 3) * unit.output + 0.5)
        b.imports = pyo.Var(bounds=(-0.7, 0.8))
        b.meet = pyo.Constraint(expr=sum(b.unit[:].output) + b.imports >= b.need)

    m.site = pyo.Block(range(3), rule=site)
    m.site[2].deactivate()
    m.needs, m.meets = pyo.Reference(m.site[:].need), pyo.Reference(m.site[:].meet)
    m.trade = pyo.Constraint(expr=m.site[0].imports + 0.9 * m.site[1].imports == m.site[2].imports)
    m.cost = pyo.Objective(
        expr=sum(u.cost for k in (0, 1) for u in m.site[k].unit.values()) + 2 * m.site[2].imports
    )
    m.meets.deactivate()
    m.site[0].meet.activate(), m.site[1].meet.activate()
    return [(m.needs, 1, 2.4)]


@model
def switched_off_parts(m, rng):
    """Inactive rows and objectives, which may be nonlinear, and variables that nothing uses."""
    m.x, m.idle, m.top = Positive(range(4)), pyo.Var(within=pyo.Binary), Mutable(range(4))
    m.rows = pyo.ConstraintList()
    for k in range(4):
        m.rows.add(sum(rng.uniform(0.2, 1) * m.x[j] for j in range(3)) <= m.top[k])
    m.rows[2].deactivate()
    m.curved = pyo.Constraint(expr=m.x[0] * m.x[1] >= 100)
    m.other = pyo.Objective(expr=m.x[0] ** 2)
    m.curved.deactivate(), m.other.deactivate()
    m.gain = pyo.Objective(expr=m.x[0] + 1.1 * m.x[1] + 0.9 * m.x[2] - 7, sense=pyo.maximize)
    return [(m.top, 1, 2)]


@model
def functions_of_params(m, rng):
    m.x, m.p, m.q = pyo.Var(range(3), bounds=(-2, 3)), Mutable(), Mutable(initialize=0.5)
    names = ["sin", "cos", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh"]
    names += ["cosh", "acos", "exp", "log10", "sqrt"]
    every = sum((k + 1) * getattr(pyo, name)(m.q) for k, name in enumerate(names)) / 50
    steps = pyo.ceil(3 * m.p) - pyo.floor(5 * m.q) + pyo.acosh(1 + m.p) + abs(m.q - m.p)
    m.a = pyo.Constraint(expr=every * m.x[0] + m.p**m.q * m.x[1] + m.x[2] / (1 + m.p) <= steps)
    m.b = pyo.Constraint(expr=2**m.p * (m.x[0] - m.q) - pyo.log(m.p) >= -(m.x[1] + 1) * m.q)
    ends = NPV_MinExpression((m.p, 1.5)), NPV_MaxExpression((m.p, 3 * m.q))
    m.gain = pyo.Objective(expr=-ends[0] * m.x[1] - ends[1] * m.x[2] - m.x[0] / 9 + m.p / m.q)
    return (m.p, 1, 2), (m.q, 0.1, 0.9)


@model
def sides_and_senses(m, rng):
    """Every way to write a row, when maximising."""
    m.x, m.p = pyo.Var(range(5), bounds=(-9, 9)), Mutable(range(5))
    x, p = m.x, m.p
    m.flipped = pyo.Constraint(expr=p[0] >= x[0] + 0.1 * x[1] + 3)
    m.both = pyo.Constraint(expr=x[1] + p[1] >= 2 * x[2] - 0.3 * x[0])
    m.ranged = pyo.Constraint(expr=pyo.inequality(-p[2], x[2] - p[0] + x[2], p[2]))
    m.equal = pyo.Constraint(expr=(x[3] + x[0] + p[3], 2 * p[3] + 1))
    m.one_sided = pyo.Constraint(expr=(None, x[4] + x[3] - x[3], p[4]))
    m.loose = pyo.Constraint(expr=(-np.inf, x[0] + x[4], 50))
    m.gain = pyo.Objective(expr=3 * x[0] - x[1] + x[2] + x[3] + x[4] + p[4], sense=pyo.maximize)
    return [(m.p, 1, 2)]


@model
def named_expressions(m, rng):
    """Each stock is an expression of the one before, and of a Param that is not drawn."""
    m.days = pyo.RangeSet(6)
    m.demand, m.spoilt, m.order = Mutable(m.days), Mutable(initialize=0.1), Positive(m.days)
    m.stock = pyo.Expression(
        m.days,
        rule=lambda m, t: (
            (1 - m.spoilt) * (m.stock[t - 1] if t > 1 else 2) + m.order[t] - m.demand[t]
        ),
    )
    m.margin = pyo.Expression(expr=m.spoilt / 2)
    m.enough = pyo.Constraint(m.days, rule=lambda m, t: m.stock[t] >= m.margin)
    m.cost = pyo.Objective(
        expr=sum(rng.uniform(1, 3) * m.order[t] + m.stock[t] / 9 for t in m.days)
    )
    return [(m.demand, 1, 3)]


@model
def fixed_factors(m, rng):
    """Linear only because some variables are fixed; one of those is binary."""
    m.x, m.share = Positive(range(3)), pyo.Var(range(2), initialize=0.5)
    m.open = pyo.Var(within=pyo.Binary)
    m.share.fix(), m.open.fix(1)
    m.mix = pyo.Constraint(
        expr=m.share[0] * m.x[0] + m.x[1] * (1 - m.share[0]) + m.x[2] <= 4 * m.open
    )
    m.cap = pyo.Constraint(expr=m.x[0] / m.share[1] + pyo.exp(m.share[1]) * m.x[1] <= 5)
    m.gain = pyo.Objective(expr=-m.x[0] - 2 * m.x[1] - m.share[0] ** 2 * m.x[2] + 3 * m.open)
    return [(m.share, 0.2, 0.8)]


@model
def domains(m, rng):
    """Single entries of a Param are drawn, and some draws are unbounded."""
    kinds = pyo.NonPositiveReals, pyo.PercentFraction, pyo.RangeSet(-1.5, 2.5, 0), pyo.Reals
    m.x = pyo.Var(range(4), within=lambda m, j: kinds[j])
    m.cost = pyo.Param(range(4), mutable=True, default=-0.7)
    m.link = pyo.Constraint(expr=m.x[3] >= m.x[0] / 9 - m.x[1] + m.x[2] - 3)
    m.floor = pyo.Constraint(expr=m.x[0] + m.x[1] >= -4)
    m.total = pyo.Objective(expr=sum(m.cost[j] * m.x[j] for j in m.x))
    return (m.cost[0], -1, 1), (m.cost[3], -0.9, 0.6)


@model
def convex_pieces(m, rng):
    """Pyomo's own Piecewise, and a range between named expressions."""
    m.x, m.cost, m.price, m.held = pyo.Var(bounds=(0, 4)), pyo.Var(), Mutable(), pyo.Var()
    m.held.fix(1)
    m.curve = pyo.Piecewise(
        m.cost, m.x, pw_pts=[0, 1, 2, 4], pw_constr_type="LB", f_rule=lambda m, x: x * x
    )
    m.least = pyo.Expression(expr=m.held / 2)
    m.range = pyo.Constraint(expr=(m.least, m.x + 0.1, np.float32(3) * m.least + 0.7))
    m.gain = pyo.Objective(expr=m.price * m.x - m.cost, sense=pyo.maximize)
    return (m.price, 0, 7), (m.held, 0.5, 2)
