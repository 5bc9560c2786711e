"""Translate a whole problem to a CP-SAT model, add queries to that model, and decode solutions."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from scspl.base import limits
from scspl.base.collector import collector_paused
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.encoding.criteria import Criteria, criterion
from scspl.encoding.ranks import GridScale
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import FALSE, LinearExpression, total, weighted
from scspl.flat.flattener import deep_recursion
from scspl.flat.globals import post_distinct_keys
from scspl.flat.levels import LevelFlattener
from scspl.flat.objective import ObjectiveBuilder
from scspl.flat.undefined import UndefinedLiterals
from scspl.semirings.coding import Array
from scspl.solvers.external.cpsat.globals import HANDLERS
from scspl.solvers.external.cpsat.long_numbers import evaluated
from scspl.solvers.external.cpsat.model import CpSatModel, integer_coefficients
from scspl.solvers.external.cpsat.rounded_objective import RoundedObjective
from scspl.solvers.external.fit import BITS, criteria_of, form_refusal, too_large
from scspl.solvers.external.oracle import Query
from scspl.solvers.tuning import current
from scspl.transform import Takes
from scspl.transform.arcs import with_arcs
from scspl.transform.detection import Reformulation, with_globals
from scspl.transform.lowering import with_auxiliaries
from scspl.transform.rewriting import rewritten_where_needed

DirectFlattener: TypeAlias = LevelFlattener[DirectEncoding]


def reformulated(problem: Problem, *, every_solution: bool) -> Reformulation:
    """The problem with arcs for its sequences, and with the global constraints that it implies."""
    with deep_recursion():
        arcs = with_arcs(problem, every_solution=every_solution)
    return with_globals(arcs.problem, every_solution=every_solution)._replace(lists=arcs.lists)


def new_flattener(problem: Problem) -> DirectFlattener:
    """A flattener for the problem's constraints that writes to a new `CpSatModel`."""
    return LevelFlattener(problem, DirectEncoding(CpSatModel()), HANDLERS)


def decomposed(problem: Problem) -> Problem:
    """Decompose each soft `Linear` or `AllDifferent`, and each `Linear` with several ranges."""
    takes = Takes.FORMULAS | Takes.BOUNDS | Takes.DISTINCT
    return with_auxiliaries(problem, takes) if takes.left_in(problem) else problem


def add_constraint(parts: DirectFlattener, constraint: Constraint) -> None:
    """Flatten a constraint of a problem that is `decomposed`."""
    if isinstance(constraint, Table | SparseTable):
        parts.tables.append(constraint)
    elif isinstance(constraint, Expression):
        parts.add_formula(constraint)
    elif isinstance(constraint, Linear):
        pairs = zip(constraint.scope, constraint.weights, strict=True)
        value = total(_summand(parts.views, v, weights.tolist()) for v, weights in pairs)
        segments = zip(pairwise([-INF, *constraint.steps, INF]), constraint.levels, strict=True)
        ranges = [(a, b - 1) for (a, b), level in segments if level == parts.semiring.one]
        parts.model.linear(value, ranges)
    elif isinstance(constraint, AllDifferent):
        rows = zip(constraint.keys, map(parts.views.literals, constraint.scope), strict=True)
        post_distinct_keys(parts.model, [zip(k.tolist(), x, strict=True) for k, x in rows])
    elif constraint.size <= parts.model.sizes.function:
        parts.tables.append(constraint.table())
    else:
        raise UnsupportedError(
            f"would have to evaluate the Python formula `{constraint.name}` at each of "
            f"{limits.count(constraint.size)} tuples, which is too many"
        )


def _summand(views: DirectEncoding, variable: Variable, weights: list[int]) -> LinearExpression:
    gaps = {b - a for a, b in pairwise(weights)}
    if len(gaps) == 1 and not views.has_literals(variable):
        return views.position(variable).times(gaps.pop()).plus(weights[0])
    return views.function(variable, weights)


