from scspl.engine.anytime.state cimport Domain, Operand, GraphState, draw
from scspl.engine.store cimport Arena, Int


cdef class LocalMove(Arena):
    cdef GraphState state
    cdef Int* anchors       # The decisions at which this move can start.
    cdef Int anchor_count
    cdef Int* places        # For each decision its index in `anchors`, or -1.
    cdef readonly Int tried, work
    cdef readonly double reward

    cdef bint apply(self, Int place, double threshold) noexcept nogil


cdef Int random_value(GraphState state, Int decision) noexcept nogil
cdef Int conflicting_decision(GraphState state, Int node) noexcept nogil
cdef int direction(GraphState state, Int node) noexcept nogil
cdef bint can_help(GraphState state, Int node, Operand* operand, int wanted) noexcept nogil
cdef Int decision_under(GraphState state, Operand* operand) noexcept nogil
cdef bint exchange(GraphState state, Int first, Int second) noexcept nogil
cdef bint assign_best(GraphState state, Int decision, Int tries, bint must_change) noexcept nogil
