# cython: infer_types=True
"""Backtracking with tree decomposition (BTD; Jégou and Terrioux, 2003), combined with soft arc
consistency as by de Givry, Schiex and Verfaillie (2006).

The variables are numbered so that a cluster's proper variables are an interval, and so are those of
its subtree. Once a cluster is assigned, its children are independent subproblems. Their bounds are
recorded as *goods*, under the values of the separator. Goods use the original costs: the store's
bound for the subtree, plus the cost projected from the subtree onto the separator.

The upper bound holds only for the current cluster, so it prunes only that cluster's variables. If
costs are rounded, the search also records the solutions that are within a `margin` of the best.
"""

from collections.abc import Callable, Sequence

import cython
from cython import address, bint, pointer, void
from cython.cimports.scspl.engine.bounds.edac import CostStore
from cython.cimports.scspl.engine.store import FORBIDDEN, Arc, Int, Propagator, Variable

from scspl.engine import EXHAUSTED, PAUSED, SPENT

POLL = 1_000_000
"""Work between two calls of `poll`."""
_ENTRY_BYTES = cython.declare(Int, 250)


@cython.final
@cython.cclass
class Good:
    """The bounds of one subproblem. It is solved when `lower` >= `upper` + the margin."""

    lower: Int  # All solutions that cost less have been visited.
    upper: Int  # The cost of the best solution found.
    near_optimal: dict[tuple[int, ...], int]  # With a margin: values of the cluster, and costs.
    values: tuple[int, ...]  # The values of the proper variables in the best solution.
    parts: list["Good"]  # The children's goods in the best solution.


@cython.final
@cython.cclass
class Cluster:
    first: Int  # The proper variables are range(first, last); the subtree is range(first, end).
    last: Int
    end: Int
    separator: tuple[int, ...]
    children: list["Cluster"]
    crossing: list[Propagator]  # The subtree's propagators that reach into the separator.
    goods: dict[tuple[int, ...], Good]

    def __init__(
        self,
        first: Int,
        last: Int,
        end: Int,
        separator: Sequence[int],
        children: Sequence["Cluster"],
    ) -> None:
        self.first, self.last, self.end = first, last, end
        self.separator, self.children, self.goods = tuple(separator), list(children), {}

    def contenders(self, separator: tuple[int, ...], margin: Int) -> list[tuple[int, ...]]:
        """The values of the proper variables within the margin of a solved subproblem's optimum."""
        good: Good = self.goods[separator]
        return [values for values, cost in good.near_optimal.items() if cost < good.upper + margin]


class _Interrupted(Exception):  # noqa: N818
    """The work or memory limit is reached. The goods are kept, so a restart repeats little work."""


