from scspl.engine.schedules.decoder cimport Decoder, Option, Resource
from scspl.engine.store cimport Arena, Int

cdef struct Operation:  # A task in its current mode and position.
    Int mode
    Int machine  # -1 if it has none.
    Int setup_index     # Its row and column in the machine's tables.
    Int length, release
    Int least_tail      # The tail if the task had no successor.
    Int shortest        # A lower bound on the length of the arcs from the task.
    Int previous, next  # On the machine, or -1.
    Int setup           # After the previous task.
    Int position        # In the topological order.
    Int head, tail
    Int job_head, job_tail  # The head and the tail if the machine is ignored.


cdef class ShopGraph(Arena):
    cdef Decoder decoder
    cdef Int count
    cdef Operation* operations
    cdef Int* firsts  # The first task of each machine, or -1.
    cdef Int* order   # Topological.
    cdef Int* lags    # Of each arc, in the current modes.
    cdef Int* path
    cdef Int* scratch
    cdef Int* marks   # A task is marked if its entry equals `stamp`.
    cdef Int stamp
    cdef Int target    # A task that must start by the time d has a tail of `target - d` at least.
    cdef Int makespan  # The longest path, with those tails.

    cdef void arrange(self, Int* order, Int* modes) noexcept nogil
    cdef void move(self, Int task, Int mode, Int after) noexcept nogil
    cdef Int least_tail(self, Option* option) noexcept nogil
    cdef Int critical_path(self) noexcept nogil
    cdef void _set_mode(self, Int task, Int mode) noexcept nogil
    cdef void _update_lags(self, Int task) noexcept nogil
    cdef void _join(self, Int machine, Int first, Int second) noexcept nogil
    cdef void _link(self, Int task, Int after) noexcept nogil
    cdef void _update(self, Int first, Int last) noexcept nogil
    cdef void _reorder(self, Int source, Int target, Int step) noexcept nogil

    cdef inline Int setup_between(self, Int first, Int second) noexcept nogil:
        """For two tasks of one machine; 0 if the first is -1."""
        if first < 0:
            return 0
        cdef Operation* later = self.operations + second
        cdef Resource* machine = self.decoder.resources + later.machine
        return self.decoder.setup_of(machine, self.operations[first].setup_index, later.setup_index)
