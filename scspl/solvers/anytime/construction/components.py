"""Splits the hard constraints into connected components, and chooses a variable order for each.

The constraints are nodes of an expression graph, whose leaves (the decisions) are the variables to
assign. The cells of a grid (an array with several indices) stay in index order, so a row is filled
from its start to its end. Other decisions are ordered by weighted degree, the highest first.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

from scspl.base.resumable import Resumable
from scspl.base.values import count_values
from scspl.core.graph import DisjointSets
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.construction.partial_solution import PartialSolution


@dataclass
class Component:
    """Nodes are given by their ids. A decision with only one allowed value is left out."""

    decisions: list[int] = field(default_factory=list)
    """In the order in which to assign them."""
    nodes: list[int] = field(default_factory=list)
    """The constraints and the other nodes that they read, in topological order."""
    constraints: list[int] = field(default_factory=list)
    is_grid: bool = False


def find_components(solution: PartialSolution) -> Resumable[list[Component]]:
    """The components, those with the most constraints first."""
    nodes, decisions = solution.graph.nodes, solution.graph.decisions
    fixed = {at for at, allowed in enumerate(solution.allowed) if count_values(allowed) == 1}
    sets, degrees = yield from _connect(solution, fixed)
    components: dict[int, Component] = defaultdict(Component)
    # Decisions with the same array index, such as a lecture's period and room, are assigned one
    # after the other. So the indices are ranked, by the total degree of their decisions.
    index_degrees: dict[Hashable, float] = defaultdict(float)
    for decision_id, decision in enumerate(decisions):
        if decision_id not in fixed:
            components[sets.root(decision_id)].decisions.append(decision_id)
            index_degrees[decision.index or decision_id] += degrees[decision_id]
    for node_id in solution.hard.node_order:
        component = components[sets.root(node_id)]
        component.nodes.append(node_id)
        if nodes[node_id].is_constrained:
            component.constraints.append(node_id)
        yield from solution.work.add(2)
    declared_rank = {index: rank for rank, index in enumerate(index_degrees)}
    by_degree = sorted(index_degrees, key=lambda index: -index_degrees[index])
    degree_rank = {index: rank for rank, index in enumerate(by_degree)}
    for component in components.values():
        cells = [at for at in component.decisions if len(decisions[at].index) > 1]
        others = [at for at in component.decisions if len(decisions[at].index) <= 1]
        cells.sort(key=lambda at: declared_rank[decisions[at].index])
        others.sort(key=lambda at: (degree_rank[decisions[at].index or at], -degrees[at]))
        component.is_grid = len(cells) > len(others)
        component.decisions = cells + others if component.is_grid else others + cells
        yield from solution.work.add(3 + len(component.decisions))
    return sorted(components.values(), key=lambda component: -len(component.constraints))


def _connect(
    solution: PartialSolution, fixed: set[int]
) -> Resumable[tuple[DisjointSets, list[float]]]:
    """Join each node with the nodes that it reads, and find the weighted degree of each node.

    A constraint has the weight 1. Each node passes its weight on to its operands, in proportion to
    their coefficients. So a large item in a capacity constraint gets a high degree.
    """
    nodes, node_ids = solution.graph.nodes, solution.node_ids
    sets, degrees = DisjointSets(len(nodes)), [0.0] * len(nodes)
    for first, *others in solution.graph.linked_decisions:  # A tour, or a group of lists.
        sets.join(node_ids[first], map(node_ids.__getitem__, others))
    for node_id in reversed(solution.hard.node_order):  # From the constraints to the decisions.
        node = nodes[node_id]
        if node.shares_operands:  # The counts of an `alldifferent` act as one constraint.
            sets.join(node_id, [node_id - node.counted_value])
            continue
        is_constraint = node.is_constrained or node.kind is NodeKind.COUNT
        # `step` is the node's typical change, so the division makes the coefficients relative.
        weight = (degrees[node_id] + (1 if is_constraint else 0)) / (node.step or 1)
        read = []
        for operand in node.operands:
            for source in operand.node, operand.other:  # A table may read two decisions.
                if source and (source_id := node_ids[source]) not in fixed:
                    degrees[source_id] += weight * abs(float(operand.scale))
                    read.append(source_id)
        sets.join(node_id, read)
        yield from solution.work.add(3 + len(node.operands))
    return sets, degrees
