"""Builds the invariant graph of a problem, and translates assignments between the two.

The graph is the expression DAG that local search evaluates. Its leaves are decisions: each stands
for a variable or a one-hot set of Booleans. A hard constraint is a pair of limits on a node. A
criterion has a `total` (a sum of costs), or `parts` of which the worst counts, or both.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.core import Assignment, Problem, Variable
from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.graph.builder import GraphBuilder
from scspl.solvers.anytime.graph.choices import find_choices
from scspl.solvers.anytime.graph.constraints import Constraints
from scspl.solvers.anytime.graph.criteria import NEEDS_NUMERIC_LEVELS, criteria_of
from scspl.solvers.anytime.graph.definitions import VariableDefiner
from scspl.solvers.anytime.graph.monotonic import helpful_directions
from scspl.solvers.anytime.graph.nodes import (
    FEW_VALUES,
    ContradictionError,
    Decision,
    Node,
    in_order,
)
from scspl.solvers.anytime.graph.objective import add_cost_nodes, scalar_objective
from scspl.solvers.anytime.graph.operations import Lowering
from scspl.solvers.anytime.graph.pairs import merge_pairs
from scspl.solvers.anytime.graph.requirements import restrict_domains
from scspl.solvers.anytime.graph.tours import find_tours
from scspl.solvers.anytime.graph.variables import VariableMap, elements_of
from scspl.solvers.anytime.lists.estimates import ListEstimates
from scspl.solvers.anytime.lists.rewriter import InputRewriter


class InvariantGraph:
    """The nodes, constraints and criteria of a problem, with the tours and lists found in it.

    Raises `UnsupportedError` if an operation has no node or the graph would be too large.
    """

    def __init__(self, problem: Problem) -> None:
        if (criteria := criteria_of(problem.semiring)) is None:
            raise UnsupportedError(NEEDS_NUMERIC_LEVELS)
        self.problem, builder = problem, GraphBuilder()
        # Sequence variables are replaced by values computed from their lists, such as successors.
        rewriter = InputRewriter(problem) if problem.sequences else None
        lowered = rewriter.problem if rewriter else problem
        elements = elements_of(lowered.variables)
        choices = [] if rewriter else find_choices(lowered, elements)
        self.variables = variables = VariableMap(builder, elements, choices)
        self.lists = rewriter.models(variables) if rewriter else []
        lowering = Lowering(builder, problem.semiring, variables)
        Constraints(lowering, criteria).add_all(lowered.constraints)
        for criterion in criteria:
            add_cost_nodes(builder, criterion, problem.semiring.total)
        self.criteria = criteria
        totals = [criterion.total for criterion in criteria if criterion.total]
        parts = [part for criterion in criteria for part in criterion.parts]
        sums = [c.total for c in criteria if c.total and not c.parts]
        restrict_domains(builder)
        for model in self.lists:
            model.take_constraints()
        ends = rewriter.ends if rewriter else {}
        likely_slacks = {variables.decision_of(v): sign for v, sign in ends.items()}
        VariableDefiner(builder, [*sums, *parts], likely_slacks).define(variables.decisions)
        check_time()
        limited = builder.constraints if rewriter else []
        for model in self.lists:
            if model.times:
                model.add_releases(helpful_directions([*sums, *parts], limited))
        self.list_estimates = [ListEstimates(m, sums, [*parts, *limited]) for m in self.lists]
        limits = [limit for group in self.list_estimates for row in group.limits for limit in row]
        merge_pairs(builder, [*totals, *parts], kept={limit.node for limit in limits})
        self.tours = [] if rewriter else find_tours(builder, variables.decisions, sums)
        self.decisions = [d for d in variables.decisions if d.kind is NodeKind.DECISION]
        """The decisions that moves set. The others are defined by constraints."""
        if not all(decision.allowed_values() for decision in self.decisions):
            raise ContradictionError("found a variable whose values all violate a constraint")
        self.constraints = builder.constraints
        roots = [*self.decisions, *variables.decisions, *self.constraints, *parts, *totals]
        self.objective = None if problem.semiring.total else scalar_objective(builder, criteria)
        """For a `product`, the nodes that combine the criteria."""
        roots += [self.objective.total] if self.objective else []
        self.nodes = _with_all_counts(in_order(roots), builder.nodes)
        """In topological order, with `decisions` first."""

    @property
    def linked_decisions(self) -> list[Sequence[Decision]]:
        """The decisions of each tour, and of each group of lists. They change only together."""
        return [*(tour.decisions for tour in self.tours), *(m.decisions for m in self.lists)]

    @cached_property
    def scoring_seconds(self) -> float:
        """An estimate of the time for scoring a solution exactly."""
        size = self.size + (sum(map(len, self.problem.scopes)) // 4 if self.lists else 0)
        return 1e-6 * (2 * size + 8 * len(self.problem.constraints))

    @cached_property
    def size(self) -> int:
        """About the work of evaluating every node."""
        return sum(1 + (0 if node.shares_operands else len(node.operands)) for node in self.nodes)

    @cached_property
    def value_costs(self) -> list[Array | None]:
        """For each of `decisions`, the unary cost of each value in the first criterion. None if the
        decision has no unary costs, or has many values."""
        return self.weighted_value_costs([1])

    def weighted_value_costs(self, weights: Sequence[float]) -> list[Array | None]:
        """As `value_costs`, for a weighted sum of the first criteria."""
        tables: dict[Node, Array] = {}
        for criterion, weight in zip(self.criteria, weights, strict=False):
            for operand in criterion.total.operands if criterion.total and weight else ():
                node, most = operand.node, 4 * FEW_VALUES if operand.table else 64
                if isinstance(node, Decision) and not operand.other and node.size <= most:
                    tables[node] = tables.get(node, 0) + weight * operand.tabulated()
        return list(map(tables.get, self.decisions))

    def assignment(self, values: Mapping[Node, float]) -> Assignment:
        """The problem's assignment, from the values of all decisions, the defined ones included."""
        variables = self.variables
        found: dict[Variable, int] = {}
        for model in self.lists:
            positions = model.group.encode(model.lists(values))
            found.update(zip(model.group.variables, positions, strict=True))
        return tuple(
            found[variable]
            if variable in found
            else variables.position(variable, int(values[variables.decision_of(variable)]))
            for variable in self.problem.variables
        )

    def values(self, positions: Mapping[int, int]) -> list[int | None]:
        """The value of each of `decisions`, or None. `positions` is a partial assignment."""
        given = {self.problem.variables[at]: position for at, position in positions.items()}
        found = [self.variables.value(decision, given) for decision in self.decisions]
        return [
            value if value is not None and value in decision.allowed_values() else None
            for decision, value in zip(self.decisions, found, strict=True)
        ]


def _with_all_counts(order: Sequence[Node], nodes: Sequence[Node]) -> list[Node]:
    """Make the counts of each `alldifferent` consecutive, at the position of the first count."""
    result, done = [], set()
    for node in order:
        if node.kind is not NodeKind.COUNT:
            result.append(node)
        elif (first := node.serial - node.counted_value) not in done:
            done.add(first)
            end = first + 1
            while end < len(nodes) and nodes[end].shares_operands:
                end += 1
            result += nodes[first:end]
    return result
