"""Reads toulbar2's `.wcsp` format: a header, domain sizes, and cost functions over indices."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scspl.base import limits
from scspl.base.numbers import INF, Number
from scspl.base.text import Source
from scspl.core import Constraint, Origin, Problem, Table, Variable
from scspl.formats.functions import read_function
from scspl.formats.functions.call import FunctionCall
from scspl.formats.network import NetworkBuilder, last_of_each
from scspl.formats.tokens import IntegerTokens
from scspl.model import Model
from scspl.semirings import Additive
from scspl.semirings.coding import Array


def read(source: Source, ending: str, path: Path) -> Model:
    tokens = IntegerTokens(source)
    reader = _Reader(tokens, NetworkBuilder(tokens))
    problem = reader.read()
    tokens.finish(f"the header declares only {reader.function_count} cost functions")
    return Model(problem, arrays=reader.network.arrays())


class _Reader:
    def __init__(self, tokens: IntegerTokens, network: NetworkBuilder) -> None:
        self.tokens, self.network = tokens, network
        self.shared: list[tuple[list[int], int, int, Number]] = []
        """For each shared table: its shape, first token, number of tuples and default level."""
        tokens.take("the problem's name")
        self.variable_count = tokens.whole("the number of variables")
        tokens.limit("variables", self.variable_count, "this problem")
        tokens.whole("the largest domain size", signed=True)
        self.function_count = tokens.whole("the number of cost functions")
        self.cap = tokens.whole("the upper bound")
        self.semiring = Additive(cap=self.cap or None)

    def read(self) -> Problem:
        network = self.network
        network.read_variables(self.variable_count, intervals=True)
        for number in range(1, self.function_count + 1):
            network.constraints += self._function(number)
        if not self.cap:
            network.constraints.append(Table.constant(INF, Origin("upper bound")))
        return Problem(self.semiring, network.variables, network.constraints, checked=True)

    def _level(self, cost: int) -> Number:
        return cost if cost < self.cap else INF

    def _function(self, number: int) -> list[Constraint]:
        tokens, origin = self.tokens, Origin(f"function {number}")
        arity = tokens.whole(f"the arity of cost function {number}", signed=True)
        scope = self.network.read_scope(abs(arity))
        default = tokens.whole("a default cost", signed=True)
        if default == -1:
            if arity < 0:
                raise tokens.error("only a table can be shared", "make the arity positive")
            pending = read_function(_Call(self, scope, origin))
            return [piece(self.semiring) if callable(piece) else piece for piece in pending]
        if default < 0:
            raise tokens.error("a cost cannot be negative", "the `.cfn` format has signed costs")
        level = self._level(default)
        count = tokens.whole("a number of tuples", signed=True)
        if count < 0:
            first, count, level = self._reuse(-count, scope, level)
            key: object = first
        else:
            what = f"the {limits.count(count)} tuples of cost function {number}"
            first = tokens.skip(count * (len(scope) + 1), what)
            block = tokens.numbers[first : tokens.at]
            key = block.tobytes() if not count or block.min() >= 0 else first
        if arity < 0:
            self.shared.append(([variable.size for variable in scope], first, count, level))
        build = partial(self._table, scope, first, count, level, origin)
        return [self.network.build_shared((key, level), scope, origin, build)]

    def _reuse(
        self, number: int, scope: Sequence[Variable], default: Number
    ) -> tuple[int, int, Number]:
        if number > len(self.shared):
            raise self.tokens.error(
                f"there is no shared table {limits.count(number)} before this point",
                "a table is shared by giving it a negative arity; they are numbered from 1",
            )
        shape, first, count, shared_default = self.shared[number - 1]
        if shape != [variable.size for variable in scope]:
            raise self.tokens.error(f"shared table {number} is for domains of other sizes")
        # The two defaults should agree, but some published files differ. This follows toulbar2.
        return first, count, shared_default if len(scope) <= 3 else default

    def _table(
        self, scope: Sequence[Variable], first: int, count: int, default: Number, origin: Origin
    ) -> Constraint:
        width = len(scope) + 1
        block = self.tokens.numbers[first : first + count * width].reshape(count, width)
        rows, costs = block[:, :-1], block[:, -1]
        # An unparsed token is -1, which as an unsigned number is also out of range.
        to_check = block.view(np.uint64) >= np.array([*(v.size for v in scope), 2**63], np.uint64)
        if to_check.any():
            rows, costs = self._parse_out_of_range(scope, first, block, to_check)
        kept = last_of_each(rows, scope)
        rows, costs = rows[kept], costs[kept]
        distinct = np.unique(costs)
        palette = {default: 0}
        codes = [palette.setdefault(self._level(cost), len(palette)) for cost in distinct.tolist()]
        row_codes = np.array(codes, dtype=np.intp)[distinct.searchsorted(costs)]
        return self.network.sparse(scope, tuple(palette), rows, row_codes, origin)

    def _parse_out_of_range(
        self, scope: Sequence[Variable], first: int, block: Array, to_check: Array
    ) -> tuple[Array, Array]:
        """Parse the marked tokens one by one. Each is an error, or a number beyond 64 bits."""
        rows, costs = block[:, :-1].copy(), block[:, -1].astype(object)
        for offset in np.flatnonzero(to_check).tolist():
            row, column = divmod(offset, len(scope) + 1)
            if column < len(scope):
                rows[row, column] = self.network.value(first + offset, scope[column])
            else:
                costs[row] = self.tokens.whole_at(first + offset, "a cost")
        return rows, costs


class _Call(FunctionCall):
    def __init__(self, reader: _Reader, scope: Sequence[Variable], origin: Origin) -> None:
        super().__init__(reader.network, scope, origin)
        self.integers, self.cap = reader.tokens, reader.cap

    def bounded_problem(self) -> tuple[Problem, Number, Number, Number]:
        low, high, *_hints = (self.number() for _ in range(4))
        inner = _Reader(self.integers, self.network.inner())
        return inner.read(), inner.cap, low, high
