"""Turns operations into tables on the nodes of their arguments, by exact evaluation.

A `Lowered` value is a constant or a function of graph nodes; a `Lookup` is a table on one node. A
table is `Coded` (indices into a palette of values) or `Scaled` (numerators and one denominator).
"""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.core import Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Evaluated, constant_key
from scspl.core.expressions.terms import NOWHERE, Term, post_order, variables_of
from scspl.core.expressions.value_arrays import Coded, Scaled, Values
from scspl.engine.anytime import NodeKind
from scspl.semirings import Semiring
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.lowered import VARYING, Conversions, Lookup, Lowered, ValueTable
from scspl.solvers.anytime.graph.nodes import MOST_VALUES, Node, NodeOperand, constant
from scspl.solvers.anytime.graph.variables import VariableMap


class Tabulation(Conversions):
    def __init__(self, builder: GraphBuilder, semiring: Semiring, variables: VariableMap) -> None:
        super().__init__(builder, semiring)
        self.variables = variables
        self._tabulated: dict[Hashable, ValueTable] = {}
        self._keys: dict[Hashable, tuple[list[ValueTable | int], list[Evaluated]]] = {}
        self._kept: list[object] = []
        """Keeps alive the constants whose `id` is in a cache key, so that the `id` stays unique."""

    def _table_or_constant(self, value: Lowered) -> Lookup | Evaluated:
        found: Any = self.simplified(value)
        return self.lookup(found) if type(found) in VARYING else found

    def tabulate(self, name: str, arguments: Sequence[Lowered]) -> Lowered:
        """The operation as a table over the nodes of its arguments, or as a constant."""
        parts = list(map(self._table_or_constant, arguments))
        nodes: list[Node] = []
        keys: list[Hashable] = [name]
        for part in parts:
            if not isinstance(part, Lookup):
                keys.append(constant_key(part))
                continue
            if part.node not in nodes:
                nodes.append(part.node)
            keys += part.function, nodes.index(part.node)
        if (function := self._tabulated.get(cache_key := tuple(keys))) is None:
            function = self._tabulated[cache_key] = self._evaluate(name, parts, nodes)
            self._kept.append(parts)
        if not nodes:
            result: Evaluated = function.coded.palette[0]
            return result
        return Lookup(self._tuple_index(nodes), function)

    def _evaluate(
        self, name: str, parts: Sequence[Lookup | Evaluated], nodes: Sequence[Node]
    ) -> ValueTable:
        check_time()
        shape = [node.size for node in nodes]
        if math.prod(shape) > MOST_VALUES:
            raise UnsupportedError(f"cannot tabulate `{name}` on operands with so many values")
        self.builder.reserve(math.prod(shape))
        axes = dict(zip(nodes, grid([np.arange(size) for size in shape]), strict=True))
        operands = [
            _indexed(part.function.values, axes[part.node])
            if isinstance(part, Lookup)
            else Coded((part,), np.zeros((), dtype=np.intp))
            for part in parts
        ]
        values = arrays.operate(name, NOWHERE, operands, self.semiring)
        if isinstance(values, Scaled):
            numerators = np.broadcast_to(values.numerators, shape).ravel()
            return ValueTable(values._replace(numerators=numerators))
        return ValueTable(values._replace(codes=np.broadcast_to(values.codes, shape).ravel()))

    def tabulate_term(self, term: Term) -> Lookup:
        """The term as a table on its variables, for arguments whose nodes have too many values."""
        scope = variables_of(term)
        node, columns = self.columns(scope)
        given = dict(zip(scope, columns, strict=True))
        palette, codes = arrays.evaluate(post_order(term), given, self.semiring)
        shape = np.broadcast_shapes(*(column.shape for column in columns))
        self.builder.reserve(math.prod(shape))
        return Lookup(node, ValueTable(Coded(palette, np.broadcast_to(codes, shape).ravel())))

    def columns(self, scope: Sequence[Variable]) -> tuple[Node, list[Array]]:
        """Return a node that numbers the tuples of these variables' decisions, and each variable's
        value indices as an array that broadcasts to those tuples."""
        pairs = [self.variables.positions(variable) for variable in scope]
        nodes: list[Node] = list(dict.fromkeys(node for node, _ in pairs))
        if math.prod(node.size for node in nodes) > MOST_VALUES:
            raise UnsupportedError(f"cannot tabulate a term on `{scope[0].name}`: too many tuples")
        axes = dict(zip(nodes, grid([np.arange(node.size) for node in nodes]), strict=True))
        return self._tuple_index(nodes), [positions[axes[node]] for node, positions in pairs]

    def _tuple_index(self, nodes: Sequence[Node]) -> Node:
        """A node that numbers the tuples of values of these nodes, the last running fastest."""
        if len(nodes) == 1:
            return nodes[0]
        operands, stride = [], 1
        for node in reversed(nodes):
            operands.append(NodeOperand(node, None, stride, -stride * node.start))
            stride *= node.size
        index = self.builder.node(NodeKind.SUM, operands[::-1], 0, stride - 1, integral=True)
        index.step = 0
        return index

    def keys(self, values: Sequence[Lowered]) -> tuple[list[NodeOperand], list[Evaluated]]:
        """Encode values of any kind as integers from 0. Also return the value of each integer."""
        parts = list(map(self._table_or_constant, values))
        owners = [p.function if isinstance(p, Lookup) else constant_key(p) for p in parts]
        distinct = dict(zip(owners, parts, strict=True))
        if (cache_key := tuple(distinct)) not in self._keys:
            self._keys[cache_key] = _numbered(list(distinct.values()))
            self._kept.append(parts)
        renumbered, palette = self._keys[cache_key]
        by_owner, keys = dict(zip(distinct, renumbered, strict=True)), []
        for owner, part in zip(owners, parts, strict=True):
            if isinstance(key := by_owner[owner], int):
                keys.append(constant(key))
            elif isinstance(part, Lookup):
                keys.append(self.number(Lookup(part.node, key)))
        return keys, palette

    def decoded(self, key: NodeOperand, palette: list[Evaluated]) -> Lowered:
        """The value that a key stands for."""
        if key.node is None:
            return palette[int(key.offset)]
        node, function = self.lookup(key)
        if (cache_key := (function, id(palette))) not in self._tabulated:
            numbers, codes = function.coded
            self._tabulated[cache_key] = ValueTable(Coded([palette[n] for n in numbers], codes))
        return Lookup(node, self._tabulated[cache_key])


def _indexed(values: Values, positions: Array) -> Values:
    if isinstance(values, Scaled):
        return values._replace(numerators=values.numerators[positions])
    return values._replace(codes=values.codes[positions])


def _numbered(
    parts: Sequence[Lookup | Evaluated],
) -> tuple[list[ValueTable | int], list[Evaluated]]:
    """For each lookup a table of keys, and for each constant its key; and the value of each key."""
    known: dict[Hashable, tuple[int, Evaluated]] = {}

    def key_of(value: Evaluated) -> int:
        return known.setdefault(constant_key(value), (len(known), value))[0]

    result: list[ValueTable | int] = []
    for part in parts:
        if isinstance(part, Lookup):
            palette, codes = part.function.coded
            numbers = np.array(list(map(key_of, palette)), dtype=np.int64)[codes]
            result.append(ValueTable(Scaled(numbers, 1, len(known))))
        else:
            result.append(key_of(part))
    return result, [value for _, value in known.values()]
