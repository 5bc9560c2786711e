"""Local search on a graph of invariants: incremental evaluation, moves and simulated annealing.

An invariant is a node whose value is a function of the decision variables. Unlike in the other
kernels, numbers are doubles. A search releases the GIL, so several searches can run in threads.
"""

from enum import IntEnum

MAX_EXACT = 2.0**50
"""Doubles hold the integers below this number, and their sums, without rounding."""


class NodeKind(IntEnum):
    """What a node computes from its operands. `state.pxd` and `global_nodes.pxd` have the same
    numbers."""

    DECISION = 0
    """No operands: moves set the value."""
    SUM = 1
    COUNT = 2
    """How many operands equal `counted_value`. The nodes for 0, 1, … are consecutive."""
    MAX = 3
    PRODUCT = 4
    QUOTIENT = 5
    """0 if the divisor is 0."""
    FLOOR = 6
    SELECT = 7
    """The first operand is the index, from 0, of the operand to take among the others."""
    INSIDE = 8
    """1 if the first operand lies between the second and the third, and else 0."""
    EXP = 9
    LOG = 10
    UNVISITED = 11
    """For `circuit`. The operands are successors, and the value is the number of cities that the
    walk from city 0 misses; or 1 if the walk misses no city but does not return."""
    OVERLOAD = 12
    """For `cumulative`. The operands are a capacity, and then each task's start, length and demand.
    The value is the load above the capacity, summed over the times when the load rises."""
