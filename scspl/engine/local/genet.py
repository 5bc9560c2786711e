"""E-GENET's convergence procedure, on a problem whose costs are sunk at a threshold.

A tuple that costs `sunk` or more is violated. Variables are repaired one at a time to their value
of least energy; at a local minimum the violated tuples are penalised. For max-min problems the
costs are ranks and count for nothing else. For sums they count too, and the total is a constraint
of its own: when only that is violated, the tuples that are dearest for their penalty take the
blame.
"""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.string import memset
from cython.cimports.scspl.engine.local.terms import Term
from cython.cimports.scspl.engine.store import FOUND, PAUSED, SPENT, Arena, Int, Word, shuffle

from scspl.engine import Array

# A binary constraint from one side: a row of `table` and of `penalties` for each own value.
Link = cython.struct(other=Int, reverse=Int, table=cython.pointer[Int], penalties=cython.p_ushort)
Node = cython.struct(
    width=Int,
    unary=cython.pointer[Int],
    shrunk=cython.pointer[Int],
    penalties=cython.p_double,  # Of the unary tuples.
    energy=cython.p_double,  # For each value: from the unary and binary tuples it would take.
    first_link=Int,
    last_link=Int,
    first_term=Int,
    last_term=Int,
)


@cython.final
@cython.cclass
class Genet(Arena):
    count: Int
    nodes: cython.pointer[Node]
    links: cython.pointer[Link]
    terms: list[Term]
    memberships: cython.pointer[Int]  # Pairs of a term's number and a position in it.
    values: cython.pointer[Int]
    scratch: cython.p_double
    sums: cython.bint
    sunk: Int
    hard: cython.double  # The energy of a violation, and of each penalty on one.
    soft: cython.double  # The energy of each penalty on a tuple that is only dear.
    violated: Int
    total: Int  # Of the costs that are not sunk.
    cursor: Int
    calm: Int  # Variables in a row that found nothing better.
    minima: Int
    random: Word
    steps = cython.declare(Int, visibility="readonly")
    work = cython.declare(Int, visibility="readonly")

    def __init__(
        self,
        unary: Sequence[Array],
        pairs: Sequence[Sequence[int]],
        tables: Sequence[tuple[Array, Array]],
        terms: Sequence[Term],
        sums: cython.bint,
        seed: Word,
    ) -> None:
        i: Int
        j: Int
        k: Int
        term: Term
        node: cython.pointer[Node]
        self.count, self.terms, self.sums, self.random = len(unary), list(terms), sums, seed
        self.nodes = cython.cast(
            cython.pointer[Node], self.allocate(self.count, cython.sizeof(Node))
        )
        self.links = cython.cast(
            cython.pointer[Link], self.allocate(2 * len(pairs), cython.sizeof(Link))
        )
        self.values = self.integers(self.count)
        for i, j in pairs:
            self.nodes[i].last_link += 1
            self.nodes[j].last_link += 1
        for term in self.terms:
            term.values = self.values
            for k in range(term.arity):
                self.nodes[term.scope[k]].last_term += 1
        links: Int = 0
        members: Int = 0
        widest: Int = 1
        for i in range(self.count):
            node = self.nodes + i
            node.width = len(unary[i])
            node.unary, widest = self.borrow(unary[i], node.width), max(widest, node.width)
            node.shrunk = self.integers(node.width)
            node.penalties = cython.cast(cython.p_double, self.integers(node.width))
            node.energy = cython.cast(cython.p_double, self.integers(node.width))
            node.first_link, links = links, links + node.last_link
            node.first_term, members = members, members + node.last_term
            node.last_link, node.last_term = node.first_link, node.first_term
            self.values[i] = self._below(node.width)
        self.scratch = cython.cast(cython.p_double, self.integers(widest))
        self.memberships = self.integers(2 * members)
        for (i, j), (forth, back) in zip(pairs, tables, strict=True):
            size: Int = self.nodes[i].width * self.nodes[j].width
            self.links[self.nodes[i].last_link] = Link(
                j, self.nodes[j].last_link, self.borrow(forth, size), cython.NULL
            )
            self.links[self.nodes[j].last_link] = Link(
                i, self.nodes[i].last_link, self.borrow(back, size), cython.NULL
            )
            self.nodes[i].last_link += 1
            self.nodes[j].last_link += 1
        for j, term in enumerate(self.terms):
            for k in range(term.arity):
                node = self.nodes + term.scope[k]
                self.memberships[2 * node.last_term], self.memberships[2 * node.last_term + 1] = (
                    j,
                    k,
                )
                node.last_term += 1

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _below(self, count: Int) -> Int:
        return ((shuffle(cython.address(self.random)) >> 32) * count) >> 32

    def solution(self) -> tuple[int, list[int]]:
        i: Int
        return self.total, [self.values[i] for i in range(self.count)]

    def worst(self) -> int:
        """The highest cost of any one constraint."""
        term: Term
        worst: Int = 0
        i: Int
        k: Int
        for i in range(self.count):
            worst = max(worst, self.nodes[i].unary[self.values[i]])
            for k in range(self.nodes[i].first_link, self.nodes[i].last_link):
                link: cython.pointer[Link] = self.links + k
                worst = max(
                    worst,
                    link.table[
                        self.values[i] * self.nodes[link.other].width + self.values[link.other]
                    ],
                )
        for term in self.terms:
            worst = max(worst, term.cost)
        return worst

    def confine(self, domains: Sequence[Sequence[int]]) -> None:
        """From the next `sink` on, only these values are taken."""
        i: Int
        a: Int
        for i in range(self.count):
            node: cython.pointer[Node] = self.nodes + i
            for a in range(node.width):
                node.shrunk[a] = True
            for a in domains[i]:
                node.shrunk[a] = False

    def place(self, values: Sequence[int]) -> None:
        """From the next `sink` on, go on from these values; -1 keeps the one there is."""
        i: Int
        for i in range(self.count):
            if values[i] >= 0:
                self.values[i] = values[i]

    def sink(self, sunk: Int, hard: cython.double = 1) -> None:
        """Set the threshold and the energy of a violation, and forget the penalties.

        Every variable must have a value whose unary cost is not sunk; the others are shrunk away.
        """
        self.sunk, self.hard = sunk, hard
        self._forget()

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _energy(self, cost: Int, penalties: Int) -> cython.double:
        if cost >= self.sunk:
            return self.hard * (1 + penalties)
        return cost + self.soft * penalties if self.sums else 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _count(self, cost: Int, sign: Int) -> cython.void:
        if cost >= self.sunk:
            self.violated += sign
        else:
            self.total += sign * cost

    @cython.cfunc
    def _forget(self) -> cython.int:
        """Work everything out afresh, without penalties."""
        term: Term
        i: Int
        k: Int
        self.violated = self.total = self.calm = self.minima = 0
        for i in range(self.count):
            node: cython.pointer[Node] = self.nodes + i
            self._count(node.unary[self.values[i]], 1)
            for k in range(node.width):
                node.penalties[k] = 0
                node.energy[k] = (
                    INFINITY
                    if node.shrunk[k] or node.unary[k] >= self.sunk
                    else self._energy(node.unary[k], 0)
                )
        for i in range(self.count):
            for k in range(self.nodes[i].first_link, self.nodes[i].last_link):
                link: cython.pointer[Link] = self.links + k
                width: Int = self.nodes[link.other].width
                if link.penalties:
                    memset(link.penalties, 0, 2 * width * self.nodes[i].width)
                self._spread(link, self.values[i], 1)
                if i < link.other:
                    self._count(link.table[self.values[i] * width + self.values[link.other]], 1)
        for term in self.terms:
            term.sunk, term.penalty = self.sunk, 0
            term.reset()
            term.weigh(
                0,
                self.values[term.scope[0]],
                cython.address(term.cost),
                cython.address(term.degree),
            )
            self._count(term.cost, 1)
            self.work += term.arity * (1 + term.effort)
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _spread(self, link: cython.pointer[Link], value: Int, sign: cython.double) -> cython.void:
        """Add or take away what a value means for each of a neighbour's."""
        width: Int = self.nodes[link.other].width
        energy: cython.p_double = self.nodes[link.other].energy
        row: cython.pointer[Int] = link.table + value * width
        b: Int
        self.work += width
        if link.penalties:
            for b in range(width):
                energy[b] += sign * self._energy(row[b], link.penalties[value * width + b])
        else:
            for b in range(width):
                energy[b] += sign * self._energy(row[b], 0)

    @cython.cfunc
    def _move(self, i: Int, value: Int) -> cython.int:
        node: cython.pointer[Node] = self.nodes + i
        old: Int = self.values[i]
        term: Term
        k: Int
        self._count(node.unary[old], -1)
        self._count(node.unary[value], 1)
        for k in range(node.first_link, node.last_link):
            link: cython.pointer[Link] = self.links + k
            column: cython.pointer[Int] = link.table + self.values[link.other]
            self._count(column[old * self.nodes[link.other].width], -1)
            self._count(column[value * self.nodes[link.other].width], 1)
            self._spread(link, old, -1)
            self._spread(link, value, 1)
        for k in range(node.first_term, node.last_term):
            term = self.terms[self.memberships[2 * k]]
            self._count(term.cost, -1)
            term.weigh(
                self.memberships[2 * k + 1],
                value,
                cython.address(term.cost),
                cython.address(term.degree),
            )
            term.move(self.memberships[2 * k + 1], value)
            self._count(term.cost, 1)
        self.values[i] = value
        return 0

    @cython.cfunc
    def _repair(self, i: Int) -> cython.bint:
        """Move to a value of least energy, ties at random. True if the energy fell."""
        node: cython.pointer[Node] = self.nodes + i
        energy: cython.p_double = node.energy
        old: Int = self.values[i]
        term: Term
        cost: Int = 0
        degree: cython.double = 0
        a: Int
        k: Int
        troubled: cython.bint = energy[old] > 0
        for k in range(node.first_term, node.last_term):
            term = self.terms[self.memberships[2 * k]]
            troubled |= term.degree > 0 or (self.sums and term.cost > 0)
        self.work += 3 + node.last_term - node.first_term
        if not troubled:
            return False
        if node.last_term > node.first_term:
            energy = self.scratch
            for a in range(node.width):
                energy[a] = node.energy[a]
            for k in range(node.first_term, node.last_term):
                term = self.terms[self.memberships[2 * k]]
                for a in range(node.width):
                    term.weigh(
                        self.memberships[2 * k + 1], a, cython.address(cost), cython.address(degree)
                    )
                    if degree:
                        energy[a] += self.hard * (1 + term.penalty) * degree
                    elif self.sums and cost:
                        energy[a] += cost + self.soft * term.penalty * (cost >= term.cost)
                self.work += 4 * node.width + 2 * term.effort
        best: Int = old
        ties: Int = 0
        for a in range(node.width):
            if energy[a] < energy[best]:
                best, ties = a, 1
            elif energy[a] == energy[best]:
                ties += 1
                if self._below(ties) == 0:
                    best = a
        self.work += node.width
        improved: cython.bint = energy[best] < energy[old] - 1e-9 * energy[best] - 1e-9
        if best != old:
            self.steps += 1
            self._move(i, best)
        return improved

    @cython.cfunc
    def _blame(self, least: cython.double) -> cython.double:
        """Penalise the current tuples whose utility is at least this; gives the highest utility.

        A violation's is infinite; any other tuple's is its cost over 1 + its penalties. With NaN,
        which nothing is at least, this only measures.
        """
        highest: cython.double = 0
        term: Term
        i: Int
        k: Int
        for i in range(self.count):
            node: cython.pointer[Node] = self.nodes + i
            a: Int = self.values[i]
            if node.energy[a] <= 0:
                continue
            utility: cython.double = node.unary[a] / (1 + node.penalties[a]) if self.sums else 0
            highest = max(highest, utility)
            if utility >= least:
                node.penalties[a] += 1
                node.energy[a] += self.soft
            self.work += 2 * (node.last_link - node.first_link)
            for k in range(node.first_link, node.last_link):
                link: cython.pointer[Link] = self.links + k
                at: Int = a * self.nodes[link.other].width + self.values[link.other]
                if i < link.other and link.table[at] and (self.sums or link.table[at] >= self.sunk):
                    utility = link.table[at] / (1.0 + (link.penalties[at] if link.penalties else 0))
                    utility = INFINITY if link.table[at] >= self.sunk else utility
                    highest = max(highest, utility)
                    if utility >= least:
                        self._penalise(link, i, at)
                        self._penalise(
                            self.links + link.reverse,
                            link.other,
                            self.values[link.other] * node.width + a,
                        )
        for term in self.terms:
            utility = (
                INFINITY if term.degree else term.cost / (1 + term.penalty) if self.sums else 0
            )
            highest = max(highest, utility)
            term.penalty += utility >= least
        self.work += self.count + len(self.terms)
        return highest

    @cython.cfunc
    def _penalise(self, link: cython.pointer[Link], i: Int, at: Int) -> cython.int:
        if not link.penalties:
            link.penalties = cython.cast(
                cython.p_ushort,
                self.allocate(self.nodes[i].width * self.nodes[link.other].width, 2),
            )
        link.penalties[at] += 1
        self.nodes[i].energy[self.values[i]] += (
            self.hard if link.table[at] >= self.sunk else self.soft
        )
        return 0

    def run(self, work: Int, below: Int, steps: Int) -> int:
        """Repair until nothing is violated (for sums: at a local minimum whose total is below a
        limit), or until the counts of steps or work reach these."""
        memory: Int = 2000 + 20 * self.count  # Local minima until the penalties are forgotten.
        while self.work < work:
            at_minimum: cython.bint = self.calm >= self.count
            if not self.violated and (
                not self.sums or (self.total < below and (at_minimum or self.steps >= steps))
            ):
                return FOUND
            if self.steps >= steps:
                return SPENT
            if not at_minimum:
                self.cursor = self.cursor + 1 if self.cursor + 1 < self.count else 0
                self.calm = 0 if self._repair(self.cursor) else self.calm + 1
                continue
            self.steps, self.minima, self.calm = self.steps + 1, self.minima + 1, 0
            if self.minima > min(memory, 60_000) or (not self.violated and not self.soft):
                self.soft = 0.4 * max(1, self.total) / self.count
                self._forget()
            else:
                self._blame(INFINITY if self.violated else max(1e-9, self._blame(NAN)))
        return PAUSED
