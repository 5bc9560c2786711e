"""Splits the hard constraints into connected components, and orders the decisions (variables to
assign) of each.

The cells of a grid (an array with several indices) stay in index order, so a row is filled from its
start to its end. Other decisions are ordered by weighted degree, the most constrained first.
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
    """A connected component. Nodes are given by their numbers, and fixed decisions are left out."""

    decisions: list[int] = field(default_factory=list)
    """In the order in which to assign them."""
    nodes: list[int] = field(default_factory=list)
    """The constraints and the other nodes that they read, in topological order."""
    constraints: list[int] = field(default_factory=list)
    is_grid: bool = False


def find_components(solution: PartialSolution) -> Resumable[list[Component]]:
    nodes, numbers, decisions = solution.graph.nodes, solution.numbers, solution.graph.decisions
    is_fixed = [count_values(allowed) == 1 for allowed in solution.allowed]
    is_fixed += [False] * (len(nodes) - len(is_fixed))
    sets, degrees = DisjointSets(len(nodes)), [0.0] * len(nodes)
    parents, root = sets.parents, sets.root

    for linked in solution.graph.linked_decisions:
        for decision in linked:
            parents[numbers[decision]] = numbers[linked[0]]
    # From the constraints down to the decisions: unite each node with its operands, and pass its
    # degree on. A count with `key` > 0 shares the operands of the node `key` places before it.
    for number in reversed(solution.hard.included):
        node, leader = nodes[number], root(number)
        if node.key:
            parents[root(number - node.key)] = leader
            continue
        degree = degrees[number] + (node.is_constrained or node.kind is NodeKind.COUNT)
        degree /= node.step or 1
        for first, _, scale, _, second in node.operands:
            for source in (first, second) if second else (first,):
                if source and not is_fixed[at := numbers[source]]:
                    degrees[at] += degree * abs(float(scale))
                    if parents[at] != leader:
                        parents[root(at)] = leader
        yield from solution.work.add(3 + len(node.operands))

    components: dict[int, Component] = defaultdict(Component)
    # For each array index, the summed degree of the decisions with that index.
    records: dict[Hashable, float] = defaultdict(float)
    for number, decision in enumerate(decisions):
        if not is_fixed[number]:
            components[root(number)].decisions.append(number)
            records[decision.index or number] += degrees[number]
    for number in solution.hard.included:
        component = components[root(number)]
        component.nodes.append(number)
        if nodes[number].is_constrained:
            component.constraints.append(number)
        yield from solution.work.add(2)
    first_seen = {key: at for at, key in enumerate(records)}
    ranks = {key: at for at, key in enumerate(sorted(records, key=lambda key: -records[key]))}
    for component in components.values():
        cells = [at for at in component.decisions if len(decisions[at].index) > 1]
        others = [at for at in component.decisions if len(decisions[at].index) <= 1]
        # Decisions with the same index, such as a lecture's period and room, stay together.
        cells.sort(key=lambda at: first_seen[decisions[at].index])
        others.sort(key=lambda at: (ranks[decisions[at].index or at], -degrees[at]))
        component.is_grid = len(cells) > len(others)
        component.decisions = cells + others if component.is_grid else others + cells
        yield from solution.work.add(3 + len(component.decisions))
    return sorted(components.values(), key=lambda component: -len(component.constraints))
