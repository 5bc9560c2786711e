from scspl.engine.anytime.move cimport LocalMove
from scspl.engine.store cimport Int

cdef class ChangeValue(LocalMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil

cdef class Swap(LocalMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil

cdef class Transfer(LocalMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil

cdef class Reassign(LocalMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef bint _is_used(self, Int value) noexcept nogil
    cdef void _attract(self, Int value) noexcept nogil
