from scspl.engine.anytime.state cimport BY_COUNT, BY_RECOMPUTING, BY_SCALE, BY_TABLE, COUNT, SUM
from scspl.engine.anytime.state cimport Cell, Domain, Edge, Entry, Node, Operand, PairEdge, Saved

cdef struct NodeRow:  # As `Node`. `low` and `high` are the limits of its constraint.
    double kind, counted_value, first_operand, arity, least, most, low, high, step
    double start, size  # A table on this node has `size` entries, from that for the value `start`.

cdef struct OperandRow:  # As `Operand`.
    double source, other, stride, has_table
    double table        # Where the entry for the value 0 would be in the pool of tables.
    double is_sparse    # Whether the table has few entries other than 0, all small integers.
    double scale, offset, least, most
