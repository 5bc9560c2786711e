"""Builds a `GraphState` from arrays: the nodes, and the edges from each node to its readers."""

import cython
from cython import NULL, address, bint, cast, double, p_double, pointer, sizeof
from cython.cimports.scspl.engine.anytime.state import (
    BY_KEY,
    BY_RECOMPUTING,
    BY_SCALE,
    BY_TABLE,
    COUNT,
    SUM,
    Cell,
    Domain,
    Edge,
    Entry,
    GraphState,
    Node,
    Operand,
    PairEdge,
    Saved,
)
from cython.cimports.scspl.engine.store import Int, Word, splitmix64

from scspl.engine import Array

_NODE = cython.declare(Int, 11)
_OPERAND = cython.declare(Int, 10)
_DOMAIN = cython.declare(Int, 5)
"""The numbers of columns in the three kinds of row."""


def build(
    nodes: Array, first_leaf: int, operands: Array, tables: Array, domains: Array, lists: Array,
    seed: Word, depth: int,
) -> GraphState:  # fmt: skip
    """The decisions are the first nodes, and each node comes after the nodes that it reads.

    The rows of `nodes` and `operands` hold doubles, and those of `domains` integers:

    - A node: kind, key (the value that a COUNT node counts), first operand, arity, least and most
      value, the low and high limit of its constraint, its typical change in a move, and the first
      value and the number of values of tables on it.
    - An operand, `offset + scale * table[source]`: source node, second decision of the table (or
      -1), row length, whether there is a table, where its entry for the value 0 would be in
      `tables`, whether it is sparse with small integer entries, scale, offset, least and most.
    - A domain: first, count, where its values and its ranks are in `lists` (or -1), and whether the
      values are sorted by cost.

    A move may propagate through the whole graph `depth` times.
    """
    state: GraphState = GraphState()
    count: Int = len(nodes)
    state.node_count, state.decision_count, state.first_leaf = count, len(domains), first_leaf
    state.random = splitmix64(address(seed)) | 1
    node_rows: p_double = cast(p_double, state.borrow(nodes, count * _NODE))
    operand_rows: p_double = cast(p_double, state.borrow(operands, len(operands) * _OPERAND))
    pool: p_double = cast(p_double, state.borrow(tables, len(tables)))
    read: pointer[Operand] = _read_operands(state, operand_rows, len(operands), pool)
    _read_nodes(state, node_rows, read)
    _read_domains(state, state.borrow(domains, domains.size), state.borrow(lists, lists.size))
    edges: Int = _connect(state, node_rows, operand_rows, read)
    state.values, state.suspects = state.integers(len(domains)), state.integers(count)
    state.queues = state.integers(count + 1)
    at: Int
    for at in range(count + 1):
        state.queues[at] = -1
    state.shallowest, state.deepest = count, -1
    # One assignment and one propagation save each node once, and twice more for each edge.
    most: Int = count + 2 * edges + 1
    state.trail_limit = 10_000 + depth * most
    size: Int = sizeof(Saved)
    state.trail = cast(pointer[Saved], state.allocate(state.trail_limit + most, size))
    state.changes = cast(pointer[Saved], state.allocate(state.trail_limit + 2, size))
    return state


@cython.cfunc
def _read_operands(
    state: GraphState, rows: p_double, count: Int, pool: p_double
) -> pointer[Operand]:
    operands: pointer[Operand] = cast(pointer[Operand], state.allocate(count, sizeof(Operand)))
    at: Int
    for at in range(count):
        row: p_double = rows + at * _OPERAND
        table: p_double = pool + cast(Int, row[4]) if row[3] else NULL
        operands[at] = Operand(
            cast(Int, row[0]), cast(Int, row[1]), cast(Int, row[2]), table,
            row[6], row[7], row[8], row[9],
        )  # fmt: skip
    return operands


@cython.cfunc
def _read_nodes(state: GraphState, rows: p_double, operands: pointer[Operand]) -> cython.int:
    count: Int = state.node_count
    state.cells = cast(pointer[Cell], state.allocate(count, sizeof(Cell)))
    state.nodes = cast(pointer[Node], state.allocate(count, sizeof(Node)))
    number: Int
    at: Int
    for number in range(count):
        row: p_double = rows + number * _NODE
        node: pointer[Node] = state.nodes + number
        node.kind, node.key = cast(cython.int, row[0]), cast(Int, row[1])
        node.operands, node.arity = operands + cast(Int, row[2]), cast(Int, row[3])
        node.least, node.most, node.step = row[4], row[5], row[8]
        state.cells[number] = Cell(0, row[6], row[7], 1 / (1.5 * node.step), node.step / 2)
        if node.key:  # The COUNT nodes for the keys 1, 2, … share the edges of that for key 0.
            node.depth = node[-1].depth
            continue
        for at in range(node.arity):
            source: Int = node.operands[at].source
            if source >= number:
                raise ValueError("a node must come after the nodes that it reads")
            node.depth = max(node.depth, 1 + (state.nodes[source].depth if source >= 0 else 0))
    return 0


