from scspl.engine.anytime.pareto_set cimport ParetoSet
from scspl.engine.schedules.activity_list cimport ActivityList
from scspl.engine.schedules.decoder cimport Decoder
from scspl.engine.store cimport Arena, Int

cdef struct MoveType:
    Int kind, policy
    double tries, work, gain, cumulative_weight

cdef class ListAnnealer(Arena):
    cdef Decoder decoder
    cdef ActivityList schedules
    cdef double* trial
    cdef double* current
    cdef MoveType* types
    cdef Int type_count
    cdef double* temperatures
    cdef Int* samples
    cdef public ParetoSet points
    cdef readonly Int moves_tried, improvements
    cdef void _weigh_move_types(self) noexcept nogil
    cdef MoveType* _random_move_type(self) noexcept nogil
    cdef double _step(self, MoveType* move, double acceptance) noexcept nogil
    cdef void _offer_point(self) noexcept nogil
    cdef Int _first_difference(self, double* totals) noexcept nogil
    cdef bint _is_accepted(self, double acceptance) noexcept nogil
