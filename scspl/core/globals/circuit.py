"""`circuit`: following the successors makes one cycle through all the nodes.

Argument k is the successor of node k, and the nodes are numbered from 0. A successor that is
not a node makes the condition false.
"""

from collections.abc import Sequence

from scspl.base.values import Value
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.record import Make, Signature, T, numeric_global
from scspl.core.expressions.types import type_of


def holds(*successors: Value) -> bool:
    count = len(successors)
    nodes = [s for s in list(map(finite, successors)) if type(s) is int and 0 <= s < count]
    if len(nodes) < count:
        return False
    node, visited = 0, set()
    while successors and node not in visited:
        visited.add(node)
        node = nodes[node]
    return node == 0 and len(visited) == count


def decompose(make: Make[T], *successors: T) -> T:
    """The successors are a permutation, and the walk from node 0 does not come back early."""
    last, tests, nodes = len(successors) - 1, [], []
    for successor in successors:
        node, bounds = successor, type_of(successor)
        if not (bounds.whole and bounds.low >= 0 and bounds.high <= last):
            node = make("min", make("max", make("floor", successor), 0), last)
            tests.append(make("==", node, successor))
        nodes.append(node)
    tests.append(make("alldifferent", *nodes))
    reached: T | int = 0
    for _ in range(last):
        reached = make("pick", reached, *nodes)
        tests.append(make("!=", reached, 0))
    return make("all", *tests)


def _write(successors: Sequence[str]) -> str:
    return "{" + ", ".join(f"{node}: {text}" for node, text in enumerate(successors)) + "}"


_SIGNATURE = Signature(1, 1, write=_write)
OPERATOR = numeric_global("circuit", holds, decompose, _SIGNATURE)
