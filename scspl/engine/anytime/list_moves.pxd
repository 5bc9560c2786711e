from scspl.engine.anytime.list_store cimport ListMove
from scspl.engine.store cimport Int

cdef struct Segment:
    Int list_id, first, end
    bint is_reversed
    Int destination

cdef class SegmentMove(ListMove):
    cdef Int kind, segment_count
    cdef Segment* segments
    cdef Int* buffer
    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef Int _other(self, Int item) noexcept nogil
    cdef bint _with_absent(self, Int item, Int other, Int target, Int at) noexcept nogil
    cdef void _add(self, Int destination, Int list_id, Int first, Int end, bint reverse) noexcept nogil
    cdef void _relocate(self, Int list_id, Int at, Int target, Int beside) noexcept nogil
    cdef void _exchange(self, Int list_id, Int first, Int target, Int second) noexcept nogil
    cdef void _reverse(self, Int list_id, Int first, Int second) noexcept nogil
    cdef void _swap_tails(self, Int list_id, Int at, Int target, Int other) noexcept nogil
    cdef bint _is_too_long(self, Int list_id, Int target, double threshold) noexcept nogil
    cdef void _join(self, Int list_id, Int target) noexcept nogil

cdef class Wait(ListMove):
    cdef bint apply(self, Int index, double threshold) noexcept nogil
