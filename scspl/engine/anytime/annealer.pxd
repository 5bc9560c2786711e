from cpython.ref cimport PyObject

from scspl.engine.anytime.move cimport LocalMove
from scspl.engine.anytime.pareto_set cimport ParetoSet
from scspl.engine.anytime.state cimport GraphState
from scspl.engine.store cimport Arena, Int

cdef class Annealer(Arena):
    cdef GraphState state
    cdef list moves
    cdef PyObject** slots
    cdef double* variates
    cdef Int* best
    cdef Int* stale
    cdef Int* is_stale
    cdef Int stale_count, next_update
    cdef public ParetoSet points
    cdef readonly double best_cost
    cdef readonly Int moves_tried, solutions
    cdef public double rise, fall, floor
    cdef public Int interval, focus
    cdef bint _try(self, LocalMove move, double threshold) noexcept nogil
    cdef void _step(self, LocalMove move, double threshold, double temperature) noexcept nogil
    cdef void _offer_point(self) noexcept nogil
    cdef void _commit(self) noexcept nogil
    cdef void _keep_if_best(self) noexcept nogil
    cdef Int _violated_node(self) noexcept nogil
    cdef void _update_weights(self, double temperature) noexcept nogil
