# The nodes of global constraints. A node's value is the constraint's degree of violation.
# `solvers/anytime/graph/global_nodes.py` makes these nodes, and evaluates them in plain Python.

from libc.math cimport floor

from scspl.engine.anytime.state cimport GraphState, Operand, operand_value
from scspl.engine.store cimport Int

cdef enum:  # As `NodeKind` in the package.
    UNVISITED = 11, OVERLOAD


cdef inline double global_violation(GraphState state, int kind, Operand* operands, Int arity) noexcept nogil:
    if kind == UNVISITED:
        return unvisited(state, operands, arity)
    return overload(state, operands + 1, arity // 3, operand_value(state, operands))

cdef inline double unvisited(GraphState state, Operand* successors, Int count) noexcept nogil:
    """Brent's cycle detection stops the walk from place 0 if it enters a cycle without place 0."""
    cdef Int place = 0, marked = 0, steps
    cdef double following
    for steps in range(1, count + 1):
        following = operand_value(state, successors + place)
        if not (0 <= following < count and following == floor(following)):
            return max(1, count - steps)
        place = <Int> following
        if place == 0:
            return count - steps
        if place == marked:
            return max(1, count - steps)
        if steps & (steps - 1) == 0:
            marked = place
    return 1

cdef inline double overload(GraphState state, Operand* tasks, Int count, double capacity) noexcept nogil:
    cdef double total = max(0, -capacity), moment, length, start, load
    cdef Int task, other
    for task in range(count):
        moment = operand_value(state, tasks + 3 * task)
        length = operand_value(state, tasks + 3 * task + 1)
        if length <= 0:
            continue
        if operand_value(state, tasks + 3 * task + 2) < 0:
            moment += length
        load = 0
        for other in range(count):
            start = operand_value(state, tasks + 3 * other)
            if start <= moment < start + operand_value(state, tasks + 3 * other + 1):
                load += operand_value(state, tasks + 3 * other + 2)
        total += max(0, load - capacity)
        state.work += 2 * count
    return total
