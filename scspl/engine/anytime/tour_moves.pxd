from scspl.engine.anytime.move cimport LocalMove
from scspl.engine.store cimport Int

cdef class TourMove(LocalMove):
    cdef Int count, neighbour_count, total, read_at
    cdef double* distances
    cdef bint symmetric, can_rotate, is_tour
    cdef Int* neighbours
    cdef Int* successors
    cdef Int* city_of
    cdef double rest, length
    cdef Int* order
    cdef Int* positions
    cdef Int* proposed
    cdef void _read_order(self) noexcept nogil
    cdef inline double _leg(self, Int origin, Int destination) noexcept nogil
    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef bint _rotate(self, Int first) noexcept nogil
    cdef bint _two_opt(self, Int a, Int b, double allowed, bint can_prune) noexcept nogil
    cdef bint _or_opt(self, Int a, Int b, double allowed, bint can_prune) noexcept nogil
    cdef double _reversal(self, Int first, Int last) noexcept nogil
    cdef void _assign(self, Int first, Int last) noexcept nogil
