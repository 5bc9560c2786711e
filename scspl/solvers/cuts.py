"""The `cuts` solver: a max-min problem as a series of crisp problems.

The *cut* at a level is the crisp problem that allows the tuples that are strictly better than that
level. Each cut that is solved or refuted narrows the interval that holds the optimum. This is the
iterated abstraction of Bistarelli, Codognet and Rossi, "Abstracting soft constraints", 2002.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from scspl import engine
from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, is_finite, tidy
from scspl.base.resumable import Resumable, Steps
from scspl.core import Assignment, Problem, events
from scspl.core.goal import Goal
from scspl.core.options import Option, OptionValues
from scspl.core.palette import palettes_of
from scspl.semirings import BOOLEAN, Form, Level, MaxMin, finite_of
from scspl.solvers.interface import Capabilities, Parallelism, ResumableSolver, Solver
from scspl.solvers.listing import by_restriction, list_solutions
from scspl.solvers.lowered import run_lowered
from scspl.solvers.native.network import can_build_network, wants_engine
from scspl.solvers.reference.branch_and_bound import BranchAndBound
from scspl.solvers.reference.orders import BRANCHING
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search
from scspl.transform import Takes

Crisp: TypeAlias = Callable[[Level], Resumable[Assignment | None]]
"""Finds an assignment strictly better than a level, or proves that there is none."""


class Cuts(ResumableSolver):
    name = "cuts"
    summary = "solves a max-min problem as a series of crisp problems (cuts)"
    capabilities = Capabilities(partial_orders=False, divisible=True, semirings="max-min")
    options = {  # noqa: RUF012
        "at": Option(
            ("middle", "best"),
            "cut in the middle between the bounds (the default), or at the best level so far",
        ),
        "start": Option("level", "the level of the first cut"),
        "precision": Option("positive", "stop when the bounds differ by at most this number"),
        "bins": Option("count", "solve an abstraction with this many levels at each step", least=2),
        "crisp": Option(
            ("engine", "plain"), "the solver for each cut (default: the engine, for large problems)"
        ),
        "until": Option(
            ("proof", "failure"),
            "stop when the optimum is proved (the default), or only when a cut has no solution",
        ),
        **BRANCHING,
    }

    def wants_standard_form(self, problem: Problem, options: OptionValues) -> bool:
        return problem.semiring.form is not Form.MAX_MIN

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        if problem.semiring.form is Form.MAX_MIN:
            return None
        return f"needs a total order in which × is idempotent, unlike `{problem.semiring.name}`"

    def steps(self, search: Search, options: OptionValues) -> Steps:
        if "precision" in options and search.goal.listing:
            message = "`cuts` cannot list solutions if the option `precision` is given"
            raise ScsplError("refused", message, "remove `precision`")
        if "precision" in options and "until" in options:
            message = "the options `precision` and `until` both say when to stop"
            raise ScsplError("bad-option", message, "remove one of the two options")
        if options.keys() & BRANCHING.keys():
            if options.get("crisp") == "engine":
                message = "the engine does not support the options `order` and `values`"
                raise ScsplError("bad-option", message, "write `crisp = plain`")
            options = {**options, "crisp": "plain"}
        optimiser = by_restriction(lambda part: _Interval(part, options).narrow())
        compiled = wants_engine(options.get("crisp"), search.problem, search.tuning)
        takes = Takes.STRUCTURES if compiled and engine.available() else Takes.ANYTHING
        return run_lowered(search, takes, lambda search: list_solutions(search, optimiser))

    def parallelism(self, search: Search, options: OptionValues) -> Parallelism:
        return Parallelism.INTERNAL if "precision" in options else Parallelism.REGIONS


class _Interval:
    """The optimum is at most `high`, and no solution better than `low` has been found yet."""

    def __init__(self, search: Search, options: OptionValues) -> None:
        self.search, self.semiring, self.options = search, search.semiring, options
        palettes = palettes_of(search.problem.constraints)
        self.has_formulas = any(c.levels is None for c in search.problem.constraints)
        """Formulas may give levels that are not among `levels`, which are sorted worst first."""
        used = {self.semiring.zero, self.semiring.one}.union(*palettes)
        self.levels = sorted(used, key=self.semiring.sort_key, reverse=True)
        self.low, ties = search.threshold
        # A cut is strict. To accept ties with the threshold, `low` must be the level below it.
        if ties and self.has_formulas:
            self.low = self.semiring.zero
        elif ties:
            self.low = self.levels[max(0, self._count_below(self.low, strictly=True) - 1)]
        self.high = search.bound
        self.crisp = _crisp_solver(search, options)

    def _count_below(self, level: Level, strictly: bool = False) -> int:
        """How many of the problem's levels are worse than this, or equal unless `strictly`."""
        leq, better = self.semiring.leq, self.semiring.better
        is_beyond = partial(leq, level) if strictly else lambda other: better(other, level)
        return bisect_left(self.levels, True, key=is_beyond)

    def narrow(self) -> Steps:
        """Solve cuts until `low` and `high` meet. The options choose the level of each cut."""
        search, semiring, options = self.search, self.semiring, self.options
        search.announce("cuts")
        if "precision" in options:
            return (yield from self._to_precision(options["precision"]))
        first, failed = options.get("start"), None
        search.ignores_bound = options.get("until") == "failure"
        while semiring.better(high := self.high, low := self.low):
            inside = self.levels[self._count_below(low) : self._count_below(high, strictly=True)]
            candidates = [low, *inside]
            if first is not None and semiring.leq(low, first) and semiring.better(high, first):
                points = [first]
            elif bins := options.get("bins"):
                spaced = (candidates[len(candidates) * k // bins] for k in range(1, bins))
                points = list(dict.fromkeys(spaced))
            elif options.get("at") == "best" and search.best is not None:
                points = [low]
            else:
                points = [candidates[len(candidates) // 2]]
            (_, failed), first = (yield from self._cut(points)), None
        if search.ignores_bound and failed is None:
            yield from self._cut([self.low], "no cut has failed yet")
        return True

    def _cut(
        self, points: Sequence[Level], motive: str = ""
    ) -> Resumable[tuple[Level | None, Level | None]]:
        """Solve the cuts at the ascending `points`. Returns the best point that some assignment
        beats, and the first that none beats. `motive` tells a trace why cuts follow a proof."""
        search, semiring = self.search, self.semiring
        search.counts["cuts"] += 1
        if search.listener and motive and self.low == self.high:
            search.listener(events.Continued(motive))
        values = yield from self.crisp(points[0]) if len(points) == 1 else self._binned(points)
        reached = None if values is None else search.problem.level(values)
        beaten = 0 if reached is None else sum(semiring.better(reached, point) for point in points)
        failed = points[beaten] if beaten < len(points) else None
        if reached is not None:
            self.low = semiring.plus(self.low, reached)
        if failed is not None and semiring.leq(failed, self.high):
            self.high = failed if self.has_formulas else self.levels[self._count_below(failed) - 1]
        if search.listener:
            search.listener(events.Cut(points[max(0, beaten - 1)], reached, self.low, self.high))
        if values is not None:
            search.offer(values, reached)
        search.tighten(self.high)
        yield
        return points[beaten - 1] if beaten else None, failed

    def _binned(self, points: Sequence[Level]) -> Resumable[Assignment | None]:
        """Solve several cuts at once, in a problem whose levels count the points beaten."""
        better = self.semiring.better
        abstract = self.search.problem.relabelled(
            MaxMin(0, len(points), integer=True),
            lambda level: sum(better(level, point) for point in points),
        )
        solver = BranchAndBound() if self.options.get("crisp") == "plain" else find_solver("auto")
        return _solution(self.search, abstract, solver, self.options)

    def _to_precision(self, precision: Finite) -> Steps:
        """Bisect the numeric interval as the paper's algorithms A1 and A2 do, even where a cut
        separates none of the problem's levels."""
        search, semiring, options = self.search, self.semiring, self.options
        finite = [level for level in self.levels if is_finite(level)]
        if any(isinstance(level, bool | str | tuple) for level in self.levels) or not finite:
            message = "the option `precision` needs levels that are finite numbers"
            raise ScsplError("refused", message, "remove `precision`")
        search.ignores_bound, floor = True, self.low
        low: Finite = floor if is_finite(floor) else finite[0]
        high: Finite = finite[-1]
        at_best, first = options.get("at") == "best", options.get("start")
        if high != semiring.one and semiring.better(self.high, high):
            yield from self._cut([high])  # Only an infinite level lies beyond.
        while max(high - low, low - high) > precision and not (
            at_best and self.low == self.high and search.best is not None
        ):
            bins = options.get("bins", 2)
            points = [tidy(low + Fraction(high - low) * k / bins) for k in range(1, bins)]
            if is_finite(first):
                points, first = [first], None
            elif at_best and search.best is not None:
                points = [finite_of(search.best)]
            span = f"{semiring.brief(low)} to {semiring.brief(high)}"
            beaten, failed = yield from self._cut(points, f"{span} is wider than the precision")
            low = low if beaten is None else finite_of(self.low if at_best else beaten)
            high = high if failed is None else finite_of(failed)
            if not is_finite(low):
                break
        if search.best is None and semiring.better(self.high, floor):
            yield from self._cut([floor])  # Is there any solution at all?
        return not semiring.better(self.high, self.low)


def _solution(
    search: Search, problem: Problem, solver: Solver, options: OptionValues
) -> Resumable[Assignment | None]:
    child = search.child(problem)
    child.listener, child.facts, child.tuning = None, {}, search.tuning._replace(cpsat=False)
    orders = {name: options[name] for name in BRANCHING if name in options}
    yield from child.attempt(partial(solver.steps, options=orders))
    return child.latest[0] if child.latest else None


def _crisp_solver(search: Search, options: OptionValues) -> Crisp:
    problem, better, wanted = search.problem, search.semiring.better, options.get("crisp")

    def plain(cut: Level) -> Resumable[Assignment | None]:
        crisp = problem.relabelled(BOOLEAN, lambda level: better(level, cut))
        return _solution(search, crisp, BranchAndBound(), options)

    if wants_engine(wanted, problem, search.tuning):
        if engine.available() and can_build_network(problem):
            from scspl.solvers.native.maxmin.cuts import CrispCuts

            return CrispCuts(search).above
        if wanted:
            message = "the compiled engine is not built, or does not support this model"
            raise ScsplError("refused", message, "write `crisp = plain`")
    return plain
