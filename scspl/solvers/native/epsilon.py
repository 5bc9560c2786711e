"""The ε-constraint method on the compiled engine, for several criteria of which one is max-min.

A limit on a max-min criterion only forbids tuples. So the engine limits that criterion, and then
solves an ordinary problem over the other criteria.
"""

from collections.abc import Mapping

from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal, Threshold
from scspl.encoding.criteria import Point, criterion
from scspl.encoding.ranks import RankScale
from scspl.semirings import BOOLEAN, Form, Level, Lex, Product, Semiring, components_of
from scspl.solvers.epsilon import EpsilonConstraint
from scspl.solvers.search import Method, Search


def limited_criterion(semiring: Semiring) -> int | None:
    """The index of the last max-min criterion. In a `lex`, it must be the last of all criteria."""
    indices = range(len(semiring.factors))
    candidates = reversed(indices) if semiring.form is Form.PARETO else indices[-1:]
    return next((at for at in candidates if semiring.factors[at].form is Form.MAX_MIN), None)


def without_criteria(problem: Problem, limits: Mapping[int, Threshold]) -> Problem:
    """The problem over the criteria that have no limit. Tuples that fail a limit are forbidden."""
    factors = problem.semiring.factors
    kept = [at for at in range(len(factors)) if at not in limits]
    semiring = factors[kept[0]] if kept else BOOLEAN
    if len(kept) > 1:
        combine = Product if problem.semiring.form is Form.PARETO else Lex
        semiring = combine(*(factors[at] for at in kept))

    def reduced(level: Level) -> Level:
        parts = components_of(level)
        if not all(limit.is_passed_by(parts[at], factors[at]) for at, limit in limits.items()):
            return semiring.zero
        return semiring.coerce(_select(level, kept))

    return problem.relabelled(semiring, reduced)


def _select(level: Level, kept: list[int]) -> Level:
    parts = tuple(components_of(level)[at] for at in kept)
    return parts if len(parts) > 1 else parts[0] if parts else True


def enumerate_front_level(search: Search, level: Level, solve: Method) -> Steps:
    """Offer every assignment that has this level of the complete front. `solve` lists all optima.

    No assignment is better than the level, so it is enough to ask for assignments that reach it.
    """
    limits, kept = {}, []
    parts = zip(search.semiring.factors, components_of(level), strict=True)
    for at, (factor, part) in enumerate(parts):
        if factor.form is Form.MAX_MIN or part == factor.zero:
            limits[at] = Threshold(part, ties=True)
        else:
            kept.append(at)

    def relay(child: Search) -> None:
        if child.latest:
            search.offer(child.latest[0], level)

    cutoff = Threshold(_select(level, kept), ties=True)
    child = search.child(without_criteria(search.problem, limits), Goal(all=True), cutoff, relay)
    child.listener = None
    return child.attempt(solve)


class EngineEpsilon(EpsilonConstraint):
    """Only one criterion is limited, so there is a single box, and each call lowers its limit."""

    def __init__(self, search: Search, limited: int, solve: Method) -> None:
        scale = RankScale(criterion(search.problem, limited))
        super().__init__(search, [scale], (scale.top + 1,))
        self.limited, self.solve = limited, solve
        self._lex_optimum: Threshold | None = None
        """In a `lex`, the optimum of the earlier criteria, which later calls must keep."""

    def search_box(self, box: Point, seconds: float) -> Steps:
        search, at, scale = self.search, self.limited, self.scales[0]
        problem = without_criteria(search.problem, {at: self.thresholds(box)[0]})
        child = search.child(problem, cutoff=self._lex_optimum, relay=search.rescore)
        if self._lex_optimum:
            child.bound = self._lex_optimum.level
        if not (yield from child.attempt(self.solve)):
            return False
        is_lex = search.semiring.form is Form.LEXICOGRAPHIC
        if child.best is None:
            self.region.drop(box)
            # A product also allows the assignments that are forbidden in all the other criteria.
            alone = search.child(scale.problem, relay=search.rescore)
            return is_lex or (yield from alone.attempt(self.solve))
        if is_lex and self._lex_optimum is None:
            self._lex_optimum = Threshold(child.best, ties=True)
            earlier = components_of(child.best) if at > 1 else [child.best]
            search.tighten((*earlier, scale.semiring.one))
        # These solutions stay optimal until the limit rules out the worst of them.
        levels = (scale.problem.level(entry.key) for entry in child.archive.entries())
        self.region.exclude([scale.ceiling(Threshold(scale.semiring.product(levels), ties=False))])
        return True

    def enumerate_level(self, search: Search, level: Level) -> Steps:
        return enumerate_front_level(search, level, self.solve)
