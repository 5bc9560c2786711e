from scspl.engine.store cimport Arena, Int


cdef class ParetoSet(Arena):
    cdef readonly Int criterion_count
    cdef Int known, end, capacity, width
    cdef Int dominating     # The row that dominated the last trial. It is compared first.
    cdef Int replaced       # How many rows were replaced because there was no room.
    cdef double* costs      # A row for each point. A row that starts with NaN is free.
    cdef double* trial      # The caller writes the costs here before it calls `add`.
    cdef Int* cost_indices
    cdef Int* solutions

    cdef Int* add(self, Int* work) noexcept nogil
