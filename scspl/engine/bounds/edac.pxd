from scspl.engine.store cimport Arc, Int, Queue, Store, Variable, Word


cdef class CostStore(Store):
    cdef Word* dearer      # Variables in which a free value was lost, for directional supports.
    cdef Int dearest       # No word of `dearer` above this one is in use.
    cdef Queue doubtful    # Variables that may have lost their existential support.
    cdef Int* gains        # Scratch, as wide as the widest domain.
    cdef public bint relaxes
    # Only these variables lose values to the upper bound. A decomposed search narrows the range.
    cdef Int first, last

    cdef Int room(self, Variable* x) noexcept
    cdef bint add(self, Variable* x, Int value, Int cost)
    cdef bint normalise(self, Variable* x)
    cdef Int pick(self, Variable* x) noexcept
