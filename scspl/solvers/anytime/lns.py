"""Large-neighbourhood search (Shaw, 1998): free some decisions, and optimise those exactly.

A decision is a variable of local search, and a repair is the solve of one subproblem. Each kind of
neighbourhood grows while its subproblems are solved within their limit, and shrinks otherwise. A
kind is chosen more often the more it has gained for its work (Ropke and Pisinger, 2006).
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial

from scspl.base.budget import TIME_LIMIT, Budget, Stopped
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.resumable import Steps
from scspl.solvers.anytime.clock import Clock, Turn
from scspl.solvers.anytime.gains import improvement
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.layout import Layout
from scspl.solvers.anytime.neighbourhoods import Neighbourhood, Neighbourhoods
from scspl.solvers.anytime.subproblems import EvaluatedSolution, LnsSubproblem
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.cpsat.solver import CpSat
from scspl.solvers.external.fit import form_refusal
from scspl.solvers.registry import find_solver
from scspl.solvers.scheduler import Task, side_by_side
from scspl.solvers.search import Search

NAME = "large-neighbourhood search"


@dataclass
class _Record:
    """The statistics of one kind of neighbourhood. Older results count for less."""

    size: float
    gain: float = 0
    ticks: float = 0
    calls: int = 0


class LargeNeighbourhoods:
    def __init__(self, search: Search, graph: InvariantGraph, layout: Layout, clock: Clock) -> None:
        self.search, self.graph, self.clock = search, graph, clock
        self.tuning = search.tuning.anytime
        self.incumbent = EvaluatedSolution(search.problem)
        self.neighbourhoods = Neighbourhoods(graph, layout, self.incumbent, search.seed)
        self.decisions = len(layout.free)
        first = min(self.tuning.first_neighbourhood, max(2, self.decisions / 4))
        self.records = {kind: _Record(first) for kind in self.neighbourhoods.kinds}
        self._adopted: object = None
        """The search's solution from which the incumbent comes."""
        self._new_points = 0
        self._processes = ExitStack()
        self._idle: list[LibraryProcess] = []
        cpsat = search.tuning.cpsat and not form_refusal(search.semiring)
        self._cpsat = CpSat() if cpsat and not CpSat().missing() else None
        self._limit = self.tuning.repair_seconds

    def close(self) -> None:
        self._processes.close()

    def run(self, turn: Turn, count: int) -> Steps:
        """Solve subproblems during the turn: `count` at a time if CP-SAT solves them. The result is
        True if a subproblem was the whole problem, and was solved."""
        self.search.announce(NAME, again=False)
        self._limit = max(self.tuning.repair_seconds, turn.left / self.tuning.repairs_per_turn)
        return side_by_side([self._repairs(turn) for _ in range(count if self._cpsat else 1)])

    def _repairs(self, turn: Turn) -> Steps:
        search, incumbent = self.search, self.incumbent
        while turn.left > 0 and search.latest is not None:
            self._adopt_solution()
            kind = self._choose()
            record = self.records[kind]
            free = self.neighbourhoods.variables(kind, round(record.size))
            part, started = incumbent.subproblem(free), self.clock.now
            search.check(10 + len(part.terms) // 2)
            search.counts["repairs"] += 1
            yield
            before, points = incumbent.level, self._new_points
            proved = yield from self._repair(part, min(self._limit, max(0.01, turn.left)))
            if proved and len(free) == len(search.problem.variables):
                return True
            gain: float = self._new_points - points
            if search.semiring.total:
                gain = improvement(self.graph.criteria, before, incumbent.level)
            self._learn(record, gain, self.clock.ticks(self.clock.now - started), proved)
        return False

    def _adopt_solution(self) -> None:
        """The best solution becomes the incumbent; on a Pareto front, a random point does."""
        search, archive = self.search, self.search.archive
        assert search.latest is not None
        if not search.semiring.total:
            values = self.neighbourhoods.random.choice(archive.witnesses())
        elif search.latest is not self._adopted:
            self._adopted, values = search.latest, search.latest[0]
        else:
            return
        self.incumbent.reset(values)
        search.check(self.clock.ticks(self.graph.scoring_seconds))

    def _choose(self) -> Neighbourhood:
        if fresh := [kind for kind, record in self.records.items() if not record.calls]:
            self.records[fresh[0]].calls = 1
            return fresh[0]
        rates = [record.gain / (record.ticks or 1) for record in self.records.values()]
        weights = [rate + 0.1 * (max(rates) or 1) for rate in rates]
        return self.neighbourhoods.random.choices(list(self.records), weights)[0]

    def _learn(self, record: _Record, gain: float, ticks: int, proved: bool) -> None:
        record.gain, record.ticks = 0.8 * record.gain + gain, 0.8 * record.ticks + ticks
        factor = 1 + max(0.1, 1 / math.sqrt(record.calls))
        size = record.size * factor if proved else record.size / factor
        record.size, record.calls = min(max(size, 2), self.decisions), record.calls + 1
        for other in self.records.values():
            if not other.calls:  # A kind that has not been tried starts from this experience.
                other.size = record.size

    def _repair(self, part: LnsSubproblem, seconds: float) -> Steps:
        """Solve a subproblem, and return whether it was solved to optimality."""
        search, incumbent = self.search, self.incumbent
        if not part.problem.constraints:
            return True
        values = [incumbent.values[at] for at in part.indices]
        ticks, base, started = self.clock.ticks(seconds), incumbent.values, self.clock.now
        # A budget with a limit on its work keeps `auto` to the built-in solvers.
        budget = Budget(ticks=4 * ticks)
        inner = Search(part.problem, budget=budget, seed=search.seed, tuning=search.tuning)
        inner.offer(values)
        inner.start, first = dict(enumerate(values)), inner.latest
        proved = False
        try:
            with closing(task := Task(inner, inner.attempt(partial(self._solve, part)), ())):
                for _ in task.run(ticks):
                    if self.clock.is_real and self.clock.now > started + 2 * seconds:
                        break  # CP-SAT's count of its work can be far below the time it takes.
                    search.check(0)
                    yield
                proved = bool(task.proved)
        except Stopped as stop:
            if stop.reason == TIME_LIMIT:
                raise
        except ScsplError as error:
            # A size limit was hit, or a formula is undefined at some assignment. If that matters
            # for the whole problem, the proving search reports it.
            if error.diagnostics[0].code == "internal":
                raise
        finally:
            search.budget.spent += budget.spent
            for found in inner.archive.witnesses() if inner.latest is not first else ():
                self._accept(part, found, base)
        return proved

    def _solve(self, part: LnsSubproblem, inner: Search) -> Steps:
        inner.tighten(part.problem.optimistic())
        yield
        if self._cpsat:
            try:
                with self._process() as child:
                    return (yield from self._cpsat.solve_in(child, inner, {}))
            except UnsupportedError:
                self._cpsat = None
            except ScsplError as error:
                if error.diagnostics[0].code != "backend-failed":
                    raise
                self._cpsat = None
        return (yield from find_solver("auto").steps(inner, {}))

    @contextmanager
    def _process(self) -> Iterator[LibraryProcess]:
        assert self._cpsat is not None
        idle = self._idle
        child = idle.pop() if idle else self._processes.enter_context(self._cpsat.process())
        try:
            yield child
        finally:
            self._idle.append(child)

    def _accept(
        self, part: LnsSubproblem, positions: tuple[int, ...], base: tuple[int, ...]
    ) -> None:
        """Apply a subproblem's solution. The incumbent may have changed since it was `base`, so the
        change is scored on the whole problem, and undone if it is worse. On a Pareto front it is
        always undone, because the subproblem's other points have the same base."""
        search, incumbent = self.search, self.incumbent
        before, old = incumbent.level, [incumbent.values[at] for at in part.indices]
        with suppress(ScsplError) if incumbent.values != base else nullcontext():
            incumbent.change(part, positions)
            if not search.semiring.total:
                self._new_points += search.offer(incumbent.values, incumbent.level, by=NAME)
            elif search.semiring.leq(before, level := incumbent.level):
                if search.offer(incumbent.values, level, by=NAME):
                    self._adopted = search.latest
                return
        incumbent.change(part, old)
