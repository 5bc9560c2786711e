"""E-GENET local search for any semiring, from Bistarelli, Fung, Lee and Leung, "A local search
framework for semiring-based constraint satisfaction problems".

E-GENET is a min-conflicts search that penalises the violated tuples at each local minimum. After
each solution, the tuples that cannot be part of a better solution count as *violated* (the paper
calls this sinking). `run` is the paper's Algorithm 1, `shrink` Algorithm 2 and `converge`
Algorithm 3, with three corrections:

- Levels are compared with the whole front so far.
- The total is a constraint too: unless × is min, it can be too poor although no tuple is violated.
- Bipolar constraints are normalised first, since sinking needs a × that never improves a level.
"""

import random
from collections import Counter
from collections.abc import Callable, Hashable
from functools import cache
from itertools import compress
from typing import Any

import numpy as np

from scspl.base.budget import check_time
from scspl.base.resumable import Steps
from scspl.core import Table, events
from scspl.core.constraint import grid
from scspl.propagation.normalisation import has_gains, normalise
from scspl.semirings import Form, Level
from scspl.solvers.reference.scorers import Scorer, make_scorer
from scspl.solvers.search import Search
from scspl.solvers.stopping import StepLimit

_TRACED_TUPLES = 12
"""A trace lists the newly violated tuples if there are at most this many."""


