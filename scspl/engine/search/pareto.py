# cython: infer_types=True
"""Multi-objective branch and bound, for the Pareto front of several sums.

There is one store for each *direction*, a weighted sum of the criteria, and all take the same
branches. The region that the front does not dominate is a list of search zones, each with a limit
in every direction. A zone is reachable if all lower bounds are below its limits. A node fails if no
zone is reachable. Each store's upper bound is its highest limit in a reachable zone.
"""

from collections.abc import Sequence

import cython
from cython import bint, pointer
from cython.cimports.scspl.engine.search.depth_first import DepthFirst, Frame
from cython.cimports.scspl.engine.store import Arena, Int, Store, Variable, has

from scspl.engine import Array


@cython.final
@cython.cclass
class VectorSearch(DepthFirst):
    count: Int
    zones: Arena  # Holds `limits`.
    limits: pointer[Int]  # A row for each zone, a column for each store.
    zone_count: Int
    lowers: pointer[Int]
    uppers: pointer[Int]

    def __init__(self, stores: Sequence[Store]) -> None:
        DepthFirst.__init__(self, *stores)
        self.count = len(stores)
        self.lowers, self.uppers = self.integers(self.count), self.integers(self.count)

    def aim(self, limits: Array) -> None:
        """Set the zones: a solution must be below all the limits in some row."""
        self.zones, self.zone_count = Arena(), len(limits)
        self.limits = self.zones.borrow(limits, self.zone_count * self.count)

    @cython.cfunc
    def split(self, x: pointer[Variable], frame: pointer[Frame]) -> cython.int:
        x.saved = -1  # The next point of the front need not resemble the last.
        return DepthFirst.split(self, x, frame)

    @cython.cfunc
    def propagate(self) -> bint:
        """Propagate all stores to a common fixpoint. Removals pass through the main store."""
        main: Store = self.main
        store: Store
        i: Int
        main.work += self.zone_count
        while True:
            for i, store in enumerate(self.stores):
                if not self._narrow() or not _copy_removals(main, store):
                    return self.fail()
                store.upper = self.uppers[i]
                if not store.propagate() or not _copy_removals(store, main):
                    return self.fail()
            if not main.shrunk.count:
                return self._narrow()

    @cython.cfunc
    def _narrow(self) -> bint:
        """Compute the upper bounds. False if no zone is reachable."""
        store: Store
        i: Int
        for i, store in enumerate(self.stores):
            self.lowers[i], self.uppers[i] = store.lower, 0
        for zone in range(self.zone_count):
            limits: pointer[Int] = self.limits + zone * self.count
            i = 0
            while i < self.count and self.lowers[i] < limits[i]:
                i += 1
            if i == self.count:
                for i in range(self.count):
                    self.uppers[i] = max(self.uppers[i], limits[i])
        return self.uppers[0] > 0


@cython.cfunc
def _copy_removals(source: Store, target: Store) -> bint:
    """The domains of one store contain those of the other, so equal sizes mean equal domains."""
    for i in range(source.count):
        x: pointer[Variable] = source.variables + i
        y: pointer[Variable] = target.variables + i
        if x.size != y.size:
            for k in range(y.size - 1, -1, -1):
                if not has(x, y.values[k]) and not target.remove(y, y.values[k]):
                    return False
    return True
