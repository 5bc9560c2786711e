"""Adds a problem's constraints to the local search's expression graph, after splitting each formula
at the semiring's ×. To lower a term is to translate it into nodes of that graph.

A guard is the condition under which a part of a formula counts, as in a branch of an `if`.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.numbers import INF
from scspl.base.values import Value
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Table, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.value_arrays import Coded
from scspl.semirings import Level, Leximin
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.graph.levels import DENSE, LEVELS, LevelContext, LevelLowering
from scspl.solvers.anytime.graph.lowered import Condition, Lookup, Lowered, ValueTable
from scspl.solvers.anytime.graph.nodes import MOST_VALUES, NodeOperand
from scspl.solvers.anytime.graph.operations import Lowering
from scspl.transform.laws import is_times

_CASES = 256
"""`require open[x]`, on an array of at most this size, becomes a clause for each element."""


class Constraints:
    def __init__(self, lowering: Lowering, criteria: Sequence[CostCriterion]) -> None:
        self.lowering, self.criteria = lowering, criteria
        self.levels = LevelLowering(lowering, criteria)
        self.tables = _TableConstraints(self.levels)

    def add_all(self, constraints: Iterable[Constraint]) -> None:
        """A formula that is repeated is lowered once, and counts as often as it is repeated."""
        formulas: dict[tuple[Term, Hashable], list[Expression]] = defaultdict(list)
        current: Constraint | None = None
        try:
            for current in constraints:
                if isinstance(current, Expression):
                    formulas[current.term, self._reading(current)].append(current)
                else:
                    check_time()
                    self.tables.add(current)
            for (term, reading), repeats in formulas.items():
                check_time()
                current = repeats[0]
                self._add_term(term, LevelContext(reading, True, len(repeats)))
        except UnsupportedError as error:
            raise type(error)(f"{error} (constraint `{current.name if current else ''}`)") from None

    def _reading(self, formula: Expression) -> Hashable:
        """A key for how the formula's values become levels: the index of their one criterion,
        "tuples" for levels of all criteria, or else the formula's semiring and changes."""
        semiring = formula.context.semiring
        if semiring is self.lowering.semiring and all(c == semiring.level for c in formula.changes):
            if len(self.criteria) == 1:
                return 0
            reading: Hashable = "tuples"
        else:
            reading = id(semiring), formula.changes

        def level_of(value: Value) -> Level:
            level = formula.context.level(value)
            return self.lowering.semiring.one if type(level) is Failure else formula.changed(level)

        self.levels.readers.setdefault(reading, level_of)
        return reading

    def _add_term(self, value: Operand, context: LevelContext) -> None:
        reading, parts = context.reading, patterns.tuple_parts(value)
        if not isinstance(value, Term):
            self.levels.add_value(value, context)
        elif _has_levels_as_branches(value):
            self._add_branches(value, context)
        elif parts is not None and reading == "tuples" and len(parts) == len(self.criteria):
            for at, part in enumerate(parts):
                self._add_term(part, context._replace(reading=at))
        elif type(reading) is int and _is_combination(value, self.criteria[reading]):
            for part in value.arguments:
                self._add_term(part, context)
        else:
            self.levels.add_value(self.lowering.lower(value), context)

    def _add_branches(self, term: Term, context: LevelContext) -> None:
        lowering, (test, *branches) = self.lowering, term.arguments
        plain = context.reading == "tuples" or type(context.reading) is int
        soft = type(context.reading) is int and self.criteria[context.reading].may_be_forbidden
        if plain and not soft and branches[0] is NEUTRAL and branches[1] is FORBIDDEN:
            self._require_term(test, context.guard)
            return
        holds = lowering.condition(lowering.lower(test))
        for branch, case in zip(branches, (holds, lowering.negation(holds)), strict=True):
            if branch is not NEUTRAL or not plain:
                guard = lowering.junction(True, [context.guard, case])
                self._add_term(branch, context._replace(guard=guard))

    def _require_term(self, test: Operand, guard: Condition) -> None:
        lowering = self.lowering
        pick = patterns.as_pick(patterns.without_checks(test))
        if pick and len(pick[1]) < _CASES:
            index, *elements = map(lowering.lower, (pick[0], *pick[1]))
            number = lowering.number(index)
            for at, element in enumerate(elements):
                case = lowering.junction(True, [guard, lowering.between(number, at, at)])
                self.levels.require(lowering.condition(element), case)
        else:
            self.levels.require(lowering.condition(lowering.lower(test)), guard)


