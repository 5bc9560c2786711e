"""Depth-first search of a crisp problem, with restarts that leave nogoods behind."""

import cython
from cython.cimports.scspl.engine.search.depth_first import DepthFirst, Frame
from cython.cimports.scspl.engine.store import Int, Store, Variable, Word, has, shuffle


@cython.final
@cython.cclass
class Restarts(DepthFirst):
    patience: cython.double  # Failures between two restarts.
    restart_at: Int
    random: Word

    def __init__(self, store: Store, seed: Word) -> None:
        """The store is a `CrispStore`."""
        DepthFirst.__init__(self, store)
        self.last_conflict = False  # Beside restarts it doubles random problems' trees.
        self.random, self.patience, self.restart_at = seed, 100, 100

    def refuted(self) -> list[list[tuple[int, int]]]:
        """A nogood for each first branch on the current path that has been searched in vain."""
        k: Int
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
        """Back to the root, where the store's domains and nogoods describe all that is left to
        search. False if nothing is."""
        store: Store = self.lead
        k: Int
        if self.depth:
            refuted = self.refuted()
            self.restore(1)
            self.depth = 0
            for k in range(store.pair_count + len(store.propagators)):
                store.weights[k] = 1 + 0.9 * store.weights[k]  # Old failures count for less.
            self.patience *= 1.2
            self.restart_at = self.failures + cython.cast(Int, self.patience)
            self.alive = self.propagate() if all(map(store.forbid, refuted)) else self.fail()
        return self.alive

    @cython.cfunc
    def restarted(self) -> cython.bint:
        if not self.depth or self.failures < self.restart_at or self.lead.full:
            return False
        self.rewind()
        return True

    @cython.cfunc
    def split(self, x: cython.pointer[Variable], frame: cython.pointer[Frame]) -> cython.int:
        """The last solution's value, or else any."""
        frame.low = x.saved
        if x.saved < 0 or not has(x, x.saved):
            frame.low = x.values[shuffle(cython.address(self.random)) % cython.cast(Word, x.size)]
        frame.high = frame.low
        return 0
