"""Depth-first branch and bound below one node, which can be paused or broken off."""

from collections.abc import Sequence

import cython
from cython.cimports.scspl.engine.network import Network
from cython.cimports.scspl.engine.store import EXHAUSTED, FOUND, PAUSED, SPENT, Arena, Int, Variable

# One branching: first the values from low to high, then the others.
Frame = cython.struct(variable=Int, low=Int, high=Int, second=cython.bint, mark=Int, bound=Int)

Decision = tuple[int, int, int, bool]
"""A variable, an interval of its values, and whether those are kept or dropped."""


@cython.final
@cython.cclass
class Dive(Arena):
    net: Network
    frames: cython.pointer[Frame]
    depth: Int
    root: Int  # The trail's size outside any dive.
    alive: cython.bint  # The node that the frames lead to is propagated and still open.
    nodes = cython.declare(Int, visibility="readonly")
    failures = cython.declare(Int, visibility="readonly")
    cost = cython.declare(Int, visibility="readonly")  # Of the last solution.

    def __init__(self, net: Network) -> None:
        """The network is settled."""
        i: Int
        values: Int = 1
        for i in range(net.count):
            values += net.variables[i].width
        self.net, self.root = net, net.trail_size
        self.frames = cython.cast(
            cython.pointer[Frame], self.allocate(values, cython.sizeof(Frame))
        )

    def start(self, path: Sequence[Decision]) -> None:
        net: Network = self.net
        variable: Int
        self.leave()
        self.alive = True
        for variable, low, high, keep in path:
            self.alive = self.alive and net.restrict(net.variables + variable, low, high, keep)
        net.culprit = -1
        self.alive = net.propagate() if self.alive else net.fail()

    def leave(self) -> None:
        """Put the network back as it was."""
        self.net.undo(self.root)
        self.depth, self.alive = 0, False

    def run(self, failures: Int, work: Int) -> int:
        """Search until a solution, or until the counts of failures or work reach these."""
        net: Network = self.net
        frame: cython.pointer[Frame]
        i: Int
        while net.work < work:
            if self.alive:
                x: cython.pointer[Variable] = net.choose(0, net.count)
                if not x:
                    for i in range(net.count):
                        net.variables[i].saved = net.variables[i].values[0]
                    self.cost, self.alive = net.lower, False
                    return FOUND
                frame = self.frames + self.depth
                frame.variable, frame.second = x.index, False
                frame.mark, frame.bound = net.trail_size, net.lower
                net.split(x, cython.address(frame.low), cython.address(frame.high))
                self.depth += 1
            else:
                while self.depth and self.frames[self.depth - 1].second:
                    self.depth -= 1
                if not self.depth:
                    return EXHAUSTED
                if self.failures >= failures:
                    return SPENT
                frame = self.frames + self.depth - 1
                frame.second = True
                net.undo(frame.mark)
            self.nodes += 1
            net.work += 20
            net.restrict(net.variables + frame.variable, frame.low, frame.high, not frame.second)
            self.alive = net.propagate()
            if not self.alive:
                self.failures += 1
                if not frame.second:
                    net.conflict = frame.variable
        return PAUSED

    def leftovers(self) -> list[tuple[int, tuple[Decision, ...]]]:
        """The nodes still to be searched: each one's bound, and its path from the dive's start."""
        k: Int
        path: list[Decision] = []
        found = []
        for k in range(self.depth):
            frame: cython.pointer[Frame] = self.frames + k
            if not frame.second and frame.bound < self.net.upper:
                found.append((frame.bound, (*path, (frame.variable, frame.low, frame.high, False))))
            path.append((frame.variable, frame.low, frame.high, not frame.second))
        if self.alive:
            found.append((self.net.lower, tuple(path)))
        return found
