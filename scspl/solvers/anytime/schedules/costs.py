"""Reads a schedule's soft constraints, and its remaining hard constraints, into a `CostGraph`.

A term on the mode of one task (its variables other than times) becomes a table with a value for
each mode. An argument `at` is the index of a criterion.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite, is_finite
from scspl.base.values import key
from scspl.core import Constraint
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, variables_of
from scspl.core.expressions.types import type_of
from scspl.encoding.criteria import components
from scspl.engine.schedules import CostKind
from scspl.semirings import Form, Level
from scspl.semirings.numeric import Numeric
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.readers import levels_by_mode
from scspl.solvers.anytime.schedules.cost_graph import CostGraph, CostNode, CostOperand, fixed_cost
from scspl.solvers.anytime.schedules.model import TaskPrecedence
from scspl.solvers.anytime.schedules.variables import TaskVariables
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import Atoms, cached_form, inequality
from scspl.transform.laws import cost_sign


class CostReader:
    """An argument `direction` is 1 if the cost rises with the term, -1 if it falls, and 0 if it may
    do either. It tells which tasks may gain by waiting. Unknown constraints are left out."""

    def __init__(self, variables: TaskVariables, criteria: Sequence[CostCriterion]) -> None:
        self.variables, self.criteria = variables, criteria
        self.graph = CostGraph(len(variables.times))
        self._numbers: dict[tuple[Term, int], CostOperand] = {}
        self._codes: dict[Hashable, int] = {}

    def read(self, clauses: Sequence[Clause], constraints: Sequence[Constraint]) -> CostGraph:
        graph = self.graph
        violations = [self._if_readable(partial(self._clause, clause), 0) for clause in clauses]
        graph.totals.append(graph.total(violations))
        for at, criterion in enumerate(self.criteria):
            costs = [
                self._if_readable(partial(self._constraint, constraint, at), criterion.neutral)
                for constraint in constraints
            ]
            if criterion.base.form is not Form.MAX_MIN:
                graph.totals.append(graph.total(costs))
            else:
                graph.totals.append(graph.maximum([fixed_cost(criterion.neutral), *costs]))
        return graph

    def _if_readable(self, read: Callable[[], CostOperand], neutral: float) -> CostOperand:
        try:
            return read()
        except UnsupportedError:
            self.graph.is_complete = False
            return fixed_cost(neutral)

    def add_precedence(self, precedence: TaskPrecedence) -> None:
        """Count a precedence as a hard constraint that the order of the tasks does not ensure."""
        graph, (before, after, lags) = self.graph, precedence
        graph.waiting.add(after)
        if len(set(map(tuple, lags))) == 1:
            lag = graph.table(after, lags[0])
        else:  # If the lag depends on both modes, its least value is a relaxation.
            lag = graph.table(before, list(map(min, lags)))
            graph.is_complete &= all(len(set(row)) == 1 for row in lags)
        excess = graph.total([CostOperand(before), lag, CostOperand(after, -1)])
        graph.totals[0] = graph.total([graph.totals[0], graph.maximum([fixed_cost(0), excess])])

    def _clause(self, clause: Clause) -> CostOperand:
        return self.graph.minimum([*map(self._violation, clause.literals)])

    def _violation(self, literal: Literal) -> CostOperand:
        if side := inequality(literal, self.variables.forms):
            return self.graph.maximum([fixed_cost(0), self._linear(*side, 1)])
        return self._truth(literal, -1).times(-1).plus(1)

    def _constraint(self, constraint: Constraint, at: int) -> CostOperand:
        if (task := self.variables.only_task(constraint.scope)) is not None:
            levels = levels_by_mode(self.variables.modes_of(task), constraint)
            return self.graph.table(task, [self._level_cost(level, at) for level in levels])
        if not isinstance(constraint, Expression) or constraint.changes:
            raise UnsupportedError
        if not constraint.term.type.total:
            raise UnsupportedError
        return self._level(constraint.term, constraint.context, at)

    def _level_cost(self, level: Level, at: int) -> float:
        part = components(self.variables.problem.semiring, level)[at]
        return _allowed(self.criteria[at].costs_of_level(part)[0])

    def _level(self, value: Operand, context: EvaluationContext, at: int) -> CostOperand:
        """The cost in one criterion of a term whose values are levels of the whole semiring."""
        if type(value) is not Term:
            if type(level := context.level(value)) is Failure:
                raise UnsupportedError
            return fixed_cost(self._level_cost(level, at))
        if patterns.as_conditional(value):
            return self._choice(value, 1, lambda branch: self._level(branch, context, at))
        if len(self.criteria) == 1:
            return self._component(value, self.criteria[at])
        if (parts := patterns.tuple_parts(value)) is None or len(parts) != len(self.criteria):
            raise UnsupportedError
        return self._component(parts[at], self.criteria[at])

    def _component(self, value: Operand, criterion: CostCriterion) -> CostOperand:
        if type(value) is not Term:
            return fixed_cost(_allowed(criterion.costs_of_value(value)[0]))
        if patterns.as_conditional(value):
            return self._choice(value, 1, lambda branch: self._component(branch, criterion))
        base = criterion.base
        sign = cost_sign(base)
        if base.form is Form.MAX_MIN and isinstance(base, Numeric):
            sign = -1 if base.ascending else 1
        if not sign:
            raise UnsupportedError
        return self._number(value, sign).times(sign)

    def _choice(
        self, term: Term, direction: int, read: Callable[[Operand], CostOperand]
    ) -> CostOperand:
        """The cost of an `if` term, whose branches are converted by `read`."""
        graph, (test, *branches) = self.graph, term.arguments
        yes, no = map(read, branches)
        if yes.weight or no.weight:
            # As in `if end > due then end - due else 0`, the branch with a time is the later one.
            rise = (graph.is_timed(yes) or not no.weight) - (graph.is_timed(no) or not yes.weight)
            truth = self._truth(Literal(test, True), direction * rise)
            otherwise = truth.times(-1).plus(1)
            return graph.total([graph.product(truth, yes), graph.product(otherwise, no)])
        if not (change := yes.offset - no.offset):
            return yes
        truth = self._truth(Literal(test, True), direction * _sign(change))
        return truth.times(change).plus(no.offset)

    def _number(self, value: Operand, direction: int) -> CostOperand:
        if not type_of(value).numeric:
            raise UnsupportedError
        if type(value) is not Term:
            return fixed_cost(float(finite(value)))
        if (value, direction) not in self._numbers:
            constant, atoms = cached_form(value, self.variables.forms)
            self._numbers[value, direction] = self._linear(constant, atoms, direction)
        return self._numbers[value, direction]

    def _linear(self, constant: Finite, atoms: Atoms, direction: int) -> CostOperand:
        variables, parts = self.variables, [fixed_cost(float(constant))]
        weights: dict[int, Finite] = defaultdict(int)
        for atom, weight in atoms.items():
            if (variable := atom.variable) and variable in variables.task_of:
                task = variables.task_of[variable]
                weights[task] += weight
                part = self.graph.table(task, variables.times[task][variable])
            else:
                part = self._atom(atom, direction * _sign(weight))
            parts.append(part.times(float(weight)))
        self.graph.waiting.update(t for t, w in weights.items() if w and w * direction <= 0)
        starts = [CostOperand(task, float(weight)) for task, weight in weights.items()]
        return self.graph.total([*starts, *parts])

    def _atom(self, term: Term, direction: int) -> CostOperand:
        """The cost graph of a non-linear term in a sum."""
        graph, name, arguments = self.graph, term.operation, term.arguments
        if (task := self.variables.only_task(variables_of(term))) is not None:
            values = self.variables.modes_of(task).values(term)
            return graph.table(task, [float(finite(value)) for value in values])
        last = arguments[-1]
        match name:
            case "max" | "min":
                parts = [self._number(argument, direction) for argument in arguments]
                return graph.maximum(parts) if name == "max" else graph.minimum(parts)
            case "count":
                return graph.total([self._truth(Literal(a, True), direction) for a in arguments])
            case "if":
                return self._choice(term, direction, lambda branch: self._number(branch, direction))
            case "abs":
                operand = self._number(last, 0)
                return graph.maximum([operand, operand.times(-1)])
            case "*" | "^" if len(arguments) == 2 and (name == "*" or last == 2):
                a, b = arguments if name == "*" else [arguments[0]] * 2
                return graph.product(
                    self._number(a, direction * (type_of(b).low >= 0)),
                    self._number(b, direction * (type_of(a).low >= 0)),
                )
            case "floor" | "ceil":
                sign = 1 if name == "floor" else -1
                operand = self._number(last, direction).times(sign)
                return graph.add(CostNode(CostKind.FLOOR, [operand])).times(sign)
            case "div" if is_finite(last) and last > 0:
                operand = self._number(arguments[0], direction).times(1 / float(last))
                return graph.add(CostNode(CostKind.FLOOR, [operand]))
        raise UnsupportedError

    def _truth(self, literal: Literal, direction: int) -> CostOperand:
        """1 where the literal holds, and 0 elsewhere."""
        graph, (term, truth) = self.graph, (literal := patterns.literal_of(*literal))
        if type(term) is not Term:
            return fixed_cost(term is truth)
        if (task := self.variables.only_task(variables_of(term))) is not None:
            return graph.table(task, self.variables.modes_of(task).truths(literal))
        if side := inequality(Literal(term, not truth), self.variables.forms):
            return graph.add(CostNode(CostKind.POSITIVE, [self._linear(*side, direction)]))
        if (junction := patterns.as_junction(term, truth)) and term.arguments:
            needs_all, tests = junction
            parts = [self._truth(Literal(test, truth), direction) for test in tests]
            return graph.minimum(parts) if needs_all else graph.maximum(parts)
        if patterns.as_conditional(term):
            return self._choice(
                term, direction, lambda b: self._truth(Literal(b, truth), direction)
            )
        equal = patterns.as_equation(term, truth)
        if (sides := equal or patterns.as_equation(term, not truth)) is None:
            raise UnsupportedError
        numbers = all(type_of(side).numeric for side in sides)
        a, b = (self._number(side, 0) if numbers else self._code(side) for side in sides)
        gap = graph.total([a, b.times(-1)])
        differ = graph.add(CostNode(CostKind.POSITIVE, [graph.maximum([gap, gap.times(-1)])]))
        return differ.times(-1).plus(1) if equal else differ

    def _code(self, value: Operand) -> CostOperand:
        """A number for each value, so that symbols can be compared."""
        if (task := self.variables.only_task(variables_of(value))) is None:
            raise UnsupportedError
        keys = map(key, self.variables.modes_of(task).values(value))
        return self.graph.table(task, [self._codes.setdefault(k, len(self._codes)) for k in keys])


def _sign(number: Finite | float) -> int:
    return (number > 0) - (number < 0)


def _allowed(cost: float) -> float:
    if abs(cost) == INF:
        raise UnsupportedError
    return cost
