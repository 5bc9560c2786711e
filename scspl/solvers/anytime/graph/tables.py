"""Adds the constraints that are not formulas to the graph: tables, linear and all-different."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.numbers import INF
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Table, Variable
from scspl.core.expressions.value_arrays import Coded
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.levels import DENSE, LevelContext, LevelLowering, has_few_values
from scspl.solvers.anytime.graph.lowered import MOST_VALUES, Lookup, Lowered, ValueTable
from scspl.solvers.anytime.graph.nodes import NodeOperand


class TableConstraints:
    def __init__(self, levels: LevelLowering) -> None:
        self.levels, self.lowering, self.builder = levels, levels.lowering, levels.builder
        self._functions: dict[Hashable, tuple[ValueTable, object]] = {}
        """Each table is kept with the array whose `id` is in its key, so that the `id` stays
        unique."""

    def add(self, constraint: Constraint) -> None:
        context = LevelContext("levels", True, 1)
        if isinstance(constraint, Linear):
            parts = map(self._by_position, constraint.scope, constraint.weights)
            total = self.builder.sum(map(self.lowering.number, parts))
            self._add_steps(total, constraint.steps, constraint.levels)
        elif isinstance(constraint, AllDifferent):
            steps = range(1, len(constraint.levels))
            self._add_steps(self._clashes(constraint), steps, constraint.levels)
        elif not constraint.scope:
            self.levels.add_constant(constraint.level_at(()), context)
        elif isinstance(constraint, SparseTable) and constraint.size > DENSE:
            self._add_rows(constraint)
        elif constraint.size <= (MOST_VALUES if isinstance(constraint, Table) else DENSE):
            try:
                self.levels.add_value(self._of_table(constraint.table()), context)
            except ScsplError as error:
                raise UnsupportedError("cannot make a table of a constraint") from error
        else:
            raise UnsupportedError("needs a table for a constraint that is too large")

    def _of_table(self, table: Table) -> Lowered:
        node, columns = self.lowering.columns(table.scope)
        identity = table.levels, id(table.codes), *((c.shape, c.tobytes()) for c in columns)
        if identity not in self._functions:
            codes = table.codes[tuple(columns)].ravel()
            self.builder.reserve(codes.size)
            self._functions[identity] = ValueTable(Coded(table.levels, codes)), table
        return Lookup(node, self._functions[identity][0])

    def _by_position(self, variable: Variable, numbers: Array) -> Lookup:
        node, positions = self.lowering.variables.positions(variable)
        if (identity := (id(numbers), id(positions))) not in self._functions:
            palette = [int(number) for number in numbers.tolist()]
            self._functions[identity] = ValueTable(Coded(palette, positions)), numbers
        return Lookup(node, self._functions[identity][0])

    def _add_steps(self, total: NodeOperand, steps: Sequence[int], levels: Sequence[Level]) -> None:
        """The level is `levels[k]`, where k counts the steps that are at or below the total."""
        lowering = self.lowering
        if len(steps) > 8 and total.node is not None and has_few_values(total):
            node, function = lowering.lookup(total)
            codes = np.searchsorted(steps, function.coded.palette, "right")[function.coded.codes]
            lookup = Lookup(node, ValueTable(Coded(levels, codes)))
            self.levels.add_value(lookup, LevelContext("levels", True, 1))
            return
        for level, (low, end) in zip(levels, itertools.pairwise([-INF, *steps, INF]), strict=True):
            guard = lowering.between(total, low, end - 1)
            self.levels.add_constant(level, LevelContext("levels", guard, 1))

    def _clashes(self, constraint: AllDifferent) -> NodeOperand:
        keys = map(self._by_position, constraint.scope, constraint.keys)
        counts = self.builder.counts(list(map(self.lowering.number, keys)), constraint.key_count)
        clashes = [constraint.clashes(np.array([count])) for count in range(counts[0].size)]
        table, scale, offset = self.builder.shape(np.array(clashes), 0, 1)
        return self.builder.sum(NodeOperand(count, table, scale, offset) for count in counts)

    def _add_rows(self, table: SparseTable) -> None:
        lowering, listed = self.lowering, []
        for row, code in zip(table.rows.tolist(), table.row_codes.tolist(), strict=True):
            check_time()
            pairs = zip(table.scope, row, strict=True)
            tests = [lowering.apply("==", [lowering.variables[v], v.domain[at]]) for v, at in pairs]
            listed.append(lowering.junction(True, tests))
            self.levels.add_constant(table.levels[code], LevelContext("levels", listed[-1], 1))
        unlisted = lowering.negation(lowering.junction(False, listed))
        self.levels.add_constant(table.levels[0], LevelContext("levels", unlisted, 1))
