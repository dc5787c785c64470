"""The values of Pyomo's expressions, for all draws at once."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes

from ...core.arrays import Array
from ...modelling.pyomo_terms import bottom_up
from ..draws import narrowed

_FUNCTIONS = {
    **{name: getattr(np, name) for name in ("abs", "ceil", "floor", "exp", "log", "log10", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{
        f"a{name}": getattr(np, f"arc{name}")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
}


class Program:
    """The steps that evaluate some expressions, with each part that they share taken once."""

    def __init__(self, expressions: Sequence[Any]) -> None:
        self.inputs: dict[int, Any] = {}  # the mutable Params and fixed Vars, by their `id`
        self._constants: dict[int, Any] = {}
        self._expressions = expressions  # which keep their `id` only while they live
        self._steps: list[_Step] = []
        done: set[int] = set()
        for expression in expressions:
            if type(expression) in native_types:
                self._constants[id(expression)] = expression
            for node in bottom_up(expression, done, lambda node: node.is_expression_type()):
                done.add(id(node))
                self._add(node)
        # The draws of a part are dropped after their last use.
        last = {key: step for step in self._steps for key in step.arguments}
        for key in last.keys() - set(map(id, expressions)):
            last[key].spent.append(key)

    def is_constant(self, expression: Any) -> bool:
        return id(expression) in self._constants

    @np.errstate(all="ignore")
    def run(self, values: dict[int, Array]) -> dict[int, Array]:
        """From the values of the `inputs` to those of the expressions, both by their `id`."""
        known = self._constants | values
        for node, operation, arguments, spent in self._steps:
            known[id(node)] = _applied(operation, node, [known[key] for key in arguments])
            for key in spent:
                del known[key]
        return known

    def constant(self, expression: Any) -> float:
        return self._constants[id(expression)]

    def _add(self, node: Any) -> None:
        if not node.is_expression_type():
            if node.is_variable_type() or (node.is_parameter_type() and not node.is_constant()):
                self.inputs[id(node)] = node
            else:  # a constant, or a unit
                self._constants[id(node)] = float(pyo.value(node))
            return
        self._constants |= {
            id(part): float(part) for part in node.args if type(part) in native_types
        }
        step = _Step(node, _operation(node), list(map(id, node.args)), [])
        if all(key in self._constants for key in step.arguments):
            with np.errstate(all="ignore"):
                parts = [self._constants[key] for key in step.arguments]
                self._constants[id(node)] = step.operation(node, *parts)
        else:
            self._steps.append(step)


class _Step(NamedTuple):
    node: Any
    operation: Callable[..., Array]
    arguments: list[int]
    spent: list[int]


def _applied(operation: Callable[..., Array], node: Any, parts: list[Array]) -> Array:
    """In float64. A result keeps the rounding of float32 draws if it is in proportion to them."""
    narrow = [_is_narrow(part) for part in parts]
    if not any(narrow):
        return operation(node, *parts)
    value = operation(
        node, *(p.astype(float) if n else p for p, n in zip(parts, narrow, strict=True))
    )
    if operation is _sum:  # rounding would lose the digits of a finer term
        keeps = all(n or not np.any(part) for part, n in zip(parts, narrow, strict=True))
    else:
        keeps = operation in (_product, _quotient, _negative, _largest, _least)
    return narrowed(np.asarray(value)) if keeps else value


def _is_narrow(value: Array) -> bool:
    return isinstance(value, np.ndarray | np.floating) and value.dtype.char in "ef"


def _operation(node: Any) -> Callable[..., Array]:
    return next((operation for kind, operation in _OPERATIONS if isinstance(node, kind)), _by_pyomo)


def _sum(node: Any, *terms: Array) -> Array:
    return sum(terms)


def _product(node: Any, left: Array, right: Array) -> Array:
    return left * right


def _quotient(node: Any, top: Array, bottom: Array) -> Array:
    """Pyomo refuses to divide by zero, where an infinity would pass for a missing bound."""
    return np.divide(top, np.where(bottom == 0, np.nan, bottom))


def _negative(node: Any, value: Array) -> Array:
    return -value


def _largest(node: Any, *values: Array) -> Array:
    return reduce(np.maximum, values)


def _least(node: Any, *values: Array) -> Array:
    return reduce(np.minimum, values)


def _power(node: Any, base: Array, exponent: Array) -> Array:
    return _no_pole(np.float_power(base, exponent), base, exponent)


def _function(node: Any, value: Array) -> Array:
    if (function := _FUNCTIONS.get(node.getname())) is None:
        return _by_pyomo(node, value)
    return _no_pole(function(value), value)


def _no_pole(value: Array, *arguments: Array) -> Array:
    """As for a quotient: NaN where finite arguments give an infinity."""
    finite = reduce(np.logical_and, map(np.isfinite, arguments))
    return np.where(np.isinf(value) & finite, np.nan, value)


def _choice(node: Any, condition: Array, then: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition, then, otherwise))


def _comparison(node: Any, *sides: Array) -> Array:
    """1 where it holds, 0 where it does not, and NaN where a side is."""
    if isinstance(node, nodes.EqualityExpression):
        holds = sides[0] == sides[1]
    else:
        links = zip(sides, sides[1:], np.ravel(node.strict), strict=False)
        holds = reduce(np.logical_and, [a < b if strict else a <= b for a, b, strict in links])
    return np.where(reduce(np.logical_or, map(np.isnan, sides)), np.nan, holds)


def _by_pyomo(node: Any, *arguments: Array) -> Array:
    """One draw at a time, for what NumPy lacks: an `ExternalFunction`, for one."""

    def one(*numbers: Any) -> float:
        try:
            return float(pyo.value(node.create_node_with_local_data(numbers)))
        except (ArithmeticError, ValueError):
            return np.nan

    return np.vectorize(one, [float])(*arguments)


_OPERATIONS: tuple[tuple[Any, Callable[..., Array]], ...] = (
    (nodes.SumExpression, _sum),
    (nodes.ProductExpression, _product),
    (nodes.DivisionExpression, _quotient),
    (nodes.NegationExpression, _negative),
    (nodes.PowExpression, _power),
    (nodes.numeric_expr.MaxExpression, _largest),
    (nodes.numeric_expr.MinExpression, _least),
    (nodes.UnaryFunctionExpression, _function),
    (nodes.Expr_ifExpression, _choice),
    ((nodes.InequalityExpression, nodes.RangedExpression, nodes.EqualityExpression), _comparison),
)
