"""Translates a schedule's soft constraints, and its remaining hard constraints, to a `CostGraph`.

The leaves of that graph are start times, and tables on a task's mode (the values of its variables
other than times). A `CostOperand` is `weight * node + offset`, and is a constant if its weight is
0. A constraint that cannot be translated is left out, and the graph is marked as incomplete.

The translation also finds the tasks whose later start may lower a cost. Local search lets only
those tasks wait (`CostGraph.may_wait`). So each term is translated with a `direction`, which is
1 if the cost rises with the term's value, -1 if the cost falls, and 0 if either may happen.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Finite, is_finite
from scspl.base.values import key
from scspl.core import Constraint
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.linear_forms import LinearForm
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, variables_of
from scspl.core.expressions.types import type_of
from scspl.encoding.criteria import components
from scspl.semirings import Form, Level
from scspl.semirings.numeric import Numeric
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.readers import levels_by_mode
from scspl.solvers.anytime.schedules.cost_graph import CostGraph, CostOperand, fixed_cost
from scspl.solvers.anytime.schedules.model import TaskPrecedence
from scspl.solvers.anytime.schedules.variables import TaskVariables
from scspl.transform.detection.clauses import Clause
from scspl.transform.detection.inequalities import cached_form, inequality
from scspl.transform.laws import cost_sign


class CostReader:
    """Call `read` once, and then `add_precedence` for any maximum time lags."""

    def __init__(self, variables: TaskVariables, criteria: Sequence[CostCriterion]) -> None:
        self.variables, self.criteria = variables, criteria
        self.graph = CostGraph(len(variables.times))
        self._translated: dict[tuple[Term, int], CostOperand] = {}
        self._symbol_ids: dict[Hashable, int] = {}

    def read(self, clauses: Sequence[Clause], constraints: Sequence[Constraint]) -> CostGraph:
        """The graph's totals are the violation of the clauses, then the cost in each criterion."""
        graph = self.graph
        graph.totals.append(graph.sum(self._translate_all(self._violation, clauses)))
        for at, criterion in enumerate(self.criteria):
            costs = self._translate_all(partial(self._constraint_cost, at=at), constraints)
            if criterion.base.form is Form.MAX_MIN:
                graph.totals.append(graph.maximum([fixed_cost(criterion.neutral), *costs]))
            else:
                graph.totals.append(graph.sum(costs))
        return graph

    def _translate_all(
        self, translate: Callable[[Any], CostOperand], items: Sequence[object]
    ) -> list[CostOperand]:
        operands = []
        for item in items:
            try:
                operands.append(translate(item))
            except UnsupportedError:
                self.graph.is_complete = False
        return operands

    def add_precedence(self, precedence: TaskPrecedence) -> None:
        """Count a precedence as a hard constraint that the order of the tasks does not ensure."""
        graph, (before, after, lags) = self.graph, precedence
        graph.may_wait.add(after)
        if len(set(map(tuple, lags))) == 1:  # The lag does not depend on the mode of `before`.
            lag = graph.table(after, lags[0])
        else:  # If the lag depends on both modes, its least value is a relaxation.
            lag = graph.table(before, list(map(min, lags)))
            graph.is_complete &= all(len(set(row)) == 1 for row in lags)
        excess = graph.sum([graph.start(before), lag, graph.start(after).times(-1)])
        graph.totals[0] = graph.sum([graph.totals[0], graph.maximum([fixed_cost(0), excess])])

    def _violation(self, clause: Clause) -> CostOperand:
        """The least degree of violation of the literals. An inequality is `form <= 0`."""
        graph, degrees = self.graph, []
        for literal in clause.literals:
            if form := inequality(literal, self.variables.forms):
                degrees.append(graph.maximum([fixed_cost(0), self._linear_sum(form, direction=1)]))
            else:
                degrees.append(self._indicator(literal, direction=-1).complement())
        return graph.minimum(degrees)

    def _constraint_cost(self, constraint: Constraint, at: int) -> CostOperand:
        """The constraint's cost in the criterion with the index `at`."""
        criterion, semiring = self.criteria[at], self.variables.problem.semiring

        def cost_of_level(level: Level) -> float:
            if type(level) is Failure:
                raise UnsupportedError("needs costs that are always defined")
            return _finite_cost(criterion.costs_of_level(components(semiring, level)[at])[0])

        if (task := self.variables.task_of_modes(constraint.scope)) is not None:
            levels = levels_by_mode(self.variables.modes_of(task), constraint)
            return self.graph.table(task, list(map(cost_of_level, levels)))
        # `changes` are functions on the formula's levels, such as an abstraction.
        if not isinstance(constraint, Expression) or constraint.changes:
            raise UnsupportedError("needs a plain formula as a cost on times or on several tasks")
        if not constraint.term.type.total:
            raise UnsupportedError("needs costs that are always defined")

        def cost_of_formula(value: Operand) -> CostOperand:
            if type(value) is not Term:
                return fixed_cost(cost_of_level(constraint.context.level(value)))
            if patterns.as_conditional(value):
                return self._if_then_else(value, 1, cost_of_formula)
            parts = [value] if len(self.criteria) == 1 else patterns.tuple_parts(value)
            if parts is None or len(parts) != len(self.criteria):
                raise UnsupportedError("needs a tuple with one cost for each criterion")
            return self._criterion_cost(parts[at], criterion)

        return cost_of_formula(constraint.term)

    def _criterion_cost(self, value: Operand, criterion: CostCriterion) -> CostOperand:
        """The cost of a term whose values are levels of this one criterion."""
        if type(value) is not Term:
            return fixed_cost(_finite_cost(criterion.costs_of_value(value)[0]))
        if patterns.as_conditional(value):
            return self._if_then_else(value, 1, partial(self._criterion_cost, criterion=criterion))
        sign = cost_sign(base := criterion.base)  # 1 for costs, and -1 for utilities.
        if base.form is Form.MAX_MIN and isinstance(base, Numeric):
            sign = -1 if base.ascending else 1
        if not sign:
            raise UnsupportedError("needs levels that are combined by sum, minimum or maximum")
        return self._numeric_term(value, sign).times(sign)

    def _if_then_else(
        self, term: Term, direction: int, translate: Callable[[Operand], CostOperand]
    ) -> CostOperand:
        """The term as `holds * yes + (1 - holds) * no`, where `holds` is 1 or 0."""
        graph, (test, *branches) = self.graph, term.arguments
        yes, no = map(translate, branches)
        if not yes.weight and not no.weight:  # Two constants.
            if not (change := yes.offset - no.offset):
                return yes
            holds = self._indicator(Literal(test, True), direction * _sign(change))
            return holds.times(change).plus(no.offset)
        # The direction of the test depends on which branch is larger, and that is only guessed. As
        # in `if end > due then end - due else 0`, a branch that reads a start time is taken to be
        # the largest, and a constant branch the smallest.
        yes_rank, no_rank = (2 if graph.reads_start(b) else 1 if b.weight else 0 for b in (yes, no))
        holds = self._indicator(Literal(test, True), direction * _sign(yes_rank - no_rank))
        return graph.sum([graph.product(holds, yes), graph.product(holds.complement(), no)])

    def _numeric_term(self, value: Operand, direction: int) -> CostOperand:
        if not type_of(value).numeric:
            raise UnsupportedError("needs numbers in arithmetic")
        if type(value) is not Term:
            return fixed_cost(float(finite(value)))
        if (value, direction) not in self._translated:
            form = cached_form(value, self.variables.forms)
            self._translated[value, direction] = self._linear_sum(form, direction)
        return self._translated[value, direction]

    def _linear_sum(self, form: LinearForm[Term], direction: int) -> CostOperand:
        """A time variable in the sum becomes its task's start plus an offset for each mode."""
        variables, graph, parts = self.variables, self.graph, [fixed_cost(float(form.constant))]
        start_weights: dict[int, Finite] = defaultdict(int)
        for term, weight in form.coefficients.items():
            if (time := term.variable) and time in variables.task_of:
                task = variables.task_of[time]
                start_weights[task] += weight
                part = graph.table(task, variables.times[task][time])
            else:
                part = self._nonlinear_term(term, direction * _sign(weight))
            parts.append(part.times(float(weight)))
        # Unless the cost is known to rise with a task's start, the task may gain by waiting.
        graph.may_wait.update(task for task, w in start_weights.items() if w and w * direction <= 0)
        starts = [graph.start(task).times(float(w)) for task, w in start_weights.items()]
        return graph.sum([*starts, *parts])

    def _nonlinear_term(self, term: Term, direction: int) -> CostOperand:
        graph, name, arguments = self.graph, term.operation, term.arguments
        if (task := self.variables.task_of_modes(variables_of(term))) is not None:
            values = self.variables.modes_of(task).values(term)
            return graph.table(task, [float(finite(value)) for value in values])
        translate, last = partial(self._numeric_term, direction=direction), arguments[-1]
        match name:
            case "max":
                return graph.maximum(list(map(translate, arguments)))
            case "min":
                return graph.minimum(list(map(translate, arguments)))
            case "count":
                return graph.sum([self._indicator(Literal(a, True), direction) for a in arguments])
            case "if":
                return self._if_then_else(term, direction, translate)
            case "abs":
                return graph.absolute(self._numeric_term(last, direction=0))
            case "*" | "^" if len(arguments) == 2 and (name == "*" or last == 2):
                a, b = arguments if name == "*" else (arguments[0], arguments[0])
                # A factor keeps the direction only if the other factor is never negative.
                return graph.product(
                    self._numeric_term(a, direction if type_of(b).low >= 0 else 0),
                    self._numeric_term(b, direction if type_of(a).low >= 0 else 0),
                )
            case "floor":
                return graph.floor(translate(last))
            case "ceil":
                return graph.floor(translate(last).times(-1)).times(-1)
            case "div" if is_finite(last) and last > 0:
                return graph.floor(translate(arguments[0]).times(1 / float(last)))
        raise UnsupportedError(f"does not support `{name}` on times or on several tasks")

    def _indicator(self, literal: Literal, direction: int) -> CostOperand:
        """1 where the literal holds, and 0 elsewhere."""
        graph, (term, truth) = self.graph, (literal := patterns.literal_of(*literal))
        if type(term) is not Term:
            return fixed_cost(term is truth)
        if (task := self.variables.task_of_modes(variables_of(term))) is not None:
            return graph.table(task, self.variables.modes_of(task).truths(literal))
        if negation := inequality(Literal(term, not truth), self.variables.forms):
            return graph.is_positive(self._linear_sum(negation, direction))

        def translate(test: Operand) -> CostOperand:
            return self._indicator(Literal(test, truth), direction)

        if (junction := patterns.as_junction(term, truth)) and term.arguments:
            needs_all, tests = junction
            return (graph.minimum if needs_all else graph.maximum)(list(map(translate, tests)))
        if patterns.as_conditional(term):
            return self._if_then_else(term, direction, translate)
        equal = patterns.as_equation(term, truth)
        if (sides := equal or patterns.as_equation(term, not truth)) is None:
            raise UnsupportedError(f"does not support `{term.operation}` in this condition")
        numeric = all(type_of(side).numeric for side in sides)
        a, b = (self._numeric_term(side, 0) if numeric else self._symbol_id(side) for side in sides)
        differ = graph.is_positive(graph.absolute(graph.sum([a, b.times(-1)])))
        return differ.complement() if equal else differ

    def _symbol_id(self, value: Operand) -> CostOperand:
        """A different integer for each value of the term, so that symbols can be compared."""
        if (task := self.variables.task_of_modes(variables_of(value))) is None:
            raise UnsupportedError("compares symbols only if each depends on one task's mode")
        ids, keys = self._symbol_ids, map(key, self.variables.modes_of(task).values(value))
        return self.graph.table(task, [ids.setdefault(k, len(ids)) for k in keys])


def _sign(number: Finite | float) -> int:
    return (number > 0) - (number < 0)


def _finite_cost(cost: float) -> float:
    if abs(cost) == INF:
        raise UnsupportedError("needs finite costs")
    return cost
