# cython: infer_types=True
"""Depth-first search of a crisp problem, with geometric restarts and nogood recording from restarts
(Lecoutre, Sais, Tabary and Vidal, 2007). `depth_first.pxd` declares the inherited fields."""

import cython
from cython import address, bint, cast, double, pointer
from cython.cimports.scspl.engine.search.depth_first import DepthFirst, Frame
from cython.cimports.scspl.engine.store import Int, Store, Variable, Word, has, splitmix64


@cython.final
@cython.cclass
class Restarts(DepthFirst):
    interval: double  # Failures between two restarts.
    restart_at: Int
    random: Word

    def __init__(self, store: Store, seed: Word) -> None:
        """The store is a `CrispStore`."""
        DepthFirst.__init__(self, store)
        # With restarts, last-conflict reasoning doubles the nodes on random problems.
        self.last_conflict = False
        self.random, self.interval, self.restart_at = seed, 100, 100

    def refuted(self) -> list[list[tuple[int, int]]]:
        """A nogood for each refuted first branch on the current path."""
        path: list[tuple[int, int]] = []
        found = []
        for k in range(self.depth):
            assignment = (self.frames[k].variable, self.frames[k].low)
            if self.frames[k].second:
                found.append([*path, assignment])
            else:
                path.append(assignment)
        return found

    def rewind(self) -> bool:
        """Restart: return to the root and add the nogoods. False if no solution is left."""
        store: Store = self.main
        if self.depth:
            refuted = self.refuted()
            self.restore(1)
            self.depth = 0
            for k in range(store.pair_count + len(store.propagators)):
                store.weights[k] = 1 + 0.9 * store.weights[k]  # Old failures count for less.
            self.interval *= 1.2
            self.restart_at = self.failures + cast(Int, self.interval)
            self.alive = self.propagate() if all(map(store.forbid, refuted)) else self.fail()
        return self.alive

    @cython.cfunc
    def restart_if_due(self) -> bint:
        """A restart needs room for its nogoods in the store. Returns whether it restarted."""
        if not self.depth or self.failures < self.restart_at or self.main.full:
            return False
        self.rewind()
        return True

    @cython.cfunc
    def split(self, x: pointer[Variable], frame: pointer[Frame]) -> cython.int:
        """Try the last solution's value first, or else a random value."""
        frame.low = x.saved
        if x.saved < 0 or not has(x, x.saved):
            frame.low = x.values[splitmix64(address(self.random)) % cast(Word, x.size)]
        frame.high = frame.low
        return 0
