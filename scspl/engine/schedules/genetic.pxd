from scspl.engine.schedules.decoder cimport Decoder
from scspl.engine.store cimport Arena, Int, Word

cdef struct Individual:
    Int* order
    Int* modes
    double violation, cost
    Word start_hash

cdef class ListEvolution(Arena):
    cdef Decoder decoder, mirror
    cdef Int count, capacity, size
    cdef Individual* population
    cdef Individual child, best
    cdef Int* keys
    cdef Int* backward
    cdef readonly Int moves_tried, improvements
    cdef Individual _new(self)
    cdef void _step(self, Int size) noexcept nogil
    cdef Individual* _worst_of(self, Int count) noexcept nogil
    cdef Individual* _select_parent(self) noexcept nogil
    cdef void _inherit(self, Individual* parent) noexcept nogil
    cdef void _copy_child_to(self, Individual* target) noexcept nogil
    cdef void _cross(self, Individual* father, Individual* mother) noexcept nogil
    cdef void _mutate(self) noexcept nogil
    cdef void _justify(self) noexcept nogil
    cdef void _evaluate_child(self) noexcept nogil
