"""Takes a Pyomo expression apart into the terms of its unfixed Vars, and a constant.

Pyomo's `generate_standard_repn` cannot keep Params and fixed Vars as symbols inside `Expr_if` or
an external function, and its recursion overflows on a long chain of named Expressions.
"""

from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as nodes


class Linear(NamedTuple):
    terms: dict[int, Any]  # by the `id` of the Var
    constant: Any


def bottom_up(root: Any, done: Container[int], opens: Callable[[Any], bool]) -> Iterator[Any]:
    """Each node after its arguments, if it `opens`. The caller adds the `id` of each to `done`."""
    stack = [(root, False)]
    while stack:
        node, is_ready = stack.pop()
        if type(node) in native_types or id(node) in done:
            continue
        if is_ready or not opens(node):
            yield node
        else:
            stack.append((node, True))
            stack += [(part, False) for part in reversed(node.args)]


class Expansion:
    """Expands the expressions of one model, and each part that they share only once."""

    def __init__(self, coefficient: Callable[[Any], Any]) -> None:
        """`coefficient` is given each part without unfixed Vars, and may turn it into a number."""
        self.variables: dict[int, Any] = {}  # that were met, by their `id`
        self._coefficient = coefficient
        self._found: dict[int, tuple[Linear | None, Any]] = {}  # with the node, to keep its `id`

    def of(self, expression: Any) -> Linear | None:
        """None if it is not linear."""
        for node in bottom_up(expression, self._found, _may_have_terms):
            self._found[id(node)] = self._expanded(node), node
        return self._known(expression)

    def _known(self, node: Any) -> Linear | None:
        return Linear({}, node) if type(node) in native_types else self._found[id(node)][0]

    def _expanded(self, node: Any) -> Linear | None:
        if node.is_variable_type() and not node.fixed:
            self.variables[id(node)] = node
            return Linear({id(node): 1}, 0)
        if not _may_have_terms(node):
            return Linear({}, self._coefficient(node))
        parts: list[Any] = list(map(self._known, node.args))
        if node.is_named_expression_type():
            return parts[0]
        if isinstance(node, nodes.ProductExpression):
            return _product(*parts)
        if isinstance(node, nodes.Expr_ifExpression):
            return _choice(*parts)
        if any(part is None for part in parts):
            return None
        if isinstance(node, nodes.SumExpression):
            return _sum(parts)
        if not any(part.terms for part in parts):
            same = node.create_node_with_local_data(tuple(part.constant for part in parts))
            return Linear({}, self._coefficient(same))
        if isinstance(node, nodes.NegationExpression):
            return _mapped(parts[0], lambda value: -value)
        if isinstance(node, nodes.DivisionExpression) and not parts[1].terms:
            return _mapped(parts[0], lambda value: value / parts[1].constant)
        return parts[0] if isinstance(node, nodes.PowExpression) and _is(parts[1], 1) else None


def _may_have_terms(node: Any) -> bool:
    return node.is_expression_type() and node.is_potentially_variable()


def _is(part: Linear | None, number: float) -> bool:
    return part is not None and not part.terms and _equals(part.constant, number)


def _equals(value: Any, number: float) -> bool:
    return type(value) in native_types and value == number


def _mapped(part: Linear, change: Callable[[Any], Any]) -> Linear:
    constant = 0 if _equals(part.constant, 0) else change(part.constant)
    return Linear({key: change(value) for key, value in part.terms.items()}, constant)


def _sum(parts: list[Linear]) -> Linear:
    terms: dict[int, Any] = {}
    for part in parts:
        for key, value in part.terms.items():
            terms[key] = terms[key] + value if key in terms else value
    return Linear(terms, sum(part.constant for part in parts))


def _product(left: Linear | None, right: Linear | None) -> Linear | None:
    if _is(left, 0) or _is(right, 0):  # as in a quadratic cost that is switched off
        return Linear({}, 0)
    if left is None or right is None or (left.terms and right.terms):
        return None
    factor, other = (right, left) if left.terms else (left, right)
    return _mapped(other, lambda value: factor.constant * value)


def _choice(test: Linear | None, then: Linear | None, otherwise: Linear | None) -> Linear | None:
    if test is None or test.terms:
        return None
    if type(test.constant) in native_types:
        return then if test.constant else otherwise
    if then is None or otherwise is None:
        return None
    terms = {
        key: pyo.Expr_if(test.constant, then.terms.get(key, 0), otherwise.terms.get(key, 0))
        for key in then.terms | otherwise.terms
    }
    return Linear(terms, pyo.Expr_if(test.constant, then.constant, otherwise.constant))
