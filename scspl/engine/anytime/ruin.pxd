from scspl.engine.anytime.list_store cimport Limit, ListMove
from scspl.engine.anytime.state cimport Cell, excess
from scspl.engine.store cimport Int

cdef struct Gap:
    Int list_id, position
    double cost

cdef class RuinAndRecreate(ListMove):
    cdef Int mean_removed, tries, removed_count, stamp, gap_count, order_count
    cdef Int* removed
    cdef double* keys
    cdef Int* item_stamps
    cdef Int* list_stamps
    cdef Gap* gaps
    cdef Int* partners
    cdef Int* sides
    cdef double* orders
    cdef Limit* limits
    cdef Int* limit_starts
    cdef double* distances
    cdef double typical_leg
    cdef bint apply(self, Int index, double threshold) noexcept nogil
    cdef void _ruin(self, Int seed) noexcept nogil
    cdef void _remove_string(self, Int item, Int length) noexcept nogil
    cdef void _remove(self, Int item) noexcept nogil
    cdef void _sort(self) noexcept nogil
    cdef void _insert(self, Int item, bint forced) noexcept nogil
    cdef Int _best_on_graph(self, Int item, bint may_stay_out) noexcept nogil
    cdef void _scan(self, Int item, Int list_id, bint only_best) noexcept nogil
    cdef double _keep(self, Gap gap) noexcept nogil
    cdef inline double _late_penalty(self, Int list_id, Int before, Int item, Int after) noexcept nogil


cdef inline double detour(double* legs, Int count, Int before, Int item, Int after) noexcept nogil:
    cdef double* row = legs + before * (count + 1)
    return row[item] + legs[item * (count + 1) + after] - row[after]

cdef inline double added_penalty(Cell* cell, double amount) noexcept nogil:
    cdef double old = excess(cell, cell.value), new = excess(cell, cell.value + amount)
    return cell.weight * ((new + cell.margin if new > 0 else 0) - (old + cell.margin if old > 0 else 0))
