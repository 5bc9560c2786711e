"""Solves `leximin` by minimising how many outcomes have each level, worst level first.

An *outcome* gives one element of the sorted list that is a `leximin` level. A *stage* is one
weighted problem. With few levels, suitable weights make one stage enough. Otherwise two kinds
of stage alternate, and a hard constraint then keeps each stage at its optimum. The first kind finds
the next level that cannot be avoided, by minimising the sum of the k worst outcomes. That sum is
the minimum over t of k·t + Σ max(0, outcome - t), which is linear (Ogryczak and Tamir, 2003). The
second kind minimises how many outcomes have that level.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Finite, is_finite
from scspl.base.resumable import Resumable, Steps, until
from scspl.core import Assignment, Constraint, Problem, Variable
from scspl.core.expressions.terms import NOWHERE, Operand
from scspl.core.goal import Goal
from scspl.core.options import OptionValues
from scspl.encoding.criteria import components
from scspl.encoding.leximin import LeximinScale
from scspl.semirings import WEIGHTED, Level, components_of
from scspl.semirings.leximin import Leximin
from scspl.solvers.archive import Archive
from scspl.solvers.interface import ResumableSolver, Solver
from scspl.solvers.leximin.plan import StagePlan, Weigh, analysed
from scspl.solvers.listing import by_restriction, list_solutions
from scspl.solvers.search import Method, Search

Prepare = Callable[[Problem, Goal], Problem]


@dataclass
class _Progress:
    """What the stages have proved. It is kept, as `auto` may stop them and start them again."""

    held: list[Constraint]
    """Hard constraints that every optimal assignment meets."""
    best: Assignment | None = None
    """The best assignment so far. It meets the `held` constraints."""
    settled: list[Level] = field(default_factory=list)
    """The optimal levels of the criteria that are done."""
    done: Sequence[Level] = ()
    """For the next criterion, the worst outcomes, as far as their counts are proved optimal."""


_PROGRESS: WeakKeyDictionary[Archive, _Progress] = WeakKeyDictionary()


class Stages:
    def __init__(self, search: Search, plan: StagePlan, prepare: Prepare, solve: Method) -> None:
        self.search, self.plan, self.prepare, self.solve_stage = search, plan, prepare, solve
        self.progress = _PROGRESS.setdefault(search.archive, _Progress(list(plan.rules)))
        self._proved: bool | None = None
        """Set by a stage after which no other can run: it has no solution, or no proof."""

    def run(self, before: int | None = None) -> Steps:
        """Find one optimum or `all` optima, or the `top K` if one stage orders all assignments.
        With `before`, only the criteria before that index are optimised."""
        self.search.announce("leximin")
        yield from until(self._stages(before), lambda: self._proved is not None)
        return self._proved is not False

    def _stages(self, before: int | None) -> Resumable[None]:
        plan, goal = self.plan, self.search.goal
        if plan.is_single(self.search.tuning.leximin_weights):
            yield from self._window(0, (), None, goal)
            return
        progress = self.progress
        while (at := len(progress.settled)) < (before or len(plan.scales)):
            scale = plan.scales[at]
            if at < len(plan.scales) - 1 or (yield from self._allow_last(at)):
                yield from self._sum(at) if scale is None else self._leximin(at, scale)
            progress.settled.append(self._level(at))
            progress.done = ()
        if goal.listing and not before:
            yield from self._minimise([], goal=goal)

    def _allow_last(self, at: int) -> Resumable[bool]:
        """Whether the last criterion can avoid `forbidden`. If so, that is then required."""
        rules, zero = self.plan.last_rules, self.plan.outcomes.criteria[at].zero
        if not rules:
            return True
        if self._level(at) == zero:
            yield from self._minimise(rules, may_fail=True)
        if (allowed := self._level(at) != zero) and rules[0] not in self.progress.held:
            self.progress.held += rules
        return bool(allowed)

    def _adopt_best(self) -> None:
        """Take over a better assignment from another method. It must also meet `held`."""
        search, best = self.search, self.progress.best
        for entry in search.archive.entries()[:1]:
            if best is None or search.semiring.better(entry.level, search.problem.level(best)):
                self.progress.best = entry.witnesses[0]

    def _level(self, at: int) -> Level:
        """The best assignment's level in one criterion."""
        assert self.progress.best is not None
        level = self.search.problem.level(self.progress.best)
        return components_of(level)[at] if self.search.semiring.factors else level

    def _listed(self, at: int) -> Sequence[Level]:
        """The best assignment's outcomes, worst first. Of a max-min criterion, only the worst."""
        level, criterion = self._level(at), self.plan.outcomes.criteria[at]
        if isinstance(criterion, Leximin):
            return list(components_of(level))
        return [] if level == criterion.one else [level]

    def _tighten(self, at: int, level: Level) -> None:
        semiring = self.search.semiring
        if semiring.factors:
            level = (*self.progress.settled, level, *components_of(semiring.top)[at + 1 :])
        self.search.tighten(level)

    def _sum(self, at: int) -> Resumable[None]:
        base, weigh = self.plan.outcomes.bases[at], partial(self.plan.summand, at)
        costs = self.plan.costs(at, weigh)
        yield from self._minimise(costs, lambda cost: self._tighten(at, base.from_cost(cost)))
        self._hold(at, weigh, base.cost(self._level(at)))

    def _leximin(self, at: int, scale: LeximinScale) -> Resumable[None]:
        """Optimise criterion `at`. Each iteration finds the next worst level that cannot be
        avoided, and minimises the number of outcomes at that level. Rank 0 is the best level."""
        criterion, room = self.plan.outcomes.criteria[at], self.search.tuning.leximin_weights
        if scale.fits(room) and isinstance(criterion, Leximin):
            yield from self._window(at, (), None)
            return
        while True:
            self._adopt_best()
            done = self.progress.done
            # If the formulas' values are listed, `_next_level` costs more time than it saves.
            if is_exact := not (scale.values and done):
                yield from self._next_level(at, scale, done)
            listed = self._listed(at)
            worst = scale.rank(listed[len(done)]) if len(listed) > len(done) else 0
            self._hold(at, *self._beyond(at, scale, worst))
            if not worst or not isinstance(criterion, Leximin):
                return
            if is_exact:
                self._tighten(at, tuple(listed[: len(done) + 1]))
            if scale.is_arithmetic:
                weigh, _ = self._beyond(at, scale, worst - 1)
                yield from self._minimise(self.plan.costs(at, weigh))
                self._hold(at, *self._beyond(at, scale, worst - 1))
                last = listed[len(done)]
            else:
                last = yield from self._window(at, done, listed[len(done)])
            done = [level for level in self._listed(at) if scale.base.leq(level, last)]
            self.progress.done = done
            self._tighten(at, tuple(done))
            if worst == 1 or (not scale.is_arithmetic and last == scale.levels[-1]):
                return

    def _beyond(self, at: int, scale: LeximinScale, over: int) -> tuple[Weigh, int]:
        """A cost for how far an outcome's rank exceeds `over`, and its total in the best solution.
        For formulas with listed values the cost is only 0 or 1, which takes one comparison."""
        if scale.values:
            count = sum(scale.rank(level) > over for level in self._listed(at))
            return partial(scale.stepwise, lambda level: int(scale.rank(level) > over)), count
        total = sum(max(0, scale.rank(level) - over) for level in self._listed(at))
        return lambda leaf: self.plan.excess(scale.number(leaf), over), total

    def _next_level(self, at: int, scale: LeximinScale, done: Sequence[Level]) -> Resumable[None]:
        """Make the worst outcome after those that are done as good as it can be."""
        plan, criterion = self.plan, self.plan.outcomes.criteria[at]
        numbers = [] if self.progress.best is None else [*map(scale.rank, self._listed(at)), 0]
        most = numbers[len(done)] if numbers else scale.most
        if numbers and (not most or self._meets_bound(at, len(done) + 1)):
            return

        def tighten(bound: Finite) -> None:
            number = math.ceil(bound) - sum(map(scale.rank, done))
            if 0 < number <= most and isinstance(criterion, Leximin):
                self._tighten(at, criterion.of([*done, scale.level(number)]))

        choices, outcomes = None, plan.terms(at, scale.number)
        if done:
            choices = Variable("", range(most + 1))
            t = plan.outcomes.factory.term("variable", [choices], NOWHERE)
            terms = [plan.make("*", len(done) + 1, t), *(plan.excess(term, t) for term in outcomes)]
        else:
            terms = [plan.make("max", 0, *outcomes)]
        costs = [cost for cost in map(plan.constraint, terms) if cost is not None]
        yield from self._minimise(costs, tighten, extra=choices)

    def _meets_bound(self, at: int, count: int) -> bool:
        """Whether the search's bound shows that the `count` worst outcomes are optimal."""
        *before, bound = components(self.search.semiring, self.search.bound)[: at + 1]
        criterion = self.plan.outcomes.criteria[at]
        if before != self.progress.settled or not isinstance(criterion, Leximin):
            return False
        return list(components_of(bound)[:count]) == list(self._listed(at)[:count])

    def _window(
        self, at: int, done: Sequence[Level], worst: Level | None, goal: Goal | None = None
    ) -> Resumable[Level]:
        """Minimise the counts of a *window*: as many levels from `worst` on as fit in one weighted
        sum. Returns the last of these levels."""
        scale = self.plan.scales[at]
        assert scale is not None
        weights = scale.window(worst, self.search.tuning.leximin_weights)
        heaviest = max(weights.values(), default=0)

        def weight_of(level: Level) -> int:
            # The outcomes that are done add a constant. With it, no cost falls as a level worsens.
            is_done = worst is not None and scale.rank(level) > scale.rank(worst)
            return heaviest if is_done else weights.get(level, 0)

        weigh = partial(scale.stepwise, weight_of)

        def tighten(bound: Finite) -> None:
            least, left = list(done), max(0, math.ceil(bound) - heaviest * len(done))
            for level, weight in weights.items():
                count = min(left // weight, scale.uses[level])
                least, left = least + [level] * count, left - count * weight
            self._tighten(at, tuple(least))

        yield from self._minimise(self.plan.costs(at, weigh), tighten, goal=goal)
        if goal is None:
            self._hold(at, weigh, sum(map(weight_of, self._listed(at))))
        return next(reversed(weights), None)

    def _hold(self, at: int, weigh: Weigh, most: Operand) -> None:
        """Require from now on that the outcomes' total cost is at most `most`."""
        make = self.plan.make
        if most or self.plan.semiring.bipolar:
            total = make("sum", *self.plan.terms(at, weigh))
            self.progress.held += self.plan.required(make("<=", total, most))
            return

        def forbidding(leaf: Operand) -> Operand:
            return make("if", make("<=", weigh(leaf), 0), 0, INF)

        self.progress.held += self.plan.costs(at, forbidding)

    def _minimise(
        self,
        costs: Sequence[Constraint],
        bounded: Callable[[Finite], None] | None = None,
        *,
        extra: Variable | None = None,
        goal: Goal | None = None,
        may_fail: bool = False,
    ) -> Resumable[None]:
        """Solve one stage. `bounded` is called with each lower bound on the total of the costs."""
        search, goal = self.search, goal or Goal()
        self._adopt_best()
        originals = search.problem.variables

        def relay(child: Search) -> None:
            if child.latest:
                self.progress.best = child.latest[0][: len(originals)]
                search.offer(self.progress.best)
            if bounded and is_finite(child.bound):
                bounded(child.bound)

        variables = (*originals, extra) if extra else originals
        constraints = [*self.progress.held, *costs]
        problem = Problem(self.plan.semiring, variables, constraints, checked=True)
        child = search.child(self.prepare(problem, goal), goal, relay=relay)
        child.listener = None
        search.counts["stages"] += 1
        if self.progress.best is not None:
            values = (*self.progress.best, extra.size - 1) if extra else self.progress.best
            child.start = dict(enumerate(values))
            child.offer(values)
        child.tighten(child.problem.optimistic())
        yield
        proved = yield from child.attempt(self.solve_stage)
        if not proved or (child.best is None and not may_fail):
            self._proved = proved
        yield


def staged(solver: Solver, problem: Problem, goal: Goal) -> Solver:
    """The solver wrapped in `Staged`, unless it takes `leximin` itself or stages cannot help."""
    weighted = Problem(WEIGHTED, problem.variables, (), checked=True)
    supports = solver.capabilities
    if supports.semirings == "any" or supports.leximin or solver.refusal(weighted, goal):
        return solver
    return Staged(solver) if analysed(problem).plan else solver


class Staged(ResumableSolver):
    """Runs a solver of weighted problems on each stage, under that solver's name."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        vars(self).update(name=solver.name, summary=solver.summary, options=solver.options)

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        return problem

    def steps(self, search: Search, options: OptionValues) -> Steps:
        solver = self.solver

        def prepare(problem: Problem, goal: Goal) -> Problem:
            problem = solver.prepared(problem, goal)
            if reason := solver.refusal(problem, goal):
                message = f"`{solver.name}` cannot solve a stage of this `leximin`: it {reason}"
                raise ScsplError("refused", message, "use the solver `auto`")
            return problem

        def stages(part: Search) -> Steps:
            plan = analysed(part.problem).plan
            assert plan is not None
            return Stages(part, plan, prepare, partial(solver.steps, options=options)).run()

        plan = analysed(search.problem).plan
        assert plan is not None
        # Stages can list the `top K` only if a single stage orders all assignments. Otherwise the
        # list is built by solving again on restricted domains.
        if search.goal.top is None or plan.is_single(search.tuning.leximin_weights):
            return stages(search)
        return list_solutions(search, by_restriction(stages))