@cython.final
@cython.cclass
class TreeSearch:
    store: CostStore
    root: Cluster
    best: Good
    work_limit: Int
    memory: Int
    margin: Int
    poll: Callable[[], None]
    polled: Int
    nodes = cython.declare(Int, visibility="readonly")

    def __init__(
        self, store: CostStore, root: Cluster, margin: Int, memory: Int, poll: Callable[[], None]
    ) -> None:
        """The store must be propagated. Solutions within `margin` of the best are recorded. `poll`
        is called every few milliseconds, and may raise."""
        self.store, self.root, self.memory, self.poll = store, root, memory, poll
        self.margin = margin
        self.best = root.goods[()] = _good(0)
        cluster: Cluster
        propagator: Propagator
        pending = [root]
        for cluster in pending:
            pending += cluster.children
            cluster.crossing = []
            for propagator in store.propagators:
                first, last = propagator.scope[0], propagator.scope[propagator.arity - 1]
                if first.index < cluster.first <= last.index < cluster.end:
                    cluster.crossing.append(propagator)

    @property
    def work(self) -> int:
        return self.store.work

    def run(self, work: Int) -> int:
        """Search for the best solution below the store's upper bound, up to a limit on work."""
        store: CostStore = self.store
        upper: Int = store.upper
        mark: Int = store.trail_size
        self.work_limit = work
        try:
            self._solve(self.root, self.best, upper, 0)
        except _Interrupted:
            return SPENT if self.memory < 0 else PAUSED
        finally:
            store.undo(mark)
            store.upper, store.first, store.last = upper, 0, store.count
        return EXHAUSTED

    def solution(self) -> tuple[int, list[int]] | None:
        """The cost and the values of the best solution so far."""
        cluster: Cluster
        good: Good
        if self.best.values is None:
            return None
        values = [0] * self.store.count
        pending = [(self.root, self.best)]
        for cluster, good in pending:
            values[cluster.first : cluster.last] = good.values
            pending += zip(cluster.children, good.parts, strict=True)
        return self.best.upper, values

    @cython.cfunc
    def _solve(self, cluster: Cluster, good: Good, upper: Int, offset: Int) -> void:
        """Solve the subproblem, or prove that it costs at least `upper`. Its lower bound in the
        original costs is the store's lower bound plus `offset`."""
        store: CostStore = self.store
        mark: Int = store.trail_size
        self._branch(cluster, good, upper, offset)
        store.undo(mark)
        good.lower = max(good.lower, min(upper, good.upper + self.margin))

    @cython.cfunc
    def _branch(self, cluster: Cluster, good: Good, upper: Int, offset: Int) -> bint:
        """Propagate a node and search below it. False if the first propagation fails."""
        store: CostStore = self.store
        low: Int = 0
        high: Int = 0
        first: bint = True
        while True:
            upper = min(upper, good.upper + self.margin)
            store.upper, store.first, store.last = upper - offset, cluster.first, cluster.last
            if good.lower >= upper:
                return not store.fail()
            if not store.propagate():
                return not first
            first = False
            self.nodes += 1
            store.work += 40
            if store.work > self.polled:
                self.polled = store.work + POLL
                self.poll()
            if store.work > self.work_limit or self.memory < 0:
                raise _Interrupted
            x: pointer[Variable] = store.choose(cluster.first, cluster.last)
            if not x:
                self._descend(cluster, good, upper, store.lower + offset)
                return True
            store.split(x, address(low), address(high))
            mark: Int = store.trail_size
            store.restrict(x, low, high, True)
            if not self._branch(cluster, good, upper, offset):
                store.conflict = x.index
            store.undo(mark)
            store.restrict(x, low, high, False)

    @cython.cfunc
    def _descend(self, cluster: Cluster, good: Good, upper: Int, total: Int) -> void:
        """The cluster is assigned: replace each child's share of the bound by its optimum.
        `total` is the cluster's lower bound; `counted` is the part of it that is due to a child."""
        store: CostStore = self.store
        child: Cluster
        part: Good
        i: Int
        parts, shares = [], []
        for child in cluster.children:
            share: Int = self._share(child)
            key = tuple([store.variables[i].values[0] for i in child.separator])
            part = child.goods.get(key) or _good(share)
            total += max(0, min(part.lower, part.upper) - share)
            if total >= upper:
                return
            parts.append(part)
            shares.append((key, share))
        for i in range(len(parts)):
            child, part = cluster.children[i], parts[i]
            key, share = shares[i]
            counted: Int = max(min(part.lower, part.upper), share)
            if part.lower < part.upper + self.margin:
                if key not in child.goods:
                    child.goods[key] = part
                    self.memory -= _ENTRY_BYTES + 8 * (len(key) + child.last - child.first)
                room: Int = upper - (total - counted)  # What the others leave for this child.
                self._solve(child, part, room + self.margin, share - store.lower)
            total += part.upper - counted
            if total >= upper:
                return
        values = tuple([store.variables[i].values[0] for i in range(cluster.first, cluster.last)])
        if self.margin:
            good.near_optimal = good.near_optimal or {}
            good.near_optimal[values] = total
            self.memory -= _ENTRY_BYTES
        if total < good.upper:
            good.upper, good.values, good.parts = total, values, parts
            for i in range(cluster.first, cluster.last):
                store.variables[i].saved = store.variables[i].values[0]

    @cython.cfunc
    def _share(self, cluster: Cluster) -> Int:
        """The store's bound for a subtree whose separator is assigned, in the original costs."""
        store: CostStore = self.store
        propagator: Propagator
        share: Int = 0
        i: Int
        for i in range(cluster.first, cluster.end):
            share += store.variables[i].projected
        for i in cluster.separator:
            x: pointer[Variable] = store.variables + i
            for k in range(x.degree):
                arc: pointer[Arc] = x.arcs + k
                if cluster.first <= arc.other.index < cluster.end:
                    share += arc.delta[x.values[0]]
            store.work += x.degree + 20
        for propagator in cluster.crossing:
            share += propagator.projected_cost(cluster.first)
        store.work += cluster.end - cluster.first + 100
        return share


@cython.cfunc
def _good(lower: Int) -> Good:
    good: Good = Good.__new__(Good)
    good.lower, good.upper = lower, FORBIDDEN
    return good
