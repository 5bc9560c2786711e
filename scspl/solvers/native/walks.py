"""The engine's local search on a flat problem."""

from scspl.core import AllDifferent, Linear
from scspl.engine import FORBIDDEN, FOUND, PAUSED, terms
from scspl.engine.genet import Genet
from scspl.solvers.native.flat import Flat, Wide, identity, whole
from scspl.solvers.native.strategies import FOREVER, SLICE, TICKS, Incumbent


class Walk:
    """Sinking and E-GENET as a strategy for sums, where the total is one more constraint."""

    def __init__(self, flat: Flat, incumbent: Incumbent) -> None:
        self.incumbent, self.engine = incumbent, genet(flat, incumbent.search.seed)
        self.steps = FOREVER
        """The engine's count of steps at which to stop."""
        self.lowest = max((int(costs.min()) for costs in flat.unary), default=0)
        """Sinking this cost or a lower one makes node consistency empty a domain."""
        arrays = [*flat.unary, *flat.tables.values(), *(wide.costs for wide in flat.wide)]
        distinct = {identity(array): array for array in arrays}.values()
        self.hard = max(1, *(int(a.max(initial=0, where=a < FORBIDDEN)) for a in distinct))
        self.sunk = FOREVER

    def run(self, work: int) -> bool:
        engine, incumbent = self.engine, self.incumbent
        status, end = PAUSED, engine.work + work
        while incumbent.upper > self.lowest:
            if status not in (FOUND, PAUSED) or engine.work >= end:
                return False
            if incumbent.upper <= self.sunk // 2:  # Sinking anew forgets the penalties.
                self.sunk = incumbent.upper
                engine.sink(self.sunk, min(self.hard, self.sunk))
            before = engine.steps
            status = engine.run(incumbent.upper, self.steps, min(end, engine.work + SLICE))
            incumbent.search.counts["steps"] += engine.steps - before
            if status == FOUND:
                total, values = engine.solution()
                incumbent.found(values, total)
            incumbent.search.check(TICKS)
        return True


def genet(flat: Flat, seed: int) -> Genet:
    others = [
        terms.Dense(scope, whole(array)) for scope, array in flat.tables.items() if len(scope) > 2
    ]
    others += [_term(flat, wide) for wide in flat.wide]
    return Genet(
        list(map(whole, flat.unary)), *flat.binary(), others, flat.top is not None, seed % 2**64
    )


def _term(flat: Flat, wide: Wide) -> terms.Term:
    constraint, scope, costs = wide.constraint, wide.scope, whole(wide.costs)
    if isinstance(constraint, Linear):
        return terms.Sum(
            scope, list(map(whole, constraint.weights)), whole(constraint.steps), costs
        )
    if isinstance(constraint, AllDifferent):
        keys, pairs = list(map(whole, constraint.keys)), constraint.measure == "pairs"
        return terms.Clashes(scope, keys, constraint.key_count, costs, pairs)
    widths = [flat.sizes[at] for at in scope]
    return terms.Sparse(
        scope, widths, whole(constraint.rows), costs[constraint.row_codes], costs[0]
    )
