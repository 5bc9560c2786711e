from scspl.engine.anytime.state cimport GraphState, Operand
from scspl.engine.store cimport Arena, Int


cdef class LocalMove(Arena):
    cdef GraphState state
    cdef Int* decisions     # The decisions at which this move can start.
    cdef Int size           # The length of `decisions`.
    cdef Int* index_of      # For each decision its index in `decisions`, or -1.
    cdef readonly Int tried, work
    cdef readonly double reward

    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef Int random_value(self, Int decision) noexcept nogil
    cdef bint can_help(self, Int node_id, Operand* operand, int wanted) noexcept nogil
    cdef Int decision_under(self, Operand* operand) noexcept nogil
    cdef Int conflicting_decision(self, Int node_id) noexcept nogil
    cdef void assign_best(self, Int decision, Int tries) noexcept nogil

    cdef inline Int randrange(self, Int count) noexcept nogil:
        return self.state.randrange(count)

    cdef inline int direction(self, Int node_id) noexcept nogil:
        """1 if a violated node's value must rise, and -1 if it must fall."""
        return 1 if self.state.cells[node_id].value < self.state.cells[node_id].low else -1

    cdef inline bint exchange(self, Int first, Int second) noexcept nogil:
        """Swap the values of two decisions with one domain, if they differ and both are allowed."""
        if first < 0 or second < 0:
            return False
        cdef Int a = self.state.values[first], b = self.state.values[second]
        if a == b or not self.state.is_allowed(first, b) or not self.state.is_allowed(second, a):
            return False
        self.state.assign(first, b)
        self.state.assign(second, a)
        return True
