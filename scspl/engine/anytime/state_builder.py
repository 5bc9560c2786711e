# cython: infer_types=True
"""Builds a `GraphState` from arrays: the nodes, and the edges from each node to its readers.

An operand of a node is `offset + scale * table[source]`. It becomes an `Edge` at its source node. A
table on two decision variables becomes a `PairEdge` at each of them. A sparse table in a sum
becomes one `Entry` for each value at which the table is not 0. The entries for the value v start at
`node.starts[v]`, and a table on a node begins at the value `row.start`.

`state.pxd` declares these structs, and `state_builder.pxd` the rows of the input arrays. A node's
value is always from `least` to `most`; a hard constraint requires it to be from `low` to `high`.
"""

import cython
from cython import NULL, address, bint, cast, p_double, pointer, sizeof, void
from cython.cimports.scspl.engine.anytime.state import GraphState
from cython.cimports.scspl.engine.store import Int, Word, splitmix64

from scspl.engine import Array


def build(
    nodes: Array, first_unread: int, operands: Array, tables: Array, domains: Array,
    value_pool: Array, seed: Word, propagations: int,
) -> GraphState:  # fmt: skip
    """The decisions are the first nodes, and each node comes after the nodes that it reads. No node
    reads the nodes from `first_unread` on. The trail gets room for a move that propagates through
    the whole graph `propagations` times."""
    state: GraphState = GraphState()
    count: Int = len(nodes)
    state.node_count, state.decision_count, state.first_unread = count, len(domains), first_unread
    state.random = splitmix64(address(seed)) | 1
    node_rows = cast(pointer[NodeRow], state.borrow(nodes, count * sizeof(NodeRow) // 8))
    length: Int = len(operands) * sizeof(OperandRow) // 8
    operand_rows = cast(pointer[OperandRow], state.borrow(operands, length))
    pool = cast(p_double, state.borrow(tables, len(tables)))
    _read_nodes(state, node_rows, _read_operands(state, operand_rows, len(operands), pool))
    _read_domains(state, domains, state.borrow(value_pool, value_pool.size))
    edge_count: Int = _add_edges(state, node_rows, operand_rows, fill=False)
    _allocate_edges(state, node_rows)
    _add_edges(state, node_rows, operand_rows, fill=True)
    # `suspects` will list the nodes whose constraints may be violated.
    state.values, state.suspects = state.integers(len(domains)), state.integers(count)
    state.queues = state.integers(count + 1)
    for depth in range(count + 1):
        state.queues[depth] = -1
    state.shallowest, state.deepest = count, -1
    # One assignment and one propagation save each node once, and twice more for each edge.
    most: Int = count + 2 * edge_count + 1
    state.trail_limit = 10_000 + propagations * most
    state.trail = cast(pointer[Saved], state.allocate(state.trail_limit + most, sizeof(Saved)))
    state.changes = cast(pointer[Saved], state.allocate(state.trail_limit + 2, sizeof(Saved)))
    return state


@cython.cfunc
def _read_operands(
    state: GraphState, rows: pointer[OperandRow], count: Int, pool: p_double
) -> pointer[Operand]:
    operands = cast(pointer[Operand], state.allocate(count, sizeof(Operand)))
    for at in range(count):
        row, operand = rows + at, operands + at
        operand.source, operand.other = cast(Int, row.source), cast(Int, row.other)
        operand.table = pool + cast(Int, row.table) if row.has_table else NULL
        operand.stride, operand.scale, operand.offset = cast(Int, row.stride), row.scale, row.offset
        operand.least, operand.most = row.least, row.most
    return operands


@cython.cfunc
def _read_nodes(state: GraphState, rows: pointer[NodeRow], operands: pointer[Operand]) -> void:
    state.cells = cast(pointer[Cell], state.allocate(state.node_count, sizeof(Cell)))
    state.nodes = cast(pointer[Node], state.allocate(state.node_count, sizeof(Node)))
    for node_id in range(state.node_count):
        row, node = rows + node_id, state.nodes + node_id
        node.kind, node.counted_value = cast(cython.int, row.kind), cast(Int, row.counted_value)
        node.operands, node.arity = operands + cast(Int, row.first_operand), cast(Int, row.arity)
        node.least, node.most, node.step = row.least, row.most, row.step
        # The last two are the weight and the margin. A violation by one typical `step` costs 1.
        state.cells[node_id] = Cell(0, row.low, row.high, 1 / (1.5 * row.step), row.step / 2)
        if node.counted_value:  # A COUNT node with the same operands as the node before it.
            node.depth = node[-1].depth
            continue
        for at in range(node.arity):
            source: Int = node.operands[at].source
            if source >= node_id:
                raise ValueError("a node must come after the nodes that it reads")
            node.depth = max(node.depth, 1 + (state.nodes[source].depth if source >= 0 else 0))


@cython.cfunc
def _read_domains(state: GraphState, domains: Array, pool: pointer[Int]) -> void:
    """A row has the fields of `Domain`, with offsets in the pool (or -1) in place of pointers."""
    state.domains = cast(pointer[Domain], state.allocate(len(domains), sizeof(Domain)))
    rows = state.borrow(domains, 5 * len(domains))
    for decision in range(state.decision_count):
        row, domain = rows + 5 * decision, state.domains + decision
        domain.first, domain.count, domain.ranked = row[0], row[1], row[4]
        if row[2] >= 0:
            domain.values, domain.ranks = pool + row[2], pool + row[3]


@cython.cfunc
def _allocate_edges(state: GraphState, rows: pointer[NodeRow]) -> void:
    """Allocate the edges that `_add_edges` has counted, and reset the counts."""
    entries: Int = 0
    for node_id in range(state.node_count):
        row, node = rows + node_id, state.nodes + node_id
        if node.edge_count:
            node.edges = cast(pointer[Edge], state.allocate(node.edge_count, sizeof(Edge)))
        if node.pair_count:
            length: Int = node.pair_count + 1  # An extra edge with the target 0 marks the end.
            node.pairs = cast(pointer[PairEdge], state.allocate(length, sizeof(PairEdge)))
        node.edge_count = node.pair_count = 0
        if node.starts:  # While the entries are filled in, starts[v + 1] is the next index for v.
            node.starts[cast(Int, row.start)] = entries
            for value in range(cast(Int, row.start), cast(Int, row.start + row.size)):
                node.starts[value + 1], entries = entries, entries + node.starts[value + 1]
    state.entries = cast(pointer[Entry], state.allocate(entries, sizeof(Entry)))


@cython.cfunc
def _add_edges(
    state: GraphState, node_rows: pointer[NodeRow], operand_rows: pointer[OperandRow], fill: bint
) -> Int:
    """Count the edge of each operand; with `fill`, also write it. Return the number of edges."""
    total: Int = 0
    for target in range(state.node_count):
        node = state.nodes + target
        rows = operand_rows + cast(Int, node_rows[target].first_operand)
        for at in range(0 if node.counted_value else node.arity):
            operand = node.operands + at
            if operand.source < 0:
                continue
            total += 1
            source, table, scale = state.nodes + operand.source, operand.table, operand.scale
            if operand.other >= 0:
                other = state.nodes + operand.other
                if fill:
                    pair = PairEdge(target, operand.other, operand.stride, 1, table, scale)
                    reverse = PairEdge(target, operand.source, 1, operand.stride, table, scale)
                    source.pairs[source.pair_count], other.pairs[other.pair_count] = pair, reverse
                source.pair_count += 1
                other.pair_count += 1
            elif node.kind == SUM and rows[at].is_sparse:
                _add_entries(state, target, operand, node_rows + operand.source, fill)
            else:
                kind: cython.int = BY_COUNT if node.kind == COUNT else BY_RECOMPUTING
                if node.kind == SUM:
                    kind = BY_TABLE if table else BY_SCALE
                if fill:
                    edge = Edge(target, kind, table, scale, operand.offset)
                    source.edges[source.edge_count] = edge
                source.edge_count += 1
    return total


@cython.cfunc
def _add_entries(
    state: GraphState, target: Int, operand: pointer[Operand], row: pointer[NodeRow], fill: bint
) -> void:
    source, first, size = state.nodes + operand.source, cast(Int, row.start), cast(Int, row.size)
    if not source.starts:
        source.starts = cast(cython.p_int, state.allocate(size + 1, 4)) - first
    for value in range(first, first + size):
        if operand.table[value] != 0:
            if fill:
                entry = Entry(target, operand.scale * operand.table[value])
                state.entries[source.starts[value + 1]] = entry
            source.starts[value + 1] += 1
