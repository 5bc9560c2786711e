# cython: infer_types=True
"""Depth-first branch and bound with binary branching. It can be paused and resumed.

`depth_first.pxd` declares the fields. A `Frame` is one branching: first on the values `low` to
`high`, and then (`second`) on the others. `alive` says that the current node has not failed.
"""

from collections.abc import Sequence

import cython
from cython import address, bint, cast, pointer, sizeof
from cython.cimports.scspl.engine.store import Arena, Int, Store, Variable

from scspl.engine import EXHAUSTED, FOREVER, FOUND, PAUSED, SPENT, Decision


@cython.cclass
class DepthFirst(Arena):
    """Subclasses may change how a node is split and propagated, and may restart."""

    def __init__(self, main: Store, *others: Store) -> None:
        """The stores have the same variables, and backtrack together. The `main` store chooses the
        branches and holds the solutions."""
        deepest: Int = 1
        for i in range(main.count):
            deepest += main.variables[i].width
        self.main, self.stores, self.last_conflict = main, [main, *others], True
        self.frames = cast(pointer[Frame], self.allocate(deepest, sizeof(Frame)))
        self.marks = self.integers((1 + deepest) * len(self.stores))
        self.save(0)

    @property
    def work(self) -> int:
        return self.total_work()

    def start(self, path: Sequence[Decision]) -> None:
        """Start a new search at the node that these decisions lead to."""
        main: Store = self.main
        variable: Int
        self.leave()
        self.alive = True
        for variable, low, high, keep in path:
            self.alive = self.alive and main.restrict(main.variables + variable, low, high, keep)
        main.culprit = -1
        self.alive = self.propagate() if self.alive else self.fail()

    def leave(self) -> None:
        """Backtrack the stores to their state before the search."""
        self.restore(0)
        self.depth, self.alive = 0, False

    def lower_to(self, upper: Int) -> None:
        """Set the upper bound: only solutions that cost less are searched for."""
        self.main.upper = upper
        self.alive &= self.main.lower < upper

    def run(self, work: Int, failures: Int = FOREVER, nodes: Int = FOREVER) -> int:
        """Search until the next solution, or until one of the counts reaches its limit."""
        main: Store = self.main
        while self.total_work() < work:
            if self.nodes >= nodes:
                return SPENT
            if self.alive:
                if self.restart_if_due():
                    continue
                x: pointer[Variable] = main.choose(0, main.count)
                if not x:
                    for i in range(main.count):
                        main.variables[i].saved = main.variables[i].values[0]
                    self.cost, self.alive = main.lower, False
                    return FOUND
                frame = self.frames + self.depth
                frame.variable, frame.second, frame.bound = x.index, False, main.lower
                self.split(x, frame)
                self.depth += 1
                self.save(self.depth)
            else:
                while self.depth and self.frames[self.depth - 1].second:
                    self.depth -= 1
                if not self.depth:
                    return EXHAUSTED
                if self.failures >= failures:
                    return SPENT
                frame = self.frames + self.depth - 1
                frame.second = True
                self.restore(self.depth)
            self.nodes += 1
            main.work += 20
            main.restrict(main.variables + frame.variable, frame.low, frame.high, not frame.second)
            self.alive = self.propagate()
            if not self.alive:
                self.failures += 1
                if self.last_conflict and not frame.second:
                    main.conflict = frame.variable
        return PAUSED

    def leftovers(self) -> list[tuple[int, tuple[Decision, ...]]]:
        """The open nodes, each as its lower bound and its path from the start node."""
        path: list[Decision] = []
        found = []
        for k in range(self.depth):
            frame: pointer[Frame] = self.frames + k
            if not frame.second and frame.bound < self.main.upper:
                found.append((frame.bound, (*path, (frame.variable, frame.low, frame.high, False))))
            path.append((frame.variable, frame.low, frame.high, not frame.second))
        if self.alive:
            found.append((self.main.lower, tuple(path)))
        return found

    @cython.cfunc
    def total_work(self) -> Int:
        store: Store
        work: Int = 0
        for store in self.stores:
            work += store.work
        return work

    @cython.cfunc
    def save(self, level: Int) -> cython.int:
        store: Store
        i: Int
        for i, store in enumerate(self.stores):
            self.marks[level * len(self.stores) + i] = store.trail_size
        return 0

    @cython.cfunc
    def restore(self, level: Int) -> cython.int:
        store: Store
        i: Int
        for i, store in enumerate(self.stores):
            store.undo(self.marks[level * len(self.stores) + i])
        return 0

    @cython.cfunc
    def split(self, x: pointer[Variable], frame: pointer[Frame]) -> cython.int:
        return self.main.split(x, address(frame.low), address(frame.high))

    @cython.cfunc
    def propagate(self) -> bint:
        return self.main.propagate()

    @cython.cfunc
    def fail(self) -> bint:
        store: Store
        for store in self.stores:
            store.fail()
        return False

    @cython.cfunc
    def restart_if_due(self) -> bint:
        """Called before each branching. A subclass may restart here, and then returns True."""
        return False