class Translation:
    """A finished model. Building it raises `UnsupportedError` unless CP-SAT can hold it exactly."""

    def __init__(self, reformulation: Reformulation, parts: DirectFlattener, full: bool) -> None:
        """`parts` has flattened the constraints. `full` asks for the tighter linear relaxation."""
        assert isinstance(parts.model, CpSatModel)
        self.reformulation, self.model, self.views = reformulation, parts.model, parts.views
        problem = reformulation.problem
        in_tables = (variable for table in parts.tables for variable in table.scope)
        variables = dict.fromkeys([*problem.variables, *in_tables])
        tables = Problem(problem.semiring, variables, parts.tables, checked=True)
        self.criteria = _criteria(tables, {term.criterion for term in parts.objective_terms})
        self.objectives = ObjectiveBuilder(parts, self.criteria, full).expressions
        for expression in list(self.model.fixed_charges.implied()):
            self.model.linear(expression, [(-INF, 0)])
        self._positions = _Evaluator(list(map(self.views.existing_position, tables.variables)))
        self.is_long = [not self.fits(objective.value) for objective in self.objectives]
        """For each criterion, whether it is too large for CP-SAT, so leading digits go first."""
        self.text = self.model.take_text()

    @classmethod
    @collector_paused()
    def of(cls, reformulation: Reformulation, full: bool) -> "Translation":
        """The problem's formulas must be defined at every assignment that is not forbidden."""
        if reason := form_refusal(reformulation.problem.semiring):
            raise UnsupportedError(reason)
        with deep_recursion():
            problem = rewritten_where_needed(reformulation.problem, current().encoding.tuples)
            parts = new_flattener(problem)
            for constraint in decomposed(problem).constraints:
                add_constraint(parts, constraint)
        return cls(reformulation, parts, full)

    @classmethod
    def of_undefined(cls, problem: Problem) -> "Translation | None":
        """A model whose solutions are the assignments at which some formula is undefined and that
        no other constraint forbids. None if flattening shows that there are none."""
        with deep_recursion():
            reformulation = with_arcs(problem, every_solution=False)
            problem = rewritten_where_needed(reformulation.problem, current().encoding.tuples)
            parts = new_flattener(problem)
            literals = UndefinedLiterals(parts.flattener)
            formulas = (c for c in problem.constraints if isinstance(c, Expression))
            undefined = {formula: literals.of_formula(formula) for formula in formulas}
            if set(undefined.values()) <= {FALSE}:
                return None
            for constraint in decomposed(problem).constraints:
                if isinstance(constraint, Expression) and undefined[constraint] != FALSE:
                    parts.post_requirements(constraint, (~undefined[constraint],))
                else:
                    add_constraint(parts, constraint)
            parts.model.clause(undefined.values())
        return cls(reformulation, parts, full=False)

    def fits(self, value: LinearExpression) -> bool:
        """Whether CP-SAT can take this expression as its objective."""
        return not value.coefficients or (self.model.fits(value) and abs(value.constant) < 2**BITS)

    def values(self, solution: Array) -> list[int]:
        """Decode a solution to the positions of the variables of `criteria.problem`."""
        return self.reformulation.restored(self._positions(solution))

    def value(self, at: int, solution: Array) -> int:
        """A criterion's cost in the model. Half-reification may make it higher than it truly is."""
        value = self.objectives[at].value
        return int(value.constant) + evaluated(integer_coefficients(value), solution.tolist())

    def weighted_sum(self, weights: Sequence[int]) -> LinearExpression:
        pairs = zip(weights, self.objectives, strict=True)
        return weighted((weight, objective.value) for weight, objective in pairs if weight)

    def branch(
        self, query: Query, start: Mapping[int, int], rounded: RoundedObjective | None = None
    ) -> CpSatModel:
        """The part of the model that is specific to a query and its hint `start`. An objective that
        is too large for CP-SAT needs `rounded`, the approximation to minimise instead."""
        model, variables = self.model.branch(), self.reformulation.problem.variables
        if rounded:
            # The objective is written first, so that its variables have the same numbers in every
            # branch.
            rounded.write(model)
        for at, allowed in query.region.items():
            self.views.restrict(model, variables[at], allowed)
        rows = zip(self.objectives, self.criteria.tops, query.limits, strict=True)
        for at, ((value, forbidden, steps, _), top, limit) in enumerate(rows):
            # The cost must be below `limit`. The cost `top` means forbidden.
            if limit > top:
                continue
            model.clause([~(steps[limit - 1] if steps else forbidden)])
            if at == query.objective and value.coefficients and not rounded:
                most = min(limit - 1, value.high)
                domain = [int(min(value.low, most) - value.constant), int(most - value.constant)]
                model.write_objective(value, f"domain:{domain} ")
            else:
                model.linear(value, [(-INF, limit - 1)])
        for values in query.avoided:
            model.clause(self.views.differs(model, variables[at], v) for at, v in values.items())
        if query.weights and (value := self.weighted_sum(query.weights)).coefficients:
            model.write_objective(value)
        for at, inequalities in query.disjunctions:
            counts, chosen = self.objectives[at].counts, model.booleans(len(inequalities))
            for literal, (weights, least) in zip(chosen, inequalities, strict=True):
                value = weighted((n, counts[x]) for x, n in weights.items() if x in counts)
                model.linear(value, [(least, INF)], (literal,))
            model.clause(chosen)
        known = {variables[at]: value for at, value in self.reformulation.extended(start).items()}
        _write_hint(model, dict(self.views.flat_values(known)))
        return model

    def resumed(self, query: Query, found: Array, rounded: RoundedObjective | None) -> CpSatModel:
        """The branch that continues a query from a solution that CP-SAT has found for it."""
        if (at := query.objective) is not None:
            limits = list(query.limits)
            limits[at] = min(limits[at], self.value(at, found) + 1)
            query = query._replace(limits=limits)
        model = self.branch(query, {}, rounded)
        # The carries of a long limit depend on that limit, so their old values are of no use.
        hint_length = len(self.model.highs) if any(self.is_long) else len(found)
        _write_hint(model, dict(enumerate(found[:hint_length].tolist())))
        return model


def _write_hint(model: CpSatModel, values: Mapping[int, int]) -> None:
    if numbers := list(map(int, values.values())):
        model.write(f"solution_hint{{vars:{list(values)} values:{numbers}}}")


def _criteria(tables: Problem, with_linear_costs: set[int]) -> Criteria:
    """Scale the criteria. A linear cost in a maximum needs a scale that is linear in the level."""
    scales = list(criteria_of(tables, long_sums=True).scales)
    for at in with_linear_costs:
        if not scales[at].adds:
            scales[at] = GridScale(criterion(tables, at))
            if scales[at].top >= 2**BITS:
                raise too_large("these levels, scaled to integers, are larger")
    return Criteria(tables, scales)


class _Evaluator:
    """Evaluates many integer expressions at a solution, as one sparse matrix product."""

    def __init__(self, expressions: Sequence[LinearExpression]) -> None:
        rows = [expression.coefficients for expression in expressions]
        self._rows = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        self._variables = np.array([v for row in rows for v in row], dtype=np.intp)
        self._factors = np.array([c for row in rows for c in row.values()], dtype=np.int64)
        self._constants = np.array([e.constant for e in expressions], dtype=np.int64)

    def __call__(self, solution: Array) -> list[int]:
        values = self._constants.copy()
        np.add.at(values, self._rows, self._factors * solution[self._variables])
        result: list[int] = values.tolist()
        return result
