from scspl.engine.store cimport Arena, Int, Word
from scspl.engine.xorshift cimport random_below

cdef enum:  # As `NodeKind` in the package.
    DECISION, SUM, COUNT, MAX, PRODUCT, QUOTIENT, FLOOR, SELECT, INSIDE, EXP, LOG

cdef enum:  # How an edge changes its target.
    BY_SCALE, BY_TABLE, BY_KEY, BY_RECOMPUTING

cdef struct Cell:  # What every move reads of a node. It is kept small, for the processor's cache.
    double value
    double low      # `low` and `high` are the hard constraint on the value.
    double high
    float weight    # The penalty is weight × (the distance from the limits + margin).
    float margin

cdef struct Operand:  # offset + scale × table[source], as in the graph.
    Int source      # -1 for a constant.
    Int other       # For a table on two decisions; else -1.
    Int stride      # The row length of such a table.
    double* table   # NULL if the source's value is used as it is.
    double scale
    double offset
    double least    # `least` and `most` are the bounds of the operand.
    double most

cdef struct Edge:  # From a node to a node that reads it.
    int target
    int kind
    double* table
    double scale
    double offset

cdef struct Entry:  # What a sum gains while its source has one particular value.
    int target
    float amount    # A whole number that a float holds exactly.

cdef struct PairEdge:  # From a decision to a sum that reads a table on it and on `other`.
    int target
    int other
    int stride
    int other_stride
    double* table
    double scale

cdef struct Node:
    int kind
    int depth       # Greater than the depth of every node that this node reads.
    int queued
    int following   # The next node in the queue of its depth.
    double before   # The value that its readers know, while it is queued.
    Edge* edges
    int edge_count
    int pair_count
    int* starts     # The entries for the value v are entries[starts[v]:starts[v + 1]]. May be NULL.
    PairEdge* pairs
    Operand* operands
    Int arity
    Int key         # The value that a COUNT node counts.
    double least    # `least` and `most` are the bounds of the value.
    double most
    double step     # About how much a move changes the value.
    Int listed      # Whether the node is in `suspects`.

cdef struct Domain:  # The allowed values of a decision.
    Int first
    Int count
    Int* values     # The cheapest first. NULL if they are `count` values from `first` on.
    Int* ranks      # For each value its index in `values`, or -1 if it is not allowed.
    Int ranked      # Whether the values differ in their cost.

cdef struct Saved:
    Int node
    double value

cdef struct Mark:  # A point to which the state can return.
    Int saved
    Int changed
    Int violated
    double penalty


cdef class GraphState(Arena):
    cdef Int node_count, decision_count
    cdef Int first_leaf     # No node reads the nodes from here on.
    cdef Cell* cells
    cdef Node* nodes
    cdef Entry* entries
    cdef Domain* domains
    cdef Int* values        # The values of the decisions.
    cdef Int* queues        # For each depth, its first queued node, or -1.
    cdef Int shallowest, deepest
    cdef Saved* trail       # The earlier values of nodes since the last commit.
    cdef Saved* changes     # The earlier values of decisions since the last commit.
    cdef Int saved, changed, trail_limit
    cdef bint overflowed    # The move did not fit the trail, and must be undone.
    cdef Int* suspects      # Holds every violated node, and perhaps others.
    cdef Int suspect_count
    cdef readonly Int violated
    cdef readonly double penalty
    cdef public Int objective
    cdef readonly Int work
    cdef Int commits, loads
    cdef Word random

    cdef void assign(self, Int decision, Int value) noexcept nogil
    cdef void propagate(self) noexcept nogil
    cdef void rollback(self, Mark mark) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef void recompute_all(self) noexcept nogil
    cdef void recompute_penalty(self) noexcept nogil
    cdef double compute(self, Int node) noexcept nogil
    cdef void notify(self, Int node, double old, double new) noexcept nogil


cdef inline Int draw(GraphState state, Int count) noexcept nogil:
    """A random number from 0 to count - 1."""
    return random_below(&state.random, count)

cdef inline double excess(Cell* cell, double value) noexcept nogil:
    """How far the value is outside the cell's limits; at most 0 if it is inside."""
    cdef double under = cell.low - value, over = value - cell.high
    return under if under > over else over

cdef inline bint is_allowed(GraphState state, Int decision, Int value) noexcept nogil:
    cdef Domain* domain = state.domains + decision
    if domain.ranks:
        return domain.ranks[value] >= 0
    return domain.first <= value < domain.first + domain.count

cdef inline double operand_at(Operand* operand, double value) noexcept nogil:
    """The operand's value if its only source had this value."""
    return operand.offset + operand.scale * (operand.table[<Int> value] if operand.table else value)

cdef inline double operand_value(GraphState state, Operand* operand) noexcept nogil:
    if operand.source < 0:
        return operand.offset
    if operand.other < 0:
        return operand_at(operand, state.cells[operand.source].value)
    return operand_at(
        operand, state.values[operand.source] * operand.stride + state.values[operand.other]
    )

cdef inline double energy(GraphState state) noexcept nogil:
    return state.cells[state.objective].value + state.penalty

cdef inline Mark mark_of(GraphState state) noexcept nogil:
    cdef Mark mark
    mark.saved, mark.changed = state.saved, state.changed
    mark.violated, mark.penalty = state.violated, state.penalty
    return mark
