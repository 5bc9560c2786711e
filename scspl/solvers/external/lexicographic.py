"""Finds the optimum in a total order with a library, by lexicographic optimisation."""

from functools import partial

from scspl.base.resumable import Steps
from scspl.core.goal import Threshold
from scspl.encoding.criteria import components
from scspl.semirings import Level
from scspl.solvers.external.oracle import Oracle
from scspl.solvers.listing import ListingSubproblem
from scspl.solvers.search import Search


def optimise(oracle: Oracle, search: Search, subproblem: ListingSubproblem) -> Steps:
    """Minimise each criterion in turn, and then keep that criterion at its optimum."""
    semiring, scales = search.semiring, oracle.criteria.scales
    last = len(scales) - 1
    # Only the last criterion may be forbidden by itself.
    thresholds = [Threshold(scale.semiring.zero, at == last) for at, scale in enumerate(scales)]
    optima: list[Level] = []

    def bounded(at: int, bound: Level) -> None:
        parts = (*optima, bound, *(scale.bound(0) for scale in scales[at + 1 :]))
        # × makes the tuple a level: forbidden as a whole if an early component is.
        search.tighten(semiring.times(semiring.one, parts) if last else parts[0])

    for at, scale in enumerate(scales):
        level, ties = search.threshold
        to_beat = components(semiring, level)
        if list(to_beat[:at]) == optima and to_beat[at] != scale.semiring.zero:
            thresholds[at] = Threshold(to_beat[at], ties or at < last)
        if scale.exact and scale.top == scale.ceiling(thresholds[at]) == 1 and at < last - 1:
            optima.append(scale.bound(0))  # Only one value is allowed, and a later call checks it.
            continue
        report = partial(bounded, at)
        found = yield from oracle.minimise(search, at, thresholds, report, subproblem)
        if found is None:
            return True
        bounded(at, found.levels[at])
        thresholds[at] = Threshold(found.levels[at], ties=True)
        optima.append(found.levels[at])
        yield
    return True
