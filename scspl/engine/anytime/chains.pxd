from scspl.engine.anytime.move cimport LocalMove
from scspl.engine.store cimport Int

cdef class ChainMove(LocalMove):
    cdef Int most_steps, stamp
    cdef Int* stamps
    cdef Int* seen
    cdef double* excesses
    cdef bint begin(self, Int index) noexcept nogil
    cdef Int proposal(self, Int decision) noexcept nogil
    cdef void step(self, Int decision) noexcept nogil
    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef Int _decision_to_change(self, Int node_id) noexcept nogil

cdef class Ejection(ChainMove):
    cdef bint begin(self, Int index) noexcept nogil
    cdef Int proposal(self, Int decision) noexcept nogil
    cdef void step(self, Int decision) noexcept nogil

cdef class ValueKempe(ChainMove):
    cdef Int first, second
    cdef bint begin(self, Int index) noexcept nogil
    cdef Int proposal(self, Int decision) noexcept nogil
    cdef void step(self, Int decision) noexcept nogil

cdef class RowKempe(ChainMove):
    cdef Int width, first, second
    cdef bint begin(self, Int index) noexcept nogil
    cdef Int _partner(self, Int decision) noexcept nogil
    cdef Int proposal(self, Int decision) noexcept nogil
    cdef void step(self, Int decision) noexcept nogil