@cython.cfunc
def _read_domains(state: GraphState, rows: pointer[Int], lists: pointer[Int]) -> cython.int:
    count: Int = state.decision_count
    state.domains = cast(pointer[Domain], state.allocate(count, sizeof(Domain)))
    at: Int
    for at in range(count):
        row: pointer[Int] = rows + at * _DOMAIN
        state.domains[at] = Domain(row[0], row[1], NULL, NULL, row[4])
        if row[2] >= 0:
            state.domains[at].values, state.domains[at].ranks = lists + row[2], lists + row[3]
    return 0


@cython.cfunc
def _connect(
    state: GraphState, node_rows: p_double, operand_rows: p_double,
    operands: pointer[Operand],
) -> Int:  # fmt: skip
    """Count each node's edges, allocate them, and fill them in. Return the number of edges."""
    total: Int = _visit_operands(state, node_rows, operand_rows, operands, False)
    entries: Int = 0
    number: Int
    value: Int
    for number in range(state.node_count):
        node: pointer[Node] = state.nodes + number
        node.edges = cast(
            pointer[Edge], state.allocate(node.edge_count, sizeof(Edge))
        ) if node.edge_count else NULL  # fmt: skip
        if node.pair_count:  # An extra edge with the target 0 marks the end.
            node.pairs = cast(
                pointer[PairEdge], state.allocate(node.pair_count + 1, sizeof(PairEdge))
            )
        node.edge_count = node.pair_count = 0
        if node.starts:  # While the entries are filled in, starts[v + 1] is the next place for v.
            first: Int = cast(Int, node_rows[number * _NODE + 9])
            node.starts[first] = entries
            for value in range(first, first + cast(Int, node_rows[number * _NODE + 10])):
                node.starts[value + 1], entries = entries, entries + node.starts[value + 1]
    state.entries = cast(pointer[Entry], state.allocate(entries, sizeof(Entry)))
    _visit_operands(state, node_rows, operand_rows, operands, True)
    return total


@cython.cfunc
def _visit_operands(
    state: GraphState, node_rows: p_double, operand_rows: p_double,
    operands: pointer[Operand], fill: bint,
) -> Int:  # fmt: skip
    """Count the edge of each operand; with `fill`, also write it."""
    total: Int = 0
    target: Int
    at: Int
    for target in range(state.node_count):
        node: pointer[Node] = state.nodes + target
        for at in range(0 if node.key else node.arity):
            operand: pointer[Operand] = node.operands + at
            if operand.source < 0:
                continue
            total += 1
            if operand.other >= 0:
                _add_pair(state, target, operand, fill)
            elif node.kind == SUM and operand_rows[(operand - operands) * _OPERAND + 5]:
                _add_entries(state, target, operand, node_rows + operand.source * _NODE, fill)
            else:
                _add_edge(state, target, operand, fill)
    return total


@cython.cfunc
def _add_pair(state: GraphState, target: Int, operand: pointer[Operand], fill: bint) -> cython.int:
    first: pointer[Node] = state.nodes + operand.source
    second: pointer[Node] = state.nodes + operand.other
    if fill:
        first.pairs[first.pair_count] = PairEdge(
            target, operand.other, operand.stride, 1, operand.table, operand.scale
        )
        second.pairs[second.pair_count] = PairEdge(
            target, operand.source, 1, operand.stride, operand.table, operand.scale
        )
    first.pair_count += 1
    second.pair_count += 1
    return 0


@cython.cfunc
def _add_entries(
    state: GraphState, target: Int, operand: pointer[Operand], row: p_double,
    fill: bint,
) -> cython.int:  # fmt: skip
    source: pointer[Node] = state.nodes + operand.source
    first: Int = cast(Int, row[9])
    size: Int = cast(Int, row[10])
    value: Int
    if not source.starts:
        source.starts = cast(cython.p_int, state.allocate(size + 1, 4)) - first
    for value in range(first, first + size):
        if operand.table[value] != 0:
            if fill:
                amount: double = operand.scale * operand.table[value]
                state.entries[source.starts[value + 1]] = Entry(target, amount)
            source.starts[value + 1] += 1
    return 0


@cython.cfunc
def _add_edge(state: GraphState, target: Int, operand: pointer[Operand], fill: bint) -> cython.int:
    source: pointer[Node] = state.nodes + operand.source
    kind: cython.int = BY_KEY if state.nodes[target].kind == COUNT else BY_RECOMPUTING
    if state.nodes[target].kind == SUM:
        kind = BY_TABLE if operand.table else BY_SCALE
    if fill:
        edge: Edge = Edge(target, kind, operand.table, operand.scale, operand.offset)
        source.edges[source.edge_count] = edge
    source.edge_count += 1
    return 0
