from scspl.engine.store cimport Arena, Int, Word
from scspl.engine.xorshift cimport random_below

cdef extern from *:
    """
    #define NEVER (1LL << 61)
    """
    const Int NEVER  # Later than any time.

# A pair of fields `first_x` and `end_x` is a range of rows in the array of that name.

cdef struct Task:
    Int first_option, mode_count
    Int first_in, first_out, end_arc  # The arcs from predecessors, then those to successors.
    Int next_in_group                 # A ring of the tasks that always have the same mode.
    Int next_in_job                   # A ring of the tasks that precedences connect.

cdef struct Option:  # A task in one mode.
    Int first_window, end_window, first_use, end_use
    Int span        # From the start to the end of the last use.
    Int tail        # The makespan is at least the start plus this.
    Word resources  # A bit for each resource that it uses, by its number modulo 63.

cdef struct Window:
    Int first, last

cdef struct Use:
    Int resource, offset, length
    Int demand       # On a cumulative resource.
    Int setup_index  # On a machine: the row and column in the set-up times.

cdef struct Arc:  # A precedence, seen from one of its tasks.
    Int other, first_lag, task_stride, other_stride

cdef struct Resource:
    Int capacity       # -1 for a machine.
    Int size           # Above every `setup_index` on a machine, and at least the number of uses.
    Int first_setup, longest_setup
    Int first_reserved, end_reserved  # In `pool`: a time and a load for each step.

cdef struct Node:
    Int kind, first, end  # The operands. For a table: where it begins, and the task.

cdef struct Operand:
    double slot, weight, offset

cdef struct Step:  # A use of a machine; or a load that holds from `time` to the next step.
    Int time, end, value

cdef struct Timeline:
    Step* steps
    Int count


cdef class Decoder(Arena):
    cdef Task* tasks
    cdef Option* options
    cdef Window* windows
    cdef Use* uses
    cdef Arc* arcs
    cdef Resource* resources
    cdef Node* nodes
    cdef Operand* operands
    cdef Int* pool
    cdef double* tables
    cdef readonly Int count, option_count, resource_count, node_count, total_count
    cdef readonly Int work
    cdef Timeline* timelines
    cdef double* slots
    cdef Int* starts
    cdef Int* modes
    cdef Int* releases  # No task starts earlier. Only a search that lets tasks wait sets these.
    cdef Int* lateness  # How far each task starts after its last window.
    cdef Word random

    cdef void clear(self) noexcept nogil
    cdef Int earliest(self, Option* option, Int time) noexcept nogil
    cdef void find_start(self, Int task) noexcept nogil
    cdef void choose_mode(self, Int task) noexcept nogil
    cdef void occupy(self, Int task) noexcept nogil
    cdef void decode(self, Int* order) noexcept nogil
    cdef void evaluate(self, double* totals) noexcept nogil
    cdef void sort(self, Int* order, Int* keys, bint raising) noexcept nogil
    cdef Int* _rows(self, object array, Int size)
    cdef inline Int _machine_time(self, Use* use, Int time) noexcept nogil
    cdef inline Int _profile_time(self, Use* use, Int time) noexcept nogil

    cdef inline Option* option_of(self, Int task) noexcept nogil:
        return self.options + self.tasks[task].first_option + self.modes[task]

    cdef inline Int lag_of(self, Arc* arc, Int mode, Int other_mode) noexcept nogil:
        return self.pool[arc.first_lag + mode * arc.task_stride + other_mode * arc.other_stride]

    cdef inline Int setup_of(self, Resource* machine, Int first, Int second) noexcept nogil:
        if not machine.longest_setup:
            return 0
        return self.pool[machine.first_setup + first * machine.size + second]

    cdef inline Int randrange(self, Int count) noexcept nogil:
        return random_below(&self.random, count)


cdef inline double operand_value(Operand* operand, double* slots) noexcept nogil:
    return operand.weight * slots[<Int> operand.slot] + operand.offset
