"""Translates (lowers) terms into nodes of the local search's expression graph.

An operation on functions of one node becomes a table, which the operator's evaluation fills. For
other operands, the operations in `_RULES` have special nodes. Any other operation is decomposed, or
becomes a table over all the nodes that it reads. So a new operator needs nothing here.

The result is `Lowered`: a constant, a number (`NodeOperand`), a table on one node (`Lookup`), a
range test on a node (`Inside`), or an and/or of conditions (`Junction`).
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, is_finite, is_number
from scspl.base.values import Set
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.operators import OPERATORS, Unit
from scspl.core.expressions.terms import Operand, Term, fold, tuples_of
from scspl.semirings import Semiring
from scspl.solvers.anytime.graph import arithmetic, global_nodes
from scspl.solvers.anytime.graph.builder import GraphBuilder, divided
from scspl.solvers.anytime.graph.lowered import VARYING, Inside, Junction, Lookup, Lowered
from scspl.solvers.anytime.graph.nodes import MOST_VALUES, Node, NodeOperand
from scspl.solvers.anytime.graph.tabulation import Tabulation
from scspl.solvers.anytime.graph.variables import VariableMap

_ON_ONE_NODE = (Lookup, NodeOperand, Inside)
_PAIRWISE = 12
"""An `alldifferent` of at most this many items becomes binary constraints, which can be merged."""
_MOST_KEYS = 200_000


class Lowering(Tabulation):
    def __init__(self, builder: GraphBuilder, semiring: Semiring, variables: VariableMap) -> None:
        super().__init__(builder, semiring, variables)
        self._terms: dict[Term, Lowered] = {}
        self.differences: dict[tuple[Lookup, Lookup], Lowered] = {}
        """The `!=` conditions so far, as different `alldifferent`s often share pairs."""

    def lower(self, value: Operand) -> Lowered:
        return fold(value, self._visit, self._terms) if isinstance(value, Term) else value

    def _visit(self, term: Term, arguments: list[Lowered]) -> Lowered:
        if variable := term.variable:
            return self.variables[variable]
        try:
            return self.apply(term.operation, arguments)
        except UnsupportedError:
            if term.few_variables is None or tuples_of(term) > MOST_VALUES:
                raise
        return self.tabulate_term(term)

    def apply(self, name: str, arguments: Sequence[Lowered]) -> Lowered:
        if name == "if" and is_finite(then := arguments[1]) and is_finite(other := arguments[2]):
            # These are common in sums, and too varied to share a table.
            test = self.number(self.condition(arguments[0]))
            return self.simplified(test.times(then - other).plus(other))
        result: Lowered | None = None
        if not _is_better_as_table(name, arguments):
            if name in _RULES:
                result = _RULES[name](self, *arguments)
            elif decompose := OPERATORS[name].decompose:
                # A decomposition only passes its arguments on to `make`.
                make: Any = lambda operation, *parts: self.apply(operation, parts)  # noqa: E731
                result = decompose(make, *arguments)
        if result is None:
            return self.tabulate(name, arguments)
        return result if type(result) is Junction else self.simplified(result)


def _is_better_as_table(name: str, arguments: Sequence[Lowered]) -> bool:
    """Whether the arguments are functions of one node, and no rule would keep more structure."""
    node, lookup, only_lookups = None, None, True
    for argument in arguments:
        if isinstance(argument, _ON_ONE_NODE):
            if node is not None and argument.node is not node:
                return False
            node = argument.node
            if type(argument) is Lookup:
                lookup = argument
            else:
                only_lookups = False
        elif type(argument) is Junction:
            return False
    if node is None:
        return True
    few = node.has_few_values
    if name not in _LINEAR:
        return few or only_lookups
    # A rule keeps the distance from a limit, and shares a large table.
    return only_lookups and lookup is not None and (few or not lookup.function.is_numeric)


def _is_numeric(value: Lowered) -> bool:
    """Whether every value is a finite number or undefined."""
    if type(value) is Lookup:
        return value.function.is_numeric
    return type(value) is NodeOperand or type(value) is Failure or is_finite(value)


def _sum(lowering: Lowering, *parts: Lowered) -> NodeOperand:
    return lowering.builder.sum(map(lowering.number, parts))


def _numeric(rule: Callable[..., NodeOperand | None]) -> Callable[..., Lowered | None]:
    return lambda lowering, *parts: rule(lowering.builder, *map(lowering.number, parts))


def _difference(lowering: Lowering, a: Lowered, b: Lowered) -> NodeOperand:
    return lowering.builder.sum([lowering.number(a), lowering.number(b).times(-1)])


def _at_most(lowering: Lowering, a: Lowered, b: Lowered, strict: bool) -> Lowered:
    if is_finite(b):
        return lowering.between(lowering.number(a), -INF, b, strict)
    if is_finite(a):
        return lowering.between(lowering.number(b), a, INF, strict)
    return lowering.between(_difference(lowering, a, b), -INF, 0, strict)


def _equal(lowering: Lowering, a: Lowered, b: Lowered) -> Lowered:
    if not (_is_numeric(a) and _is_numeric(b)):
        a, b = lowering.keys([a, b])[0]
    elif is_finite(a):
        return lowering.between(lowering.number(b), a, a)
    elif is_finite(b):
        return lowering.between(lowering.number(a), b, b)
    return lowering.between(_difference(lowering, a, b), 0, 0)


def _different(lowering: Lowering, a: Lowered, b: Lowered) -> Lowered:
    both = (a, b) if type(a) is Lookup and type(b) is Lookup else None
    if both is None or (test := lowering.differences.get(both)) is None:
        test = lowering.negation(lowering.condition(lowering.apply("==", [a, b])))
        if both:
            lowering.differences[both] = test
    return test


def _member(lowering: Lowering, item: Lowered, collection: Lowered) -> Lowered | None:
    if type(item) is not NodeOperand or type(collection) is not Set:
        return None
    items = collection.items
    if isinstance(items, range):
        if item.exact and type(item.scale) is type(item.offset) is int:
            return lowering.between(item, items.start, items.stop - 1)
        whole = _equal(lowering, item, arithmetic.floor(lowering.builder, item))
        return lowering.junction(True, [lowering.between(item, items.start, items.stop - 1), whole])
    if item.node and item.node.has_few_values:
        return None
    numbers = filter(is_finite, items)
    return lowering.junction(False, [lowering.between(item, value, value) for value in numbers])


def _pick(lowering: Lowering, number: Lowered, *branches: Lowered) -> Lowered:
    index = lowering.number(number)
    if index.node is None:
        return branches[int(index.offset)]
    wide = any(type(branch) is NodeOperand for branch in branches)
    if all(map(_is_arithmetic if wide else _is_numeric, branches)):
        operands = list(map(lowering.number, branches))
        return arithmetic.select(lowering.builder, index, operands)
    keys, palette = lowering.keys(branches)
    return lowering.decoded(arithmetic.select(lowering.builder, index, keys), palette)


def _is_arithmetic(value: Lowered) -> bool:
    """Whether every value is a number, which may be infinite, or undefined."""
    entries = value.function.coded.palette if type(value) is Lookup else [value]
    return all(is_number(entry) or type(entry) in (NodeOperand, Unit, Failure) for entry in entries)


def _if(lowering: Lowering, test: Lowered, then: Lowered, otherwise: Lowered) -> Lowered | None:
    if type(test) in VARYING and type(then) not in VARYING and type(otherwise) not in VARYING:
        return None
    return _pick(lowering, lowering.condition(test), otherwise, then)


def _counts(lowering: Lowering, items: Sequence[Lowered]) -> list[Node] | None:
    """For each value, how many of the items have it."""
    nodes = [item.node for item in items if type(item) is NodeOperand and item.node]
    if all(node.has_few_values for node in nodes):
        keys, palette = lowering.keys(items)
        count = len(palette)
    else:
        numbers = list(map(lowering.number, items))
        if (unit := arithmetic.unit_of(numbers)) is None or not all(map(_is_numeric, items)):
            return None
        keys = [number.times(divided(1, unit)) for number in numbers]
        low, high = arithmetic.hull(keys)
        keys, count = [key.plus(-int(low)) for key in keys], int(high - low) + 1
    return lowering.builder.counts(keys, count) if count <= _MOST_KEYS else None


def _alldifferent(lowering: Lowering, *items: Lowered) -> Lowered:
    if len(items) > _PAIRWISE and (counts := _counts(lowering, items)):
        return lowering.junction(True, [Inside(count, -INF, 1) for count in counts])
    pairs = itertools.combinations(items, 2)
    return lowering.junction(True, [_different(lowering, a, b) for a, b in pairs])


def _distinctness(lowering: Lowering, *items: Lowered) -> Lowered:
    pairs = itertools.combinations(items, 2)
    different = _sum(lowering, *(_different(lowering, a, b) for a, b in pairs))
    return different.times(divided(1, math.comb(len(items), 2))) if len(items) > 1 else 1


def _power(lowering: Lowering, base: Lowered, exponent: Lowered) -> Lowered | None:
    if type(exponent) is not int or not 0 < exponent <= 8:
        return None
    return reduce(partial(arithmetic.product, lowering.builder), [lowering.number(base)] * exponent)


_RULES: dict[str, Callable[..., Lowered | None]] = {
    "sum": _sum,
    "count": _sum,
    "negate": lambda lowering, a: lowering.number(a).times(-1),
    "*": _numeric(arithmetic.product),
    "/": _numeric(arithmetic.quotient),
    "div": _numeric(arithmetic.floor_quotient),
    "mod": _numeric(arithmetic.remainder),
    "^": _power,
    "abs": _numeric(lambda builder, a: arithmetic.maximum(builder, a, a.times(-1))),
    "max": _numeric(arithmetic.maximum),
    "min": _numeric(arithmetic.minimum),
    "floor": _numeric(arithmetic.floor),
    "ceil": _numeric(arithmetic.ceiling),
    "<=": lambda lowering, a, b: _at_most(lowering, a, b, strict=False),
    "<": lambda lowering, a, b: _at_most(lowering, a, b, strict=True),
    ">=": lambda lowering, a, b: _at_most(lowering, b, a, strict=False),
    ">": lambda lowering, a, b: _at_most(lowering, b, a, strict=True),
    "==": _equal,
    "!=": _different,
    "in": _member,
    "condition": lambda lowering, test: lowering.condition(test),
    "not": lambda lowering, test: lowering.negation(lowering.condition(test)),
    **dict.fromkeys(("and", "all"), lambda lowering, *tests: lowering.junction(True, tests)),
    **dict.fromkeys(("or", "any"), lambda lowering, *tests: lowering.junction(False, tests)),
    "if": _if,
    "pick": _pick,
    "alldifferent": _alldifferent,
    "distinctness": _distinctness,
    **global_nodes.RULES,
}
"""A rule returns None where a table is better."""

_LINEAR = frozenset(
    {"sum", "negate", "*", "/", "<=", "<", ">=", ">", "==", "!=", "in", "not", "condition"}
)
