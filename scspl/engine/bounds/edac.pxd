from scspl.engine.store cimport Arc, Int, Queue, Store, Variable, Word


cdef class CostStore(Store):
    cdef Word* dac_queue   # A bit set of the variables that lost a value of unary cost 0.
    cdef Int dac_last      # The last word of `dac_queue` that may be non-zero.
    cdef Queue eac_queue   # Variables that may have lost their existential support.
    cdef Int* gains        # Scratch: the cost to project onto each value of a variable.
    cdef public bint relaxes
    # The upper bound prunes only the variables from first to last - 1. BTD narrows this range.
    cdef Int first, last

    cdef Int room(self, Variable* x) noexcept
    cdef bint add(self, Variable* x, Int value, Int cost)
    cdef bint normalise(self, Variable* x)
    cdef Int pick(self, Variable* x) noexcept
