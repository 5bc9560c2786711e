from scspl.engine.store cimport Arena, Int, Word
from scspl.engine.xorshift cimport random_below

cdef enum:  # As `NodeKind` in the package.
    DECISION, SUM, COUNT, MAX, PRODUCT, QUOTIENT, FLOOR, SELECT, INSIDE, EXP, LOG

cdef enum:  # How an edge changes its target.
    BY_SCALE, BY_TABLE, BY_COUNT, BY_RECOMPUTING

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
    Int counted_value  # The value that a COUNT node counts.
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
    Int trail_size, change_count, violated
    double penalty


cdef class GraphState(Arena):
    cdef Int node_count, decision_count
    cdef Int first_unread   # No node reads the nodes from here on.
    cdef Cell* cells
    cdef Node* nodes
    cdef Entry* entries
    cdef Domain* domains
    cdef Int* values        # The values of the decisions.
    cdef Int* queues        # For each depth, its first queued node, or -1.
    cdef Int shallowest, deepest
    cdef Saved* trail       # The earlier values of nodes since the last commit.
    cdef Saved* changes     # The earlier values of decisions since the last commit.
    cdef Int trail_size, change_count, trail_limit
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
    cdef double compute(self, Int node_id) noexcept nogil
    cdef void notify(self, Int source, double old, double new) noexcept nogil
    cdef inline void _set_value(self, Int node_id, double value) noexcept nogil
    cdef inline void _add(self, Int node_id, double amount) noexcept nogil
    cdef inline void _enqueue(self, Int node_id) noexcept nogil
    cdef inline void _list_if_violated(self, Int node_id) noexcept nogil

    cdef inline Int randrange(self, Int count) noexcept nogil:
        return random_below(&self.random, count)

    cdef inline bint is_allowed(self, Int decision, Int value) noexcept nogil:
        cdef Domain* domain = self.domains + decision
        if domain.ranks:
            return domain.ranks[value] >= 0
        return domain.first <= value < domain.first + domain.count

    cdef inline double operand_value(self, Operand* operand) noexcept nogil:
        if operand.source < 0:
            return operand.offset
        if operand.other < 0:
            return operand_at(operand, self.cells[operand.source].value)
        cdef Int row = self.values[operand.source] * operand.stride
        return operand_at(operand, row + self.values[operand.other])

    cdef inline double energy(self) noexcept nogil:
        return self.cells[self.objective].value + self.penalty

    cdef inline Mark mark(self) noexcept nogil:
        return Mark(self.trail_size, self.change_count, self.violated, self.penalty)


cdef inline double excess(Cell* cell, double value) noexcept nogil:
    """How far the value is outside the cell's limits; at most 0 if it is inside."""
    cdef double under = cell.low - value, over = value - cell.high
    return under if under > over else over

cdef inline double operand_at(Operand* operand, double value) noexcept nogil:
    """The operand's value if its only source had this value."""
    return operand.offset + operand.scale * (operand.table[<Int> value] if operand.table else value)

cdef inline Int counted_at(Edge* edge, double value) noexcept nogil:
    """As `operand_at`, for the edge to a COUNT node."""
    return <Int> (edge.offset + edge.scale * (edge.table[<Int> value] if edge.table else value))
