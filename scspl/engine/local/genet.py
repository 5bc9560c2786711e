# cython: infer_types=True
"""E-GENET, a min-conflicts local search with penalties, for soft constraints.

A tuple that costs at least `threshold` is violated. Each variable in turn takes its value of least
energy, the penalised cost of its tuples. At a local minimum, the violated tuples are penalised. In
a max-min problem the costs are ranks, and only violations count. With `sums` the costs count too:
if only the total is too high, the tuples of highest utility are penalised (guided local search).
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, double, p_double, pointer, sizeof, void
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.string import memset
from cython.cimports.scspl.engine.local.functions import CostFunction
from cython.cimports.scspl.engine.store import FOUND, PAUSED, SPENT, Arena, Int, Word, splitmix64

from scspl.engine import Array

# A binary constraint from one side: a row of `table` and of `penalties` for each value.
Link = cython.struct(other=Int, reverse=Int, table=pointer[Int], penalties=cython.p_ushort)
# A variable with `width` values, and its ranges in `links` and `memberships` (`last_` is excluded).
Node = cython.struct(
    width=Int,
    unary=pointer[Int],
    excluded=pointer[Int],
    penalties=p_double,  # Of the unary tuples.
    energy=p_double,  # For each value, the energy of its unary and binary tuples.
    first_link=Int,
    last_link=Int,
    first_member=Int,
    last_member=Int,
)


@cython.final
@cython.cclass
class Genet(Arena):
    count: Int
    nodes: pointer[Node]
    links: pointer[Link]
    functions: list[CostFunction]
    memberships: pointer[Int]  # Pairs of a function's number and a position in its scope.
    values: pointer[Int]
    scratch: p_double
    sums: bint
    threshold: Int
    hard: double  # The energy of a violation, and of each penalty on one.
    soft: double  # The energy of each penalty on a tuple that is not violated.
    violated: Int
    total: Int  # The sum of the costs that are not violations.
    cursor: Int
    unimproved: Int  # Variables in a row that found no better value.
    minima: Int
    random: Word
    steps = cython.declare(Int, visibility="readonly")
    work = cython.declare(Int, visibility="readonly")

    def __init__(
        self,
        unary: Sequence[Array],
        pairs: Sequence[Sequence[int]],
        tables: Sequence[tuple[Array, Array]],
        functions: Sequence[CostFunction],
        sums: bint,
        seed: Word,
    ) -> None:
        i: Int
        j: Int
        function: CostFunction
        self.count, self.functions, self.sums, self.random = len(unary), list(functions), sums, seed
        self.nodes = cast(pointer[Node], self.allocate(self.count, sizeof(Node)))
        self.links = cast(pointer[Link], self.allocate(2 * len(pairs), sizeof(Link)))
        self.values = self.integers(self.count)
        for i, j in pairs:
            self.nodes[i].last_link += 1
            self.nodes[j].last_link += 1
        for function in self.functions:
            function.values = self.values
            for k in range(function.arity):
                self.nodes[function.scope[k]].last_member += 1
        links: Int = 0
        members: Int = 0
        widest: Int = 1
        for i in range(self.count):
            node = self.nodes + i
            node.width = len(unary[i])
            node.unary, widest = self.borrow(unary[i], node.width), max(widest, node.width)
            node.excluded = self.integers(node.width)
            node.penalties, node.energy = self.doubles(node.width), self.doubles(node.width)
            node.first_link, links = links, links + node.last_link
            node.first_member, members = members, members + node.last_member
            node.last_link, node.last_member = node.first_link, node.first_member
            self.values[i] = self._random_below(node.width)
        self.scratch, self.memberships = self.doubles(widest), self.integers(2 * members)
        for (i, j), (forward, backward) in zip(pairs, tables, strict=True):
            size: Int = self.nodes[i].width * self.nodes[j].width
            at_i, at_j = self.nodes[i].last_link, self.nodes[j].last_link
            self.links[at_i] = Link(j, at_j, self.borrow(forward, size), cython.NULL)
            self.links[at_j] = Link(i, at_i, self.borrow(backward, size), cython.NULL)
            self.nodes[i].last_link += 1
            self.nodes[j].last_link += 1
        for j, function in enumerate(self.functions):
            for k in range(function.arity):
                node = self.nodes + function.scope[k]
                self.memberships[2 * node.last_member] = j
                self.memberships[2 * node.last_member + 1] = k
                node.last_member += 1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _random_below(self, count: Int) -> Int:
        return ((splitmix64(address(self.random)) >> 32) * count) >> 32

    def solution(self) -> tuple[int, list[int]]:
        return self.total, [self.values[i] for i in range(self.count)]

    def worst(self) -> int:
        """The highest cost of any one constraint."""
        function: CostFunction
        worst: Int = 0
        for i in range(self.count):
            worst = max(worst, self.nodes[i].unary[self.values[i]])
            for k in range(self.nodes[i].first_link, self.nodes[i].last_link):
                link: pointer[Link] = self.links + k
                row: Int = self.values[i] * self.nodes[link.other].width
                worst = max(worst, link.table[row + self.values[link.other]])
        for function in self.functions:
            worst = max(worst, function.cost)
        return worst

    def restrict_domains(self, domains: Sequence[Sequence[int]]) -> None:
        """Restrict the search to these domains. Takes effect at the next `set_threshold`."""
        a: Int
        for i in range(self.count):
            node: pointer[Node] = self.nodes + i
            for a in range(node.width):
                node.excluded[a] = True
            for a in domains[i]:
                node.excluded[a] = False

    def set_values(self, values: Sequence[int]) -> None:
        """Set the assignment; -1 keeps a variable's value. Call `set_threshold` afterwards."""
        for i in range(self.count):
            if values[i] >= 0:
                self.values[i] = values[i]

    def set_threshold(self, threshold: Int, hard: double = 1) -> None:
        """Set the threshold and the energy of a violation, and clear the penalties. Every variable
        must have a value whose unary cost is below the threshold; its other values are excluded."""
        self.threshold, self.hard = threshold, hard
        self._reset()

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _energy(self, cost: Int, penalties: Int) -> double:
        if cost >= self.threshold:
            return self.hard * (1 + penalties)
        return cost + self.soft * penalties if self.sums else 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _count(self, cost: Int, sign: Int) -> void:
        if cost >= self.threshold:
            self.violated += sign
        else:
            self.total += sign * cost

    @cython.cfunc
    def _reset(self) -> void:
        """Clear the penalties, and recompute all energies and counts."""
        function: CostFunction
        self.violated = self.total = self.unimproved = self.minima = 0
        for i in range(self.count):
            node: pointer[Node] = self.nodes + i
            self._count(node.unary[self.values[i]], 1)
            for k in range(node.width):
                node.penalties[k] = 0
                excluded: bint = node.excluded[k] or node.unary[k] >= self.threshold
                node.energy[k] = INFINITY if excluded else self._energy(node.unary[k], 0)
        for i in range(self.count):
            for k in range(self.nodes[i].first_link, self.nodes[i].last_link):
                link: pointer[Link] = self.links + k
                width: Int = self.nodes[link.other].width
                if link.penalties:
                    memset(link.penalties, 0, 2 * width * self.nodes[i].width)
                self._update_neighbour(link, self.values[i], 1)
                if i < link.other:
                    self._count(link.table[self.values[i] * width + self.values[link.other]], 1)
        for function in self.functions:
            function.threshold, function.penalty = self.threshold, 0
            function.reset()
            value: Int = self.values[function.scope[0]]
            function.violation = function.evaluate(0, value, address(function.cost))
            self._count(function.cost, 1)
            self.work += function.arity * (1 + function.extra_work)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _update_neighbour(self, link: pointer[Link], value: Int, sign: double) -> void:
        """Add `sign` times the energy of a value's tuples to the values of a neighbour."""
        width: Int = self.nodes[link.other].width
        energy: p_double = self.nodes[link.other].energy
        row: pointer[Int] = link.table + value * width
        self.work += width
        if link.penalties:
            for b in range(width):
                energy[b] += sign * self._energy(row[b], link.penalties[value * width + b])
        else:
            for b in range(width):
                energy[b] += sign * self._energy(row[b], 0)

    @cython.cfunc
    def _move(self, i: Int, value: Int) -> cython.int:
        node: pointer[Node] = self.nodes + i
        old: Int = self.values[i]
        function: CostFunction
        self._count(node.unary[old], -1)
        self._count(node.unary[value], 1)
        for k in range(node.first_link, node.last_link):
            link: pointer[Link] = self.links + k
            column: pointer[Int] = link.table + self.values[link.other]
            self._count(column[old * self.nodes[link.other].width], -1)
            self._count(column[value * self.nodes[link.other].width], 1)
            self._update_neighbour(link, old, -1)
            self._update_neighbour(link, value, 1)
        for k in range(node.first_member, node.last_member):
            function = self.functions[self.memberships[2 * k]]
            self._count(function.cost, -1)
            position: Int = self.memberships[2 * k + 1]
            function.violation = function.evaluate(position, value, address(function.cost))
            function.move(position, value)
            self._count(function.cost, 1)
        self.values[i] = value
        return 0

    @cython.cfunc
    def _repair(self, i: Int) -> bint:
        """Move to a value of least energy, ties at random. True if the energy fell."""
        node: pointer[Node] = self.nodes + i
        energy: p_double = node.energy
        old: Int = self.values[i]
        function: CostFunction
        cost: Int = 0
        has_cost: bint = energy[old] > 0
        for k in range(node.first_member, node.last_member):
            function = self.functions[self.memberships[2 * k]]
            has_cost |= function.violation > 0 or (self.sums and function.cost > 0)
        self.work += 3 + node.last_member - node.first_member
        if not has_cost:
            return False
        if node.last_member > node.first_member:
            energy = self.scratch
            for a in range(node.width):
                energy[a] = node.energy[a]
            for k in range(node.first_member, node.last_member):
                function = self.functions[self.memberships[2 * k]]
                for a in range(node.width):
                    violation = function.evaluate(self.memberships[2 * k + 1], a, address(cost))
                    if violation:
                        energy[a] += self.hard * (1 + function.penalty) * violation
                    elif self.sums and cost:
                        energy[a] += cost + self.soft * function.penalty * (cost >= function.cost)
                self.work += 4 * node.width + 2 * function.extra_work
        best: Int = old
        ties: Int = 0
        for a in range(node.width):
            if energy[a] < energy[best]:
                best, ties = a, 1
            elif energy[a] == energy[best]:
                ties += 1
                if self._random_below(ties) == 0:
                    best = a
        self.work += node.width
        improved: bint = energy[best] < energy[old] - 1e-9 * energy[best] - 1e-9
        if best != old:
            self.steps += 1
            self._move(i, best)
        return improved

    @cython.cfunc
    def _penalise_from(self, least: double) -> double:
        """Penalise the current tuples of utility at least `least`, and return the highest utility.
        The utility is infinite for a violation, and otherwise cost / (1 + penalties)."""
        highest: double = 0
        function: CostFunction
        for i in range(self.count):
            node: pointer[Node] = self.nodes + i
            a: Int = self.values[i]
            if node.energy[a] <= 0:
                continue
            utility: double = node.unary[a] / (1 + node.penalties[a]) if self.sums else 0
            highest = max(highest, utility)
            if utility >= least:
                node.penalties[a] += 1
                node.energy[a] += self.soft
            self.work += 2 * (node.last_link - node.first_link)
            for k in range(node.first_link, node.last_link):
                link: pointer[Link] = self.links + k
                at: Int = a * self.nodes[link.other].width + self.values[link.other]
                matters: bint = self.sums or link.table[at] >= self.threshold
                if i < link.other and link.table[at] and matters:
                    utility = link.table[at] / (1.0 + (link.penalties[at] if link.penalties else 0))
                    utility = INFINITY if link.table[at] >= self.threshold else utility
                    highest = max(highest, utility)
                    if utility >= least:
                        self._penalise(link, i, at)
                        transposed: Int = self.values[link.other] * node.width + a
                        self._penalise(self.links + link.reverse, link.other, transposed)
        for function in self.functions:
            utility = function.cost / (1 + function.penalty) if self.sums else 0
            utility = INFINITY if function.violation else utility
            highest = max(highest, utility)
            function.penalty += utility >= least
        self.work += self.count + len(self.functions)
        return highest

    @cython.cfunc
    def _penalise(self, link: pointer[Link], i: Int, at: Int) -> void:
        if not link.penalties:
            size: Int = self.nodes[i].width * self.nodes[link.other].width
            link.penalties = cast(cython.p_ushort, self.allocate(size, 2))
        link.penalties[at] += 1
        violated: bint = link.table[at] >= self.threshold
        self.nodes[i].energy[self.values[i]] += self.hard if violated else self.soft

    def run(self, work: Int, below: Int, steps: Int) -> int:
        """Search until nothing is violated (FOUND), or until the limit on `work` (PAUSED) or on
        `steps` (SPENT). A sum must also be at a local minimum whose total is less than `below`."""
        memory: Int = 2000 + 20 * self.count  # Local minima until the penalties are forgotten.
        while self.work < work:
            at_minimum: bint = self.unimproved >= self.count
            if not self.violated and (
                not self.sums or (self.total < below and (at_minimum or self.steps >= steps))
            ):
                return FOUND
            if self.steps >= steps:
                return SPENT
            if not at_minimum:
                self.cursor = self.cursor + 1 if self.cursor + 1 < self.count else 0
                self.unimproved = 0 if self._repair(self.cursor) else self.unimproved + 1
                continue
            self.steps, self.minima, self.unimproved = self.steps + 1, self.minima + 1, 0
            if self.minima > min(memory, 60_000) or (not self.violated and not self.soft):
                self.soft = 0.4 * max(1, self.total) / self.count
                self._reset()
            elif self.violated:
                self._penalise_from(INFINITY)
            else:
                highest_utility: double = self._penalise_from(NAN)  # Penalises nothing.
                self._penalise_from(max(1e-9, highest_utility))
        return PAUSED