class EGenet:
    def __init__(self, search: Search, steps: StepLimit, arc: bool) -> None:
        self.search, self.steps, self.arc = search, steps, arc
        self.semiring, self.random = search.semiring, random.Random(search.seed)
        problem = normalise(search.problem) if self.semiring.bipolar else search.problem
        self.problem = problem
        self.has_gains = has_gains(problem)
        self.domains = [list(range(size)) for size in problem.sizes]
        self.values = [
            search.start.get(at, self.random.choice(domain))
            for at, domain in enumerate(self.domains)
        ]
        pairs = list(zip(problem.constraints, problem.scopes, strict=True))
        self.constant = self.semiring.product(c.level_at(()) for c, scope in pairs if not scope)
        self.scorers = [make_scorer(c, scope, self.values) for c, scope in pairs if scope]
        self.incident: list[list[tuple[Scorer, int]]] = [[] for _ in self.domains]
        for scorer in self.scorers:
            for position, at in enumerate(scorer.scope):
                self.incident[at].append((scorer, position))
        self.penalties: Counter[tuple[Scorer, Hashable]] = Counter()
        self.criteria = list(range(len(self.semiring.factors)))
        """In a Pareto order, the current priority of the criteria."""
        self.minima = 0  # The local minima since the last restart.
        self.is_violation: Callable[[Level], bool] = lambda level: False

    def run(self) -> Steps:
        """Search until there is a proof: a domain empties, or the search meets its bound."""
        while True:
            self.search.offer(self.values, self.total())
            yield
            self.update_violations()
            if not self.shrink():
                return True
            self.converge()

    def total(self) -> Level:
        return self.semiring.product([self.constant, *(scorer.level for scorer in self.scorers)])

    def update_violations(self) -> None:
        """Update which levels are violations. Each level is tested when it is first used."""
        search, semiring = self.search, self.semiring

        def is_violation(level: Level) -> bool:
            if self.has_gains:  # Other constraints may make up for any level that is not forbidden.
                return level == semiring.zero
            return not search.admits(semiring.times(self.constant, level))

        before, self.is_violation = self.is_violation, cache(is_violation)
        self.penalties.clear()
        if search.listener:
            search.listener(self._sunk_event(before))

    def _sunk_event(self, before: Callable[[Level], bool]) -> events.Sunk:
        zero, count = self.semiring.zero, 0
        fresh: list[tuple[events.Location, events.Change]] = []
        for table in self.problem.constraints:
            place = events.Location(tuple(variable.name for variable in table.scope), table.name)
            for row, level in table.rows() if isinstance(table, Table) and table.scope else ():
                if level != zero and self.is_violation(level):
                    count += 1
                    if not before(level) and len(fresh) <= _TRACED_TUPLES:
                        fresh.append((place, events.Change(row, level, zero)))
        levels = tuple(self.search.archive.best()) or (zero,)
        return events.Sunk(levels, count, tuple(fresh) if len(fresh) <= _TRACED_TUPLES else ())

    def shrink(self) -> bool:
        """Remove the values whose tuples in some table are all violated. False if none is left."""
        scorers = [scorer for scorer in self.scorers if self.arc or len(scorer.scope) == 1]
        tables = [(s.constraint, s.scope) for s in scorers if isinstance(s.constraint, Table)]
        changed = bool(self.domains)
        while changed:
            changed = False
            for table, scope in tables:
                self.search.check()
                codes = table.codes[tuple(grid([np.array(self.domains[at]) for at in scope]))]
                allowed = np.array([not self.is_violation(level) for level in table.levels])[codes]
                for axis, at in enumerate(scope):
                    supported = allowed.any(axis=tuple(set(range(allowed.ndim)) - {axis}))
                    if not supported.all():
                        self._keep(at, np.asarray(supported).tolist(), table)
                        changed = True
                        if not self.domains[at]:
                            return False
        return bool(self.domains)

    def _keep(self, at: int, kept: list[bool], cause: Table) -> None:
        variable, listener = self.problem.variables[at], self.search.listener
        for value, stays in zip(self.domains[at], kept, strict=True):
            if listener and not stays:
                level = self.semiring.sum(self.search.archive.best())
                reason = f"all its tuples in {cause.name} are now forbidden"
                last = value == self.domains[at][-1] and not any(kept)
                listener(events.Removed(variable.name, variable.domain[value], level, reason, last))
        self.domains[at] = list(compress(self.domains[at], kept))
        if self.domains[at] and self.values[at] not in self.domains[at]:
            self._move(at, self.random.choice(self.domains[at]))

    def converge(self) -> None:
        """Repair and penalise until the assignment is a better solution than those known."""
        order = list(range(len(self.domains)))
        while not self.search.admits(self.total()):
            self.random.shuffle(order)
            improved = False
            for at in order:
                if (outcome := self._repair(at)) is None:
                    return
                improved |= outcome
            if not improved:
                self._penalise()

    def _violated(self) -> list[Scorer]:
        return [scorer for scorer in self.scorers if self.is_violation(scorer.level)]

    def _repair(self, at: int) -> bool | None:
        """Move to a value of least conflict, breaking ties by the best total. Return whether that
        is an improvement, or None if the assignment is now a better solution."""
        semiring, incident, old = self.semiring, self.incident[at], self.values[at]
        by_total = semiring.form is not Form.MAX_MIN  # In max-min, only violations matter.
        if not by_total and not any(self.is_violation(scorer.level) for scorer, _ in incident):
            return False
        self._step()
        affected = {scorer for scorer, _ in incident}
        others = (scorer.level for scorer in self.scorers if by_total and scorer not in affected)
        rest = semiring.product([self.constant, *others])
        scores: dict[int, tuple[float, Any]] = {}  # A conflict of 0 marks a better solution.
        for value in self.domains[at]:
            check_time()
            conflict, levels = 0.0, [rest]
            for scorer, position in incident:
                levels.append(scorer.level_of(state := scorer.state(position, value)))
                penalty = self.penalties[scorer, scorer.penalty_key(state)]
                if self.is_violation(levels[-1]):
                    conflict += (2 + penalty) * scorer.degree(state, self.is_violation)
                elif not semiring.leq(semiring.one, levels[-1]) or self.has_gains:
                    conflict += penalty
            total = semiring.product(levels)
            if by_total and self.search.admits(total):
                scores[value] = (0, self._rank(total))
            else:
                scores[value] = (1 + conflict, self._rank(total) if by_total else 0)
        least = min(scores.values())
        value = self.random.choice([value for value, score in scores.items() if score == least])
        if value != old:
            self._move(at, value)
        return None if least[0] == 0 else least < scores[old]

    def _rank(self, total: Level) -> object:
        key = self.semiring.sort_key(total)
        return [key[at] for at in self.criteria] if self.semiring.form is Form.PARETO else key

    def _move(self, at: int, value: int) -> None:
        for scorer, position in self.incident[at]:
            scorer.move(position, value)
        old, self.values[at] = self.values[at], value
        if self.search.listener:
            name, domain = self.problem.variables[at].name, self.problem.variables[at].domain
            violated = len(self._violated())
            self.search.listener(events.Repaired(name, domain[old], domain[value], violated))

    def _penalise(self) -> None:
        """Penalise the violated tuples. If there are none, penalise a random non-neutral tuple."""
        self._step()
        self.minima += 1
        if not (penalised := self._violated()):
            if self.minima > self.search.tuning.remembered_minima * len(self.domains):
                self._restart()
                return
            costly = [scorer for scorer in self.scorers if scorer.level != self.semiring.one]
            penalised = self.random.sample(costly or self.scorers, min(1, len(self.scorers)))
        for scorer in penalised:
            self.penalties[scorer, scorer.penalty_key(scorer.state(0, scorer.tuple[0]))] += 1
        if self.search.listener:
            self.search.listener(events.Penalised(tuple(s.constraint.name for s in penalised)))

    def _restart(self) -> None:
        """Clear the penalties, and make a few random moves to get past forbidden tuples."""
        self.penalties.clear()
        self.minima = 0
        self.random.shuffle(self.criteria)
        count = min(self.search.tuning.jump_variables, len(self.domains))
        for at in self.random.sample(range(len(self.domains)), count):
            if (value := self.random.choice(self.domains[at])) != self.values[at]:
                self._move(at, value)

    def _step(self) -> None:
        self.steps.check()
        self.search.counts["steps"] += 1
