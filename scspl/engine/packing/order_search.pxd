from scspl.engine.packing.skyline cimport Placement, SkylineDecoder
from scspl.engine.store cimport Arena, Int, Word

cdef struct BoxFacts:
    double missing_area, absent_cost, choice_count

cdef struct MoveMix:
    Int left_out, nearby, choice, swap, urgency

cdef class OrderSearch(Arena):
    cdef SkylineDecoder decoder
    cdef Int count, left_out_count
    cdef BoxFacts* boxes
    cdef double* costs
    cdef Word random
    cdef Int* order
    cdef Int* trial
    cdef Int* choices
    cdef Int* left_out
    cdef Placement* best
    cdef double violation, cost, trial_violation, trial_cost
    cdef readonly double best_cost
    cdef readonly Int moves_tried
    cdef MoveMix mix
    cdef Int _randrange(self, Int count) noexcept nogil
    cdef void _step(self, double area_temperature, double cost_temperature) noexcept nogil
    cdef void _evaluate_trial(self) noexcept nogil
    cdef void _accept(self) noexcept nogil
