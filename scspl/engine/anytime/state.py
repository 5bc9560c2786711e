"""The values in a graph of invariants, updated incrementally as decision variables change.

`assign` changes a decision, `propagate` updates the nodes that depend on it in topological order,
and `commit` or `rollback` ends the move. A sum is updated by the difference, and any other node is
computed again. So a move costs time in proportion to the nodes that it changes.

`nodes[i]` has the edges and operands of node i. `cells[i]` has its value, the limits that a hard
constraint puts on that value, and the weight of the penalty for passing the limits.
"""

import cython
from cython import cast, double, p_double, pointer, void
from cython.cimports.libc.math import exp, floor, log
from cython.cimports.scspl.engine.anytime.global_nodes import global_violation
from cython.cimports.scspl.engine.store import Arena, Int

from scspl.engine import Array


@cython.final
@cython.cclass
class GraphState(Arena):
    """Made by `state_builder.build`. The fields are declared in `state.pxd`."""

    def load(self, values: Array) -> None:
        """Give every decision a value, which must be allowed."""
        given: pointer[Int] = self.borrow(values, self.decision_count)
        decision: Int
        for decision in range(self.decision_count):
            size: double = self.nodes[decision].most
            if not (0 <= given[decision] <= size and is_allowed(self, decision, given[decision])):
                raise ValueError(f"the value of decision {decision} is not allowed")
            self.values[decision] = given[decision]
        self.borrowed.pop()
        self.loads += 1
        self.recompute_all()

    def refresh(self) -> None:
        """Remove the rounding errors that sums have gathered."""
        with cython.nogil:
            self.recompute_all()

    def decision_values(self) -> list[int]:
        return [self.values[decision] for decision in range(self.decision_count)]

    def node_values(self, nodes: list[int]) -> list[float]:
        return [self.cells[self.checked(node)].value for node in nodes]

    def checked(self, node: Int) -> Int:
        if not 0 <= node < self.node_count:
            raise IndexError(node)
        return node

    def set_upper_limit(self, nodes: list[int], limit: float) -> None:
        for node in nodes:
            self.cells[self.checked(node)].high = limit
        self.recompute_penalty()

    def set_exponent(self, nodes: list[int], scale: float, offset: float) -> None:
        """Change the operand of these EXP nodes. Call `load` afterwards."""
        for node in nodes:
            if self.nodes[self.checked(node)].kind != EXP:
                raise ValueError(f"node {node} is not an EXP node")
            self.nodes[node].operands.scale, self.nodes[node].operands.offset = scale, offset

    def assign(self, decision: Int, value: Int) -> void:
        old: Int = self.values[decision]
        if old == value:
            return
        # Between two calls the trail grows by at most what one propagation needs.
        if self.saved > self.trail_limit or self.changed > self.trail_limit:
            self.overflowed = True
            return
        self.changes[self.changed] = Saved(decision, old)
        self.changed += 1
        self.values[decision] = value
        self.cells[decision].value = value
        node: pointer[Node] = self.nodes + decision
        pair: pointer[PairEdge]
        row: p_double
        total: double = 0
        at: Int
        for at in range(node.pair_count):  # Tables on two decisions, sorted by target sum.
            pair = node.pairs + at
            row = pair.table + self.values[pair.other] * pair.other_stride
            total += pair.scale * (row[value * pair.stride] - row[old * pair.stride])
            if pair.target != pair[1].target:
                if total != 0:
                    add(self, pair.target, total)
                total = 0
        self.work += 4 + node.pair_count
        self.notify(decision, old, value)

    def notify(self, source: Int, old: double, new: double) -> void:
        """Pass a change of a node's value on to the nodes that read it."""
        node: pointer[Node] = self.nodes + source
        edge: pointer[Edge]
        at: Int
        change: double
        before: Int = cast(Int, old)
        after: Int = cast(Int, new)
        if node.starts:  # Sparse tables: for each value, a list of sums and what each sum gains.
            for at in range(node.starts[before], node.starts[before + 1]):
                add(self, self.entries[at].target, -self.entries[at].amount)
            for at in range(node.starts[after], node.starts[after + 1]):
                add(self, self.entries[at].target, self.entries[at].amount)
        for at in range(node.edge_count):
            edge = node.edges + at
            if edge.kind == BY_TABLE:
                change = edge.table[after] - edge.table[before]
                if change != 0:
                    add(self, edge.target, edge.scale * change)
            elif edge.kind == BY_SCALE:
                add(self, edge.target, edge.scale * (new - old))
            elif edge.kind == BY_RECOMPUTING:
                if not edge.table or edge.table[after] != edge.table[before]:
                    enqueue(self, edge.target)
            else:  # The node `target + k` counts the operands that equal k.
                add(self, edge.target + key_at(edge, old), -1)
                add(self, edge.target + key_at(edge, new), 1)
        self.work += 1 + node.edge_count

    def propagate(self) -> void:
        depth: Int = self.shallowest
        number: Int
        node: pointer[Node]
        value: double
        while depth <= self.deepest:
            number = self.queues[depth]
            self.queues[depth] = -1
            while number >= 0:
                node = self.nodes + number
                if node.kind > COUNT:  # `notify` has already updated the sums and counts.
                    value = self.compute(number)
                    if value != node.before:
                        store(self, number, value)
                node.queued = False
                if self.cells[number].value != node.before:
                    self.notify(number, node.before, self.cells[number].value)
                number = node.following
            depth += 1
        self.shallowest, self.deepest = self.node_count, -1

    def rollback(self, mark: Mark) -> void:
        """Undo every change since the mark. Call `propagate` first."""
        at: Int
        decision: Int
        for at in range(self.saved - 1, mark.saved - 1, -1):
            self.cells[self.trail[at].node].value = self.trail[at].value
        for at in range(self.changed - 1, mark.changed - 1, -1):
            decision = self.changes[at].node
            self.cells[decision].value = self.changes[at].value
            self.values[decision] = cast(Int, self.changes[at].value)
        self.work += 2 * (self.saved - mark.saved)
        self.saved, self.changed = mark.saved, mark.changed
        self.violated, self.penalty = mark.violated, mark.penalty

    def commit(self) -> void:
        at: Int
        if self.violated:
            for at in range(self.saved):
                list_if_violated(self, self.trail[at].node)
        else:
            self.penalty = 0
        self.work += 2 * self.saved
        self.saved = self.changed = 0
        self.commits += 1

    def recompute_all(self) -> void:
        number: Int
        at: Int
        node: pointer[Node]
        for number in range(self.node_count):
            if self.nodes[number].kind == COUNT:
                self.cells[number].value = 0
        for number in range(self.node_count):
            node = self.nodes + number
            if node.kind == DECISION:
                self.cells[number].value = self.values[number]
            elif node.kind != COUNT:
                self.cells[number].value = self.compute(number)
            elif node.key == 0:
                for at in range(node.arity):
                    key: Int = cast(Int, operand_value(self, node.operands + at))
                    self.cells[number + key].value += 1
        self.commits += 1
        self.recompute_penalty()

    def recompute_penalty(self) -> void:
        number: Int
        cell: pointer[Cell]
        distance: double
        self.penalty, self.violated = 0, 0
        for number in range(self.decision_count, self.node_count):
            cell = self.cells + number
            distance = excess(cell, cell.value)
            if distance > 0:
                self.penalty += cell.weight * (distance + cell.margin)
                self.violated += 1
                list_if_violated(self, number)
        self.work += self.node_count

    def compute(self, number: Int) -> double:
        """The value of a node that is neither a decision nor a count."""
        node: pointer[Node] = self.nodes + number
        operands: pointer[Operand] = node.operands
        kind: cython.int = node.kind
        at: Int
        other: double
        self.work += 3 if kind == SELECT else 2 * node.arity
        value: double = operand_value(self, operands)
        if kind == SUM:
            for at in range(1, node.arity):
                value += operand_value(self, operands + at)
            return value
        if kind == MAX:
            for at in range(1, node.arity):
                value = max(value, operand_value(self, operands + at))
        elif kind == SELECT:
            at = cast(Int, max(0, min(value, node.arity - 2)))
            value = operand_value(self, operands + 1 + at)
        elif kind == INSIDE:
            value = operands[1].offset <= value <= operands[2].offset
        elif kind == PRODUCT:
            value *= operand_value(self, operands + 1)
        elif kind == QUOTIENT:
            other = operand_value(self, operands + 1)
            value = value / other if other != 0 else 0
        elif kind == FLOOR:
            value = floor(value)
        elif kind == EXP:
            value = exp(value)
        elif kind == LOG:
            value = log(value) if value > 0 else node.least
        else:
            value = global_violation(self, kind, operands, node.arity)
        return max(node.least, min(node.most, value))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def store(state: GraphState, number: Int, value: double) -> void:
    """Set a node's value, and update the penalty."""
    cell: pointer[Cell] = state.cells + number
    state.trail[state.saved] = Saved(number, cell.value)
    state.saved += 1
    old: double = excess(cell, cell.value)
    new: double = excess(cell, value)
    cell.value = value
    if old > 0 or new > 0:
        state.violated += (new > 0) - (old > 0)
        old = old + cell.margin if old > 0 else 0
        new = new + cell.margin if new > 0 else 0
        state.penalty += cell.weight * (new - old)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def add(state: GraphState, number: Int, amount: double) -> void:
    if number < state.first_leaf:
        enqueue(state, number)
    store(state, number, state.cells[number].value + amount)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def enqueue(state: GraphState, number: Int) -> void:
    node: pointer[Node] = state.nodes + number
    if not node.queued:
        node.queued, node.before = True, state.cells[number].value
        node.following = cast(cython.int, state.queues[node.depth])
        state.queues[node.depth] = number
        state.shallowest = min(state.shallowest, node.depth)
        state.deepest = max(state.deepest, node.depth)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def key_at(edge: pointer[Edge], value: double) -> Int:
    if edge.table:
        value = edge.table[cast(Int, value)]
    return cast(Int, edge.offset + edge.scale * value)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def list_if_violated(state: GraphState, number: Int) -> void:
    cell: pointer[Cell] = state.cells + number
    if excess(cell, cell.value) > 0 and not state.nodes[number].listed:
        state.nodes[number].listed = True
        state.suspects[state.suspect_count] = number
        state.suspect_count += 1
