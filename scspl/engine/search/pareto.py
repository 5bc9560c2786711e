"""Branch and bound with vector bounds, for the Pareto front of several sums.

One store for each direction, a weighted sum of the criteria, is searched in step. What the
front does not cover yet is a list of zones, each with a limit in every direction. A node lives
while some zone lies beyond all its bounds; the farthest such limit is each store's upper bound.
"""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.search.depth_first import DepthFirst, Frame
from cython.cimports.scspl.engine.store import Arena, Int, Store, Variable, has

from scspl.engine import Array


@cython.final
@cython.cclass
class VectorSearch(DepthFirst):
    count: Int
    zones: Arena  # Holds `limits`.
    limits: cython.pointer[Int]  # A row for each zone, a column for each store.
    zone_count: Int
    lowers: cython.pointer[Int]
    uppers: cython.pointer[Int]

    def __init__(self, stores: Sequence[Store]) -> None:
        DepthFirst.__init__(self, *stores)
        self.count = len(stores)
        self.lowers, self.uppers = self.integers(self.count), self.integers(self.count)

    def aim(self, limits: Array) -> None:
        """From here on, a solution must stay below all the limits of some row."""
        self.zones, self.zone_count = Arena(), len(limits)
        self.limits = self.zones.borrow(limits, self.zone_count * self.count)

    @cython.cfunc
    def split(self, x: cython.pointer[Variable], frame: cython.pointer[Frame]) -> cython.int:
        x.saved = -1  # The next point of the front need not resemble the last.
        return DepthFirst.split(self, x, frame)

    @cython.cfunc
    def propagate(self) -> cython.bint:
        """Each store in turn, with the first passing removals on, until nothing changes."""
        lead: Store = self.lead
        store: Store
        i: Int
        lead.work += self.zone_count
        while True:
            for i, store in enumerate(self.stores):
                if not self._narrow() or not _copy_removals(lead, store):
                    return self.fail()
                store.upper = self.uppers[i]
                if not store.propagate() or not _copy_removals(store, lead):
                    return self.fail()
            if not lead.shrunk.count:
                return self._narrow()

    @cython.cfunc
    def _narrow(self) -> cython.bint:
        """Work out the upper bounds; False if no zone is within reach."""
        store: Store
        zone: Int
        i: Int
        for i, store in enumerate(self.stores):
            self.lowers[i], self.uppers[i] = store.lower, 0
        for zone in range(self.zone_count):
            limits: cython.pointer[Int] = self.limits + zone * self.count
            i = 0
            while i < self.count and self.lowers[i] < limits[i]:
                i += 1
            if i == self.count:
                for i in range(self.count):
                    self.uppers[i] = max(self.uppers[i], limits[i])
        return self.uppers[0] > 0


@cython.cfunc
def _copy_removals(source: Store, target: Store) -> cython.bint:
    """One store's domains hold the other's, so equal sizes mean equal domains."""
    i: Int
    k: Int
    for i in range(source.count):
        x: cython.pointer[Variable] = source.variables + i
        y: cython.pointer[Variable] = target.variables + i
        if x.size != y.size:
            for k in range(y.size - 1, -1, -1):
                if not has(x, y.values[k]) and not target.remove(y, y.values[k]):
                    return False
    return True
