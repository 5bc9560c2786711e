from scspl.engine.schedules.shop_graph cimport ShopGraph
from scspl.engine.store cimport Int

cdef struct Insertion:
    Int task, mode, after, estimate, ties

cdef class ShopTabu(ShopGraph):
    cdef Int* segment
    cdef Int** order_bans
    cdef Int* mode_bans
    cdef Insertion chosen, fallback
    cdef Int best_makespan, last_gain, tenure, least_tenure, most_tenure, restart_after
    cdef Int* best_order
    cdef Int* best_modes
    cdef Int* found_order
    cdef Int* found_modes
    cdef bint has_negative_lags
    cdef readonly Int moves_tried, improvements
    cdef inline bint _may_reach(self, Int first, Int second) noexcept nogil
    cdef bint _can_follow(self, Int task, Int other) noexcept nogil
    cdef bint _can_precede(self, Int task, Int other) noexcept nogil
    cdef inline Int* _order_ban(self, Int first, Int second) noexcept nogil
    cdef void _consider(self, Insertion move, bint tabu) noexcept nogil
    cdef void _try_shift(self, Int source, Int target) noexcept nogil
    cdef void _try_mode(self, Int task, Int mode) noexcept nogil
    cdef void _choose_move(self) noexcept nogil
    cdef void _step(self) noexcept nogil
    cdef void _restart(self) noexcept nogil
    cdef void _keep_if_best(self) noexcept nogil
    cdef void _forbid_return(self, Insertion move) noexcept nogil