class _TableConstraints:
    """Adds the constraints that are not formulas: tables, linear and all-different."""

    def __init__(self, levels: LevelLowering) -> None:
        self.levels, self.lowering, self.builder = levels, levels.lowering, levels.builder
        self._functions: dict[Hashable, tuple[ValueTable, object]] = {}
        """A key has the `id` of an array, so the value keeps that array alive."""

    def add(self, constraint: Constraint) -> None:
        context = LevelContext(LEVELS)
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
                raise UnsupportedError("cannot tabulate a constraint") from error
        else:
            raise UnsupportedError("cannot tabulate a constraint with so many tuples")

    def _of_table(self, table: Table) -> Lowered:
        node, columns = self.lowering.columns(table.scope)
        cache_key = table.levels, id(table.codes), *((c.shape, c.tobytes()) for c in columns)
        if cache_key not in self._functions:
            codes = table.codes[tuple(columns)].ravel()
            self.builder.reserve(codes.size)
            self._functions[cache_key] = ValueTable(Coded(table.levels, codes)), table
        return Lookup(node, self._functions[cache_key][0])

    def _by_position(self, variable: Variable, numbers: Array) -> Lookup:
        node, positions = self.lowering.variables.positions(variable)
        if (cache_key := (id(numbers), id(positions))) not in self._functions:
            palette = [int(number) for number in numbers.tolist()]
            self._functions[cache_key] = ValueTable(Coded(palette, positions)), numbers
        return Lookup(node, self._functions[cache_key][0])

    def _add_steps(self, total: NodeOperand, steps: Sequence[int], levels: Sequence[Level]) -> None:
        """The level is `levels[k]`, where k counts the steps that are at or below the total."""
        lowering = self.lowering
        if len(steps) > 8 and total.node is not None and 0 < total.node.size <= DENSE:
            node, function = lowering.lookup(total)
            codes = np.searchsorted(steps, function.coded.palette, "right")[function.coded.codes]
            lookup = Lookup(node, ValueTable(Coded(levels, codes)))
            self.levels.add_value(lookup, LevelContext(LEVELS))
            return
        for level, (low, end) in zip(levels, itertools.pairwise([-INF, *steps, INF]), strict=True):
            guard = lowering.between(total, low, end - 1)
            self.levels.add_constant(level, LevelContext(LEVELS, guard))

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
            self.levels.add_constant(table.levels[code], LevelContext(LEVELS, listed[-1]))
        unlisted = lowering.negation(lowering.junction(False, listed))
        self.levels.add_constant(table.levels[0], LevelContext(LEVELS, unlisted))


def _has_levels_as_branches(term: Term) -> bool:
    """Whether the term is an `if` whose branches are not plain numbers, and so are added apart."""
    branches = (patterns.as_conditional(term) or ())[1:]
    if Term not in map(type, branches):
        return FORBIDDEN in branches or INF in branches
    compound = patterns.as_conditional, patterns.tuple_parts, patterns.list_items
    return any(
        isinstance(branch, float | str | tuple | bool)
        or any(parts_of(branch) is not None for parts_of in compound)
        for branch in branches
    )


def _is_combination(term: Term, criterion: CostCriterion) -> bool:
    """Whether the term is the semiring's × of its arguments, so that each is a constraint."""
    if isinstance(criterion.semiring, Leximin):
        return patterns.list_items(term) is not None
    is_arithmetic = patterns.summands_of(term) or patterns.as_product(term)
    if not (is_arithmetic or patterns.as_extremum(term)) or not isinstance(criterion.base, Numeric):
        return False
    return is_times(term.operator.name, criterion.base)
