from scspl.engine.anytime.move cimport LocalMove
from scspl.engine.store cimport Int

cdef class GridMove(LocalMove):
    cdef Int width, longest, blank, start, end
    cdef void choose_block(self, Int index, Int shortest) noexcept nogil
    cdef void put(self, Int index, Int value) noexcept nogil
    cdef Int get(self, Int index) noexcept nogil

cdef class BlockSwap(GridMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil

cdef class BlockFill(GridMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil

cdef class BlockShift(GridMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil

cdef class Relocate(GridMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef Int _holder(self, Int column, Int value) noexcept nogil
