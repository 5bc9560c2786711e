"""Adds values to the local search's graph as semiring levels: as hard constraints and as costs.

A `Lowered` value is a term translated to the graph: a constant, a number (`NodeOperand`), a table
on one node (`Lookup`), or a condition. The `VARYING` types are those that are not constant.
"""

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from scspl.base.numbers import INF
from scspl.encoding.criteria import components
from scspl.semirings import Form, Level, Leximin
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric
from scspl.solvers.anytime.graph import arithmetic
from scspl.solvers.anytime.graph.builder import Shape
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.graph.lowered import VARYING, Condition, Lookup, Lowered, ValueTable
from scspl.solvers.anytime.graph.nodes import NodeOperand, constant
from scspl.solvers.anytime.graph.operations import Lowering
from scspl.solvers.anytime.graph.requirements import Requirements
from scspl.transform.laws import cost_sign

LEVELS = "levels"
"""The `reading` of values that are already levels of the problem's semiring."""
DENSE = 50_000
"""A function with at most this many values or tuples may be tabulated."""

Costs = list[list[float]]
"""For each criterion, the costs that one value contributes."""


class LevelContext(NamedTuple):
    """Where a term stands in its constraint."""

    reading: Hashable
    """How the term's values become levels: an integer is the index of the one criterion that they
    belong to, and anything else is a key of `LevelLowering.readers`."""
    guard: Condition = True
    """The term counts only where this holds."""
    repeats: int = 1
    """How often the constraint occurs."""


class _SplitFunction(NamedTuple):
    """A table of levels, split into conditions and costs."""

    allowed: ValueTable | None
    """Which values are allowed, if not all."""
    finite: list[ValueTable | None]
    """For each criterion, the values that do not forbid that criterion alone, if not all."""
    shapes: list[list[Shape]]
    """For each criterion, the tables of costs."""


