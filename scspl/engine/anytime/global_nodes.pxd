# The nodes of global constraints. A node's value is the constraint's degree of violation.
# `solvers/anytime/graph/global_nodes.py` makes these nodes, and evaluates them in plain Python.

from libc.math cimport floor

from scspl.engine.anytime.state cimport GraphState, Operand
from scspl.engine.store cimport Int

cdef enum:  # As `NodeKind` in the package.
    UNVISITED = 11, OVERLOAD


cdef inline double global_violation(GraphState state, int kind, Operand* operands, Int arity) noexcept nogil:
    if kind == UNVISITED:
        return unvisited(state, operands, arity)
    return overload(state, operands + 1, arity // 3, state.operand_value(operands))

cdef inline double unvisited(GraphState state, Operand* successors, Int count) noexcept nogil:
    """Brent's cycle detection stops the walk from city 0 if it enters a cycle without city 0."""
    cdef Int city = 0, marked = 0, steps
    cdef double following
    for steps in range(1, count + 1):
        following = state.operand_value(successors + city)
        if not (0 <= following < count and following == floor(following)):
            return max(1, count - steps)
        city = <Int> following
        if city == 0:
            return count - steps
        if city == marked:
            return max(1, count - steps)
        if steps & (steps - 1) == 0:
            marked = city
    return 1

cdef inline double overload(GraphState state, Operand* tasks, Int count, double capacity) noexcept nogil:
    cdef double total = max(0, -capacity), moment, length, start, load
    cdef Int task, other
    for task in range(count):
        moment = state.operand_value(tasks + 3 * task)
        length = state.operand_value(tasks + 3 * task + 1)
        if length <= 0:
            continue
        if state.operand_value(tasks + 3 * task + 2) < 0:
            moment += length
        load = 0
        for other in range(count):
            start = state.operand_value(tasks + 3 * other)
            if start <= moment < start + state.operand_value(tasks + 3 * other + 1):
                load += state.operand_value(tasks + 3 * other + 2)
        total += max(0, load - capacity)
        state.work += 2 * count
    return total
