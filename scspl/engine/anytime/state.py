# cython: infer_types=True
"""The values in a graph of invariants, updated incrementally as decision variables change.

`assign` changes a decision, `propagate` updates the nodes that depend on it in topological order,
and `commit` or `rollback` ends the move. A sum is updated by the difference, and any other node is
computed again. So a move costs time in proportion to the nodes that it changes.

`nodes[i]` has the edges and operands of node i. `cells[i]` has its value, the limits that a hard
constraint puts on that value, and the weight of the penalty for passing the limits. The decision
variables are the first nodes. `trail` and `changes` record the old values of nodes and of decisions
for `rollback`. `violated` counts the violated nodes, and `suspects` lists at least those. No node
reads the nodes from `first_unread` on. `state.pxd` declares the fields and structs.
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
    """Made by `state_builder.build`."""

    def load(self, values: Array) -> None:
        """Give every decision a value, which must be allowed."""
        given: pointer[Int] = self.borrow(values, self.decision_count)
        for decision in range(self.decision_count):
            size: double = self.nodes[decision].most
            if not (0 <= given[decision] <= size and self.is_allowed(decision, given[decision])):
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
        if self.trail_size > self.trail_limit or self.change_count > self.trail_limit:
            self.overflowed = True
            return
        self.changes[self.change_count] = Saved(decision, old)
        self.change_count += 1
        self.values[decision] = value
        self.cells[decision].value = value
        node = self.nodes + decision
        total: double = 0
        for at in range(node.pair_count):  # Tables on two decisions, sorted by target sum.
            pair = node.pairs + at
            row: p_double = pair.table + self.values[pair.other] * pair.other_stride
            total += pair.scale * (row[value * pair.stride] - row[old * pair.stride])
            if pair.target != pair[1].target:
                if total != 0:
                    self._add(pair.target, total)
                total = 0
        self.work += 4 + node.pair_count
        self.notify(decision, old, value)

    def notify(self, source: Int, old: double, new: double) -> void:
        """Pass a change of a node's value on to the nodes that read it."""
        node = self.nodes + source
        before: Int = cast(Int, old)
        after: Int = cast(Int, new)
        if node.starts:  # Sparse tables: for each value, a list of sums and what each sum gains.
            for at in range(node.starts[before], node.starts[before + 1]):
                self._add(self.entries[at].target, -self.entries[at].amount)
            for at in range(node.starts[after], node.starts[after + 1]):
                self._add(self.entries[at].target, self.entries[at].amount)
        for at in range(node.edge_count):
            edge = node.edges + at
            if edge.kind == BY_TABLE:
                change: double = edge.table[after] - edge.table[before]
                if change != 0:
                    self._add(edge.target, edge.scale * change)
            elif edge.kind == BY_SCALE:
                self._add(edge.target, edge.scale * (new - old))
            elif edge.kind == BY_RECOMPUTING:
                if not edge.table or edge.table[after] != edge.table[before]:
                    self._enqueue(edge.target)
            else:  # The node `target + k` counts the operands that equal k.
                self._add(edge.target + counted_at(edge, old), -1)
                self._add(edge.target + counted_at(edge, new), 1)
        self.work += 1 + node.edge_count

    def propagate(self) -> void:
        depth: Int = self.shallowest
        while depth <= self.deepest:
            node_id: Int = self.queues[depth]
            self.queues[depth] = -1
            while node_id >= 0:
                node = self.nodes + node_id
                if node.kind > COUNT:  # `notify` has already updated the sums and counts.
                    value: double = self.compute(node_id)
                    if value != node.before:
                        self._set_value(node_id, value)
                node.queued = False
                if self.cells[node_id].value != node.before:
                    self.notify(node_id, node.before, self.cells[node_id].value)
                node_id = node.following
            depth += 1
        self.shallowest, self.deepest = self.node_count, -1

    def rollback(self, mark: Mark) -> void:
        """Undo every change since the mark. Call `propagate` first."""
        for at in range(self.trail_size - 1, mark.trail_size - 1, -1):
            self.cells[self.trail[at].node].value = self.trail[at].value
        for at in range(self.change_count - 1, mark.change_count - 1, -1):
            decision: Int = self.changes[at].node
            self.cells[decision].value = self.changes[at].value
            self.values[decision] = cast(Int, self.changes[at].value)
        self.work += 2 * (self.trail_size - mark.trail_size)
        self.trail_size, self.change_count = mark.trail_size, mark.change_count
        self.violated, self.penalty = mark.violated, mark.penalty

    def commit(self) -> void:
        if self.violated:
            for at in range(self.trail_size):
                self._list_if_violated(self.trail[at].node)
        else:
            self.penalty = 0
        self.work += 2 * self.trail_size
        self.trail_size = self.change_count = 0
        self.commits += 1

    def recompute_all(self) -> void:
        for node_id in range(self.node_count):
            if self.nodes[node_id].kind == COUNT:
                self.cells[node_id].value = 0
        for node_id in range(self.node_count):
            node = self.nodes + node_id
            if node.kind == DECISION:
                self.cells[node_id].value = self.values[node_id]
            elif node.kind != COUNT:
                self.cells[node_id].value = self.compute(node_id)
            elif node.counted_value == 0:  # The node `node_id + k` counts the value k.
                for at in range(node.arity):
                    counted: Int = cast(Int, self.operand_value(node.operands + at))
                    self.cells[node_id + counted].value += 1
        self.commits += 1
        self.recompute_penalty()

    def recompute_penalty(self) -> void:
        self.penalty, self.violated = 0, 0
        for node_id in range(self.decision_count, self.node_count):
            cell = self.cells + node_id
            distance: double = excess(cell, cell.value)
            if distance > 0:
                self.penalty += cell.weight * (distance + cell.margin)
                self.violated += 1
                self._list_if_violated(node_id)
        self.work += self.node_count

    def compute(self, node_id: Int) -> double:
        """The value of a node that is neither a decision nor a count."""
        node = self.nodes + node_id
        operands = node.operands
        kind: cython.int = node.kind
        self.work += 3 if kind == SELECT else 2 * node.arity
        value: double = self.operand_value(operands)
        if kind == SUM:
            for at in range(1, node.arity):
                value += self.operand_value(operands + at)
            return value
        if kind == MAX:
            for at in range(1, node.arity):
                value = max(value, self.operand_value(operands + at))
        elif kind == SELECT:
            at = cast(Int, max(0, min(value, node.arity - 2)))
            value = self.operand_value(operands + 1 + at)
        elif kind == INSIDE:
            value = operands[1].offset <= value <= operands[2].offset
        elif kind == PRODUCT:
            value *= self.operand_value(operands + 1)
        elif kind == QUOTIENT:
            other: double = self.operand_value(operands + 1)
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

    def _set_value(self, node_id: Int, value: double) -> void:
        """Set a node's value, and update the penalty."""
        cell = self.cells + node_id
        self.trail[self.trail_size] = Saved(node_id, cell.value)
        self.trail_size += 1
        old: double = excess(cell, cell.value)
        new: double = excess(cell, value)
        cell.value = value
        if old > 0 or new > 0:
            self.violated += (new > 0) - (old > 0)
            old = old + cell.margin if old > 0 else 0
            new = new + cell.margin if new > 0 else 0
            self.penalty += cell.weight * (new - old)

    def _add(self, node_id: Int, amount: double) -> void:
        if node_id < self.first_unread:
            self._enqueue(node_id)
        self._set_value(node_id, self.cells[node_id].value + amount)

    def _enqueue(self, node_id: Int) -> void:
        node = self.nodes + node_id
        if not node.queued:
            node.queued, node.before = True, self.cells[node_id].value
            node.following = cast(cython.int, self.queues[node.depth])
            self.queues[node.depth] = node_id
            self.shallowest = min(self.shallowest, node.depth)
            self.deepest = max(self.deepest, node.depth)

    def _list_if_violated(self, node_id: Int) -> void:
        cell = self.cells + node_id
        if excess(cell, cell.value) > 0 and not self.nodes[node_id].listed:
            self.nodes[node_id].listed = True
            self.suspects[self.suspect_count] = node_id
            self.suspect_count += 1
