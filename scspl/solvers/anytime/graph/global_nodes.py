"""Global constraints with their own `NodeKind`. The node's value is the degree of violation.

To add a constraint, give it a `NodeKind`, an entry in both `RULES` and `VIOLATIONS`, and its
compiled evaluation in `engine/anytime/global_nodes.pxd`. `Lowered` is a term translated to the
local search's graph, and a node's `step` is its typical change in one move.
"""

from collections import defaultdict
from collections.abc import Callable

from scspl.base.numbers import INF
from scspl.core.globals.tasks import grouped
from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.arithmetic import in_common_unit
from scspl.solvers.anytime.graph.lowered import Conversions, Inside, Lowered
from scspl.solvers.anytime.graph.nodes import NodeOperand


def _circuit(lowering: Conversions, *successors: Lowered) -> Lowered:
    operands = list(map(lowering.number, successors))
    node = lowering.builder.node(NodeKind.UNVISITED, operands, 0, len(operands), integral=True)
    node.step = 1
    return Inside(node, -INF, 0)


def _unvisited(*successors: float) -> int:
    """The number of cities not reached from city 0; at least 1 unless the path returns to 0."""
    count, city, seen = len(successors), 0, {0}
    while (following := successors[city]) not in seen and 0 <= following < count:
        if following != (city := int(following)):  # A fraction is not a city.
            break
        seen.add(city)
    return max(count - len(seen), int(following != 0))


def _cumulative(lowering: Conversions, *arguments: Lowered) -> Lowered:
    """The arguments are the capacity, and then the start, length and need of each task."""
    numbers = list(map(lowering.number, arguments))
    times, _, _ = in_common_unit([*numbers[1::3], *numbers[2::3]])
    (capacity, *needs), _, integral = in_common_unit([numbers[0], *numbers[3::3]])
    tasks = zip(times, times[len(needs) :], needs, strict=False)
    magnitude = sum(max(map(abs, amount.bounds)) for amount in (capacity, *needs))
    operands = [capacity, *(part for task in tasks for part in task)]
    highest = magnitude * (len(needs) + 1)
    node = lowering.builder.node(NodeKind.OVERLOAD, operands, 0, highest, integral)
    node.step = max(1.0, magnitude / (len(needs) + 1))
    return lowering.between(NodeOperand(node), -INF, 0)


def _no_overlap(lowering: Conversions, *tasks: Lowered) -> Lowered:
    with_needs = (part for start, length in grouped(tasks, 2) for part in (start, length, 1))
    return _cumulative(lowering, 1, *with_needs)


def _overload(capacity: float, *tasks: float) -> float:
    """The sum of the loads above capacity, at each time when a task raises the load."""
    rises = []
    changes: dict[float, float] = defaultdict(float)
    for start, length, need in grouped(tasks, 3):
        if length > 0:
            changes[start] += need
            changes[start + length] -= need
            rises.append(start + length if need < 0 else start)
    load, loads = 0.0, {}
    for moment in sorted(changes):
        loads[moment] = load = load + changes[moment]
    return max(0, -capacity) + sum(max(0, loads[moment] - capacity) for moment in rises)


RULES: dict[str, Callable[..., Lowered]] = {
    "circuit": _circuit,
    "cumulative": _cumulative,
    "no_overlap": _no_overlap,
}
"""By the constraint's name: makes the node, and returns the condition that it is not violated."""

VIOLATIONS: dict[NodeKind, Callable[..., float]] = {
    NodeKind.UNVISITED: _unvisited,
    NodeKind.OVERLOAD: _overload,
}
"""The value of each kind of node, from the values of its operands, in plain Python."""
