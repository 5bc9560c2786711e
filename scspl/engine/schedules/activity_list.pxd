from scspl.engine.schedules.decoder cimport Decoder, Option, Task
from scspl.engine.store cimport Arena, Int

cdef enum:  # The kinds of move. A job is a set of tasks that precedences connect.
    INSERT, SWAP, SHIFT_JOB, INSERT_JOB, SWAP_JOBS, CHANGE_MODE, CHANGE_MODES, INSERT_IN_MODE, WAIT

cdef enum:  # The policies: for which tasks the decoder chooses the mode after a move.
    NO_TASK, MOVED, MOVED_OR_DELAYED, ALL_LATER, POLICY_COUNT

cdef struct Schedule:
    Int* order
    Int* starts
    Int* modes
    Int* releases
    Int* lateness
    double* totals


cdef class ActivityList(Arena):
    cdef Decoder decoder
    cdef Schedule trial   # Shares all arrays but `order` and `totals` with the decoder.
    cdef Schedule current, best
    cdef Int* positions      # For each task, its index in the current order.
    cdef Int* first_uses  # For each index, when the tasks from there on first use a resource.
    cdef Int* keys        # A move changes these sort keys of the tasks.
    cdef Int* choosing    # For each task, whether the decoder is to choose its mode.
    cdef Int* movable
    cdef Int* waiting
    cdef Int count, movable_count, waiting_count, longest_setup
    cdef Int scales       # A task moves by at most 4 × 2^k positions, for a random k below this.
    cdef Int wait_scales  # A wait changes by at most 2^k, for a random k below this.
    cdef bint has_jobs

    cdef bint try_move(self, Int kind, Int policy) noexcept nogil
    cdef void accept(self) noexcept nogil
    cdef void keep_as_best(self) noexcept nogil
    cdef Schedule _new_schedule(self)
    cdef void _copy(self, Schedule* target, Schedule* source) noexcept nogil
    cdef bint _reschedule(self, Int policy) noexcept nogil
    cdef void _schedule_task(self, Int task, Int policy) noexcept nogil
    cdef bint _is_moved(self, Int position) noexcept nogil
    cdef bint _has_free_mode(self, Int task) noexcept nogil
    cdef bint _propose(self, Int kind, Int policy) noexcept nogil
    cdef void _change_wait(self, Int task, bint longer) noexcept nogil
    cdef Int _random_task(self) noexcept nogil
    cdef Int _competitor(self, Int task, bint later) noexcept nogil
    cdef void _change_mode(self, Int task) noexcept nogil
