"""Large-neighbourhood search (LNS; Shaw, 1998) on a cost network."""

import random
from collections.abc import Sequence

from scspl.core.graph import neighbourhoods
from scspl.engine import EXHAUSTED, FOREVER
from scspl.solvers.native.network import CostNetwork
from scspl.solvers.native.slices import Dive, Incumbent
from scspl.solvers.native.sums.hbfs import Path
from scspl.solvers.search import Search


class NeighbourhoodChooser:
    """Picks the variables to free: more while repairs finish, and otherwise fewer."""

    def __init__(self, network: CostNetwork, search: Search) -> None:
        self.count, self.random = len(network.sizes), random.Random(search.seed)
        self.neighbours = [sorted(around) for around in neighbourhoods(self.count, network.tables)]
        self.groups: list[list[Sequence[int]]] = [[] for _ in network.sizes]
        for function in network.globals:
            for at in function.scope:
                self.groups[at].append(function.scope)
        self.size = float(min(self.count, search.tuning.first_neighbourhood))

    def adapt(self, finished: bool) -> None:
        self.size = min(self.count, max(3, self.size * (1.02 if finished else 0.92)))

    def choose(self, size: int = 0) -> set[int]:
        """A random connected set of variables, which favours those with many neighbours."""
        rng, count = self.random, self.count
        free: set[int] = set()
        border: list[int] = []
        while len(free) < (size or round(self.size)):
            if border:
                at = rng.randrange(len(border))
                variable, border[at] = border[at], border[-1]
                border.pop()
            else:
                variable = rng.randrange(count)
            if variable not in free:
                free.add(variable)
                border += self.neighbours[variable]
                for scope in self.groups[variable][:20]:
                    border += rng.sample(scope, min(len(scope), 5))
        return free


class LNS:
    """Frees a connected part of the `current` solution, and repairs it by depth-first search.

    `current` may be worse than the best solution, which the shared `incumbent` holds. So this
    object gives the depth-first search a separate `upper` bound and `found` method."""

    def __init__(self, network: CostNetwork, dive: Dive, incumbent: Incumbent) -> None:
        self.network, self.store, self.dive, self.incumbent = network, dive.store, dive, incumbent
        self.chooser = NeighbourhoodChooser(network, incumbent.search)
        self.current: list[int] = []
        self.total = self._best_total = FOREVER  # Of `current`, and of the best solution last seen.
        self.search, self.best, self.upper = incumbent.search, None, FOREVER
        self._idle = self._perturbations = 0  # `_idle` counts repairs since `total` last fell.

    def found(self, values: list[int], total: int) -> None:
        if total < self.total:
            self._idle = 0
        self.current, self.total, self.upper = values, total, total
        if total < self.incumbent.upper:
            self.incumbent.found(values, total)
            self._best_total = total

    def run(self, work: int) -> bool:
        """True if a neighbourhood was the whole problem, and was searched to the end."""
        store, incumbent = self.store, self.incumbent
        count, end = len(self.network.sizes), store.work + work
        while store.work < end and incumbent.best is not None and not self.search.settled:
            if incumbent.upper < self._best_total:
                self.current = incumbent.best
                self.total = self._best_total = incumbent.upper
            self._idle += 1
            if self._idle > (15 + count // 2 if self._perturbations else 20 + count):
                self._fuse()
                self._perturb()
            free = self.chooser.choose()
            self.search.counts["neighbourhoods"] += 1
            # An equal total is accepted, so the dive must not prefer the current values.
            self.upper = store.upper = self.total + 1
            store.prefer([-1] * count)
            self.dive.start(_fixing(self.current, free))
            store.work += 5000 + 50 * count  # For the time that these lines take in Python.
            done = self.dive.descend(self, 60 + min(self._idle, 400)) == EXHAUSTED
            if done and len(free) == count and self.total <= incumbent.upper:
                return True
            self.chooser.adapt(done)
        store.prefer(incumbent.best or [-1] * count)
        return False

    def _fuse(self) -> None:
        """A fusion move: each variable takes its value from the current solution or from the best.
        A worse solution is often better in some of its parts."""
        best = self.incumbent.best
        assert best is not None
        path = []
        for at, pair in enumerate(zip(self.current, best, strict=True)):
            low, high = sorted(pair)
            # Keep the values from `low` to `high`, and then drop those strictly between them.
            path += [(at, low, high, True), (at, low + 1, high - 1, False)]
        self.upper = self.store.upper = self.incumbent.upper
        self.store.prefer(best)
        self.dive.start(path)
        self.dive.descend(self, 1000)

    def _perturb(self) -> None:
        """Escape from a local optimum: give random values to a part of the best solution. The size
        of that part is anywhere from one neighbourhood to all variables."""
        store, best, chooser = self.store, self.incumbent.best, self.chooser
        assert best is not None and self.network.top is not None
        self._perturbations, self._idle = self._perturbations + 1, 0
        share = chooser.random.random()
        free = chooser.choose(round(chooser.size ** (1 - share) * len(best) ** share))
        self.current, self.total = best, self._best_total
        self.upper = store.upper = self.network.top
        store.prefer([chooser.random.randrange(size) for size in self.network.sizes])
        self.dive.start(_fixing(best, free))
        self.dive.descend(self, 30)
        chooser.size = min(chooser.size, self.search.tuning.first_neighbourhood)


def _fixing(values: Sequence[int], free: set[int]) -> Path:
    return tuple((at, value, value, True) for at, value in enumerate(values) if at not in free)
