"""Removes values that are in no solution from the decisions' domains (forward checking).

Two cases are found. If the limit of a sum leaves no room, each operand must be at its bound. If a
decision has one value left, that value restricts its neighbours in a table on two decisions, and in
an `alldifferent`.

A decision is a variable of local search. A node's value is always from `low` to `high`, and an
operand's within its `bounds`. A hard constraint requires a node to be within its `limits`. An
`alldifferent` is a run of COUNT nodes on the same operands: node `first + v` counts the value v,
and all but the first have `shares_operands`.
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
    # The moves on tours and lists ignore domains, so the domains of their decisions stay.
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

    # For each decision: its binary tables, each with the value that the table must take; and its
    # operands in `alldifferent`s, each with the node that counts the value 0.
    pairs: dict[Node | None, list[tuple[NodeOperand, float]]] = defaultdict(list)
    counts: dict[Node | None, list[tuple[int, NodeOperand]]] = defaultdict(list)
    for node_id, node in enumerate(graph.nodes):
        must_be_low, must_be_high = node.limits[1] == node.low, node.limits[0] == node.high
        if node.kind is NodeKind.COUNT and not node.shares_operands:
            for operand in node.operands:
                counts[operand.node].append((node_id, operand))
        elif node.kind is NodeKind.SUM and node.integral and (must_be_low or must_be_high):
            for operand in node.operands:
                bound = operand.bounds[1 if must_be_high else 0]
                if operand.node in small and operand.other is None:
                    restrict(operand.node, operand.tabulated() == bound)
                elif operand.node in small and operand.other in small:
                    pairs[operand.node].append((operand, bound))
                    pairs[operand.other].append((operand, bound))
                yield from work.add(4)
        yield from work.add(1)

    for node in fixed:
        for value in domains[node]:
            for operand, bound in pairs[node]:
                assert operand.table is not None
                table, is_first = operand.table.values, operand.node is node
                row = table[value] if is_first else table[:, value]
                truths = row * float(operand.scale) + float(operand.offset) == bound
                restrict(operand.other if is_first else operand.node, truths)
                yield from work.add(1)
            for node_id, assigned in counts[node]:
                taken = int(assigned.tabulated()[value])
                count = graph.nodes[node_id + taken]
                for operand in count.operands if count.limits[1] <= 1 else ():
                    if operand.node in small and operand.node is not node:
                        restrict(operand.node, operand.tabulated() != taken)
                    yield from work.add(4)
    return [domains[decision] for decision in graph.decisions]
