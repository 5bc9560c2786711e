"""Removes values that are in no solution from the decisions' domains (forward checking).

Two cases are found. If the limit of a sum leaves no room, each operand must be at its bound. If a
decision has one value left, that value restricts its neighbours in a table on two decisions, and
in an `alldifferent`.
"""

from collections import defaultdict
from collections.abc import Sequence

from scspl.base.resumable import Resumable
from scspl.engine.anytime import NodeKind
from scspl.semirings.coding import Array
from scspl.solvers.anytime.construction.work import WorkCounter
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.nodes import Node, NodeOperand

_MOST_VALUES = 256
"""Larger domains stay as they are."""


def reduced_domains(graph: InvariantGraph, work: WorkCounter) -> Resumable[list[Sequence[int]]]:
    """The reduced domain of each of the graph's decisions. A domain may be empty."""
    linked = {decision for group in graph.linked_decisions for decision in group}
    domains: dict[Node | None, Sequence[int]] = {}
    for decision in graph.decisions:
        domains[decision] = decision.allowed_values()
        yield from work.add(8)
    small = {d for d in graph.decisions if d.size <= _MOST_VALUES and d not in linked}
    fixed: list[Node] = [d for d in graph.decisions if d in small and len(domains[d]) == 1]

    def restrict(node: Node | None, truths: Array) -> None:
        assert node is not None
        kept, old = truths.tolist(), domains[node]
        domains[node] = new = [value for value in old if kept[value]]
        if len(old) > len(new) == 1:
            fixed.append(node)
        work.done += 10 + len(old) // 8

    # For each decision: its binary tables, each with the value that it must take; and its operands
    # in `alldifferent`s, each with the first count node. Node `number + key` counts the value
    # `key`.
    pairs: dict[Node | None, list[tuple[NodeOperand, float]]] = defaultdict(list)
    counts: dict[Node | None, list[tuple[int, NodeOperand]]] = defaultdict(list)
    for number, node in enumerate(graph.nodes):
        is_least, is_most = node.limits[1] == node.low, node.limits[0] == node.high
        if node.kind is NodeKind.COUNT and not node.key:
            for operand in node.operands:
                counts[operand.node].append((number, operand))
        elif node.kind is NodeKind.SUM and node.whole and (is_least or is_most):
            for operand in node.operands:
                bound = operand.bounds[is_most]
                if operand.node in small and operand.other is None:
                    restrict(operand.node, operand.tabulated() == bound)
                elif operand.node in small and operand.other in small:
                    pairs[operand.node].append((operand, bound))
                    pairs[operand.other].append((operand, bound))
                yield from work.add(4)
        yield from work.add(1)

    for node in fixed:
        for value in domains[node]:
            for (first, table, scale, offset, second), bound in pairs[node]:
                assert table is not None
                row = table.values[value] if first is node else table.values[:, value]
                truths = row * float(scale) + float(offset) == bound
                restrict(second if first is node else first, truths)
                yield from work.add(1)
            for number, assigned in counts[node]:
                key = int(assigned.tabulated()[value])
                count = graph.nodes[number + key]
                for operand in count.operands if count.limits[1] <= 1 else ():
                    if operand.node in small and operand.node is not node:
                        restrict(operand.node, operand.tabulated() != key)
                    yield from work.add(4)
    return [domains[decision] for decision in graph.decisions]
