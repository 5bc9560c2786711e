from scspl.engine.store cimport Arena, Int


cdef class Term(Arena):
    cdef Int arity
    cdef Int* scope
    cdef Int* widths
    cdef Int* values     # The current assignment of all variables.
    cdef Int sunk        # A cost from here up is a violation.
    cdef Int cost        # Of the current assignment.
    cdef double degree   # How far it is from not being violated.
    cdef double penalty
    cdef Int effort      # The work of weighing or moving a variable, beyond that for each value.

    cdef int reset(self)
    cdef int weigh(self, Int position, Int value, Int* cost, double* degree)
    cdef int move(self, Int position, Int value)