class LevelLowering:
    """Turns forbidden levels into hard constraints, and other levels into costs of the criteria."""

    def __init__(self, lowering: Lowering, criteria: Sequence[CostCriterion]) -> None:
        self.lowering, self.builder, self.criteria = lowering, lowering.builder, criteria
        self.requirements = Requirements(lowering)
        self.readers: dict[Hashable, Callable[[Any], Level]] = {LEVELS: lambda level: level}
        """For each reading but a criterion's index, the function from a value to its level."""
        self._split: dict[Hashable, _SplitFunction] = {}

    def require(self, test: Condition, guard: Condition) -> None:
        if guard is not True:
            test = self.lowering.junction(False, [self.lowering.negation(guard), test])
        self.requirements.require(test)

    def _require_for(self, criterion: CostCriterion, test: Condition, guard: Condition) -> None:
        """The criterion is forbidden where the guard holds and the test does not."""
        if not criterion.may_be_forbidden:
            self.require(test, guard)
        elif fails := self.lowering.junction(True, [guard, self.lowering.negation(test)]):
            criterion.forbidding.append(self.lowering.number(fails))

    def _is_ruled_out(self, costs: Costs) -> bool:
        rows = zip(self.criteria, costs, strict=True)
        is_fatal = any(INF in row and not criterion.may_be_forbidden for criterion, row in rows)
        return is_fatal or all(INF in row for row in costs)

    def add_value(self, value: Lowered, context: LevelContext) -> None:
        if context.guard is False:
            return
        at = context.reading
        if type(at) is int and type(value) in VARYING and self.criteria[at].base.size == 2:
            value = self._as_crisp(value, self.criteria[at], context.guard)
        if type(value) is NodeOperand and type(at) is int and self._add_number(value, at, context):
            return
        value = self.lowering.simplified(value)
        if type(value) in VARYING:
            self._add_lookup(self.lowering.lookup(value), context)
        else:
            self.add_constant(value, context)

    def add_constant(self, value: object, context: LevelContext) -> None:
        """Add a value of the language; or with the reading `LEVELS`, a level."""
        if context.guard is False:
            return
        costs = self._costs(value, context.reading)
        if self._is_ruled_out(costs):
            self.require(False, context.guard)
            return
        for criterion, row in zip(self.criteria, costs, strict=True):
            for cost in row:
                if cost == INF:
                    self._require_for(criterion, False, context.guard)
                else:
                    self._add_cost(criterion, constant(cost), context)

    def _as_crisp(self, value: Lowered, criterion: CostCriterion, guard: Condition) -> Lowered:
        """Where the two levels are `false` and `true`, a condition is a hard constraint."""
        if criterion.base.value(criterion.base.one) is not True:
            return value
        self._require_for(criterion, self.lowering.condition(value), guard)
        return True

    def _add_number(self, number: NodeOperand, at: int, context: LevelContext) -> bool:
        """Add a number as a cost. Return False if its levels must be tabulated value by value."""
        criterion, lowering = self.criteria[at], self.lowering
        base, is_small = criterion.base, number.node is None or 0 < number.node.size <= DENSE
        if sign := cost_sign(base):
            cost = number.times(sign)
        elif not isinstance(base, Numeric) or (base.form is Form.PRODUCT and is_small):
            return False
        else:
            low, high = (base.zero, INF) if base.ascending else (-INF, base.zero)
            allowed = lowering.between(number, low, high, strict=True)
            self._require_for(criterion, allowed, context.guard)
            if base.form is Form.PRODUCT:
                number = arithmetic.logarithm(self.builder, number)
            cost = number.times(-1 if base.ascending else 1)
        self._add_cost(criterion, cost, context)
        return True

    def _add_lookup(self, lookup: Lookup, context: LevelContext) -> None:
        node, function = lookup
        if (cache_key := (function, node.start, context.reading)) not in self._split:
            self._split[cache_key] = self._split_function(function, node.start, context.reading)
        allowed, finite, shapes = self._split[cache_key]
        if allowed is not None:
            self.require(Lookup(node, allowed), context.guard)
        for criterion, test, cost_shapes in zip(self.criteria, finite, shapes, strict=True):
            if test is not None:
                self._require_for(criterion, Lookup(node, test), context.guard)
            for shape in cost_shapes:
                self._add_cost(criterion, shape.on(node), context)

    def _split_function(
        self, function: ValueTable, start: int, reading: Hashable
    ) -> _SplitFunction:
        palette, codes = function.coded
        rows = [self._costs(value, reading) for value in palette]
        allowed = np.array([not self._is_ruled_out(row) for row in rows])

        def test(holds: Array) -> ValueTable | None:
            return None if holds.all() else ValueTable.of_truths(holds[codes])

        split = _SplitFunction(test(allowed), [], [])
        for at, criterion in enumerate(self.criteria):
            finite = np.array([INF not in row[at] for row in rows])
            columns = itertools.zip_longest(*(row[at] for row in rows), fillvalue=criterion.neutral)
            costs = [_filled(np.array(column), allowed & finite)[codes] for column in columns]
            split.finite.append(test(finite | ~allowed))
            split.shapes.append([self.builder.shape(column, start, None) for column in costs])
        return split

    def _costs(self, value: Any, reading: Hashable) -> Costs:
        if type(reading) is int:
            return [
                criterion.costs_of_value(value) if at == reading else []
                for at, criterion in enumerate(self.criteria)
            ]
        parts = components(self.lowering.semiring, self.readers[reading](value))
        rows = zip(self.criteria, parts, strict=True)
        return [[] if part == c.semiring.one else c.costs_of_level(part) for c, part in rows]

    def _add_cost(self, criterion: CostCriterion, cost: NodeOperand, context: LevelContext) -> None:
        neutral = criterion.neutral
        if cost.node is None and cost.offset == neutral:
            return
        if context.guard is not True:
            test = self.lowering.number(context.guard)
            if cost.node is None:
                cost = test.times(cost.offset - neutral).plus(neutral)
            else:
                cost = arithmetic.select(self.builder, test, [constant(neutral), cost])
        if isinstance(criterion.semiring, Leximin):
            criterion.costs += [cost] * context.repeats
        else:
            once = context.repeats == 1 or criterion.base.form is Form.MAX_MIN
            criterion.costs.append(cost if once else cost.times(context.repeats))


def _filled(costs: Array, allowed: Array) -> Array:
    """Give a forbidden value the highest allowed cost, so that it does not attract the search."""
    return np.where(allowed, costs, costs[allowed].max() if allowed.any() else 0)
