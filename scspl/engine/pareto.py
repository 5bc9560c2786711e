"""Branch and bound with vector bounds, for the Pareto front of several sums.

One network for each direction, a weighted sum of the criteria, is searched in step. What the
front does not cover yet is a list of zones, each with a limit in every direction. A node lives
while some zone lies beyond all its bounds; the farthest such limit is each network's upper bound.
"""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.network import Network
from cython.cimports.scspl.engine.store import EXHAUSTED, FOUND, PAUSED, Arena, Int, Variable, has

from scspl.engine import Array

Frame = cython.struct(variable=Int, low=Int, high=Int, second=cython.bint)


@cython.final
@cython.cclass
class VectorSearch(Arena):
    nets: list[Network]
    count: Int
    zones: Arena  # Holds `limits`.
    limits: cython.pointer[Int]  # A row for each zone, a column for each network.
    zone_count: Int
    lowers: cython.pointer[Int]
    uppers: cython.pointer[Int]
    frames: cython.pointer[Frame]
    marks: cython.pointer[Int]  # For each frame, the size of each network's trail.
    depth: Int
    alive: cython.bint
    started: cython.bint
    roots: list[int]  # The size of each network's trail outside the search.
    nodes = cython.declare(Int, visibility="readonly")

    def __init__(self, nets: Sequence[Network]) -> None:
        """The networks are settled. The first one chooses the branches, and holds the solutions."""
        lead: Network = nets[0]
        i: Int
        values: Int = 1
        for i in range(lead.count):
            values += lead.variables[i].width
        self.nets, self.count = list(nets), len(nets)
        self.lowers, self.uppers = self.integers(self.count), self.integers(self.count)
        self.frames = cython.cast(
            cython.pointer[Frame], self.allocate(values, cython.sizeof(Frame))
        )
        self.marks = self.integers(values * self.count)
        self.roots = [cython.cast(Network, net).trail_size for net in nets]

    def start(self, fixed: Sequence[tuple[int, int]]) -> None:
        """Begin again, with these variables at these values."""
        lead: Network = self.nets[0]
        net: Network
        variable: Int
        for net, root in zip(self.nets, self.roots, strict=True):
            net.undo(root)
        self.depth, self.started, self.alive = 0, False, True
        for variable, value in fixed:
            self.alive = self.alive and lead.restrict(lead.variables + variable, value, value, True)

    def aim(self, limits: Array) -> None:
        """From here on, a solution must stay below all the limits of some row."""
        self.zones, self.zone_count = Arena(), len(limits)
        self.limits = self.zones.borrow(limits, self.zone_count * self.count)

    def run(self, nodes: Int, work: Int) -> int:
        """Search until a solution, a count of nodes, or so much more work in the first network."""
        lead: Network = self.nets[0]
        net: Network
        frame: cython.pointer[Frame]
        i: Int
        work += lead.work
        if not self.started:
            self.started, self.alive = True, self._propagate() if self.alive else self._fail()
        while lead.work < work and self.nodes < nodes:
            if self.alive:
                x: cython.pointer[Variable] = lead.choose(0, lead.count)
                if not x:
                    for i in range(lead.count):
                        lead.variables[i].saved = lead.variables[i].values[0]
                    self.alive = False
                    return FOUND
                frame = self.frames + self.depth
                frame.variable, frame.second, x.saved = x.index, False, -1
                lead.split(x, cython.address(frame.low), cython.address(frame.high))
                for i, net in enumerate(self.nets):
                    self.marks[self.depth * self.count + i] = net.trail_size
                self.depth += 1
            else:
                while self.depth and self.frames[self.depth - 1].second:
                    self.depth -= 1
                if not self.depth:
                    return EXHAUSTED
                frame = self.frames + self.depth - 1
                frame.second = True
                for i, net in enumerate(self.nets):
                    net.undo(self.marks[(self.depth - 1) * self.count + i])
            self.nodes += 1
            lead.work += 20 + self.zone_count
            lead.restrict(lead.variables + frame.variable, frame.low, frame.high, not frame.second)
            self.alive = self._propagate()
            if not self.alive and not frame.second:
                lead.conflict = frame.variable
        return PAUSED

    @cython.cfunc
    def _propagate(self) -> cython.bint:
        """Each network in turn, with the first passing removals on, until nothing changes."""
        lead: Network = self.nets[0]
        net: Network
        i: Int
        while True:
            for i, net in enumerate(self.nets):
                if not self._narrow() or not _copy_removals(lead, net):
                    return self._fail()
                net.upper = self.uppers[i]
                if not net.propagate() or not _copy_removals(net, lead):
                    return self._fail()
            if not lead.shrunk.count:
                return self._narrow()

    @cython.cfunc
    def _fail(self) -> cython.bint:
        net: Network
        for net in self.nets:
            net.fail()
        return False

    @cython.cfunc
    def _narrow(self) -> cython.bint:
        """Work out the upper bounds; False if no zone is within reach."""
        net: Network
        zone: Int
        i: Int
        for i, net in enumerate(self.nets):
            self.lowers[i], self.uppers[i] = net.lower, 0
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
def _copy_removals(source: Network, target: Network) -> cython.bint:
    """One network's domains hold the other's, so equal sizes mean equal domains."""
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
