from scspl.engine.store cimport Arena, Int


cdef class CostFunction(Arena):
    cdef Int arity
    cdef Int* scope
    cdef Int* widths
    cdef Int* values     # The current assignment of all variables.
    cdef Int threshold   # A cost of at least this is a violation.
    cdef Int cost        # Of the current assignment.
    cdef double violation  # The degree of violation, or 0.
    cdef double penalty
    cdef Int extra_work  # The work of an evaluation or a move, beyond that for each value.

    cdef void reset(self)
    cdef double evaluate(self, Int position, Int value, Int* cost)
    cdef int move(self, Int position, Int value)
