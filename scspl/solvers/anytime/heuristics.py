"""Construction, local search and large-neighbourhood search behind one interface.

`GraphHeuristics` works on the expression graph of any problem, and `StructureHeuristics` on a
recognised schedule or packing. A `Turn` is the interval of time that a method may use.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scspl import engine
from scspl.base.collector import collector_paused
from scspl.base.resumable import Resumable, Steps, until
from scspl.solvers.anytime.clock import Clock, Turn
from scspl.solvers.anytime.front_runs import FrontRuns
from scspl.solvers.anytime.graph.criteria import CostCriterion, criteria_of
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.layout import Layout
from scspl.solvers.anytime.runs import ImproverRuns, LocalRuns
from scspl.solvers.anytime.structures import ProblemStructure
from scspl.solvers.notices import warn_of_no_engine
from scspl.solvers.search import Search

if TYPE_CHECKING:
    from scspl.solvers.anytime.lns import LargeNeighbourhoods

CONSTRUCTION = "a construction heuristic"


class Heuristics(ABC):
    """`improve` constructs and runs local search; `run_lns` is large-neighbourhood search."""

    def __init__(
        self, search: Search, clock: Clock, criteria: Sequence[CostCriterion], scoring: float
    ) -> None:
        self.search, self.clock, self.criteria = search, clock, criteria
        self.scoring_seconds = clock.reserve = scoring
        """An estimate of the time for scoring a solution exactly."""
        self.local: LocalRuns[Any] | None = None
        """None without the compiled engine."""
        self.has_lns = False
        """Whether there is a large-neighbourhood search."""
        self._open = ExitStack()
        if not engine.available():
            warn_of_no_engine(search)

    def close(self) -> None:
        self._open.close()

    @abstractmethod
    def improve(self, turn: Turn, count: int) -> Resumable[None]:
        """Find a first solution if there is none, and run `count` local searches in parallel."""

    def run_lns(self, turn: Turn, count: int) -> Steps:
        """Run large-neighbourhood search. Return True if it has proved its solution optimal."""
        yield
        return False


class StructureHeuristics(Heuristics):
    def __init__(self, search: Search, clock: Clock, structure: ProblemStructure) -> None:
        problem = search.problem
        seconds = 1e-6 * (8 * len(problem.constraints) + 2 * sum(map(len, problem.scopes)))
        super().__init__(search, clock, criteria_of(problem.semiring) or (), seconds)
        self.structure = structure
        self._constructed = False
        if engine.available() or not structure.needs_engine:
            if problem.semiring.total:
                self.local = ImproverRuns(search, clock, structure, seconds)
            else:
                name, new = structure.local_search, structure.improver
                self.local = FrontRuns(search, clock, name, seconds, self.criteria, new)
            self._open.callback(self.local.close)

    def improve(self, turn: Turn, count: int) -> Resumable[None]:
        search, name = self.search, self.structure.construction
        if not self._constructed:  # It runs even after the prover, whose first solutions are poor.
            self._constructed = True
            search.announce(name, again=False)
            if (values := (yield from self.structure.first_solution(search))) is not None:
                search.offer(values, by=name)
            yield
        if self.local:
            yield from self.local.run(turn, count)


class GraphHeuristics(Heuristics):
    """Raises `UnsupportedError` for a problem that has no graph."""

    @collector_paused()
    def __init__(self, search: Search, clock: Clock) -> None:
        self.graph = InvariantGraph(search.problem)
        self.layout = Layout(self.graph)
        search.check(self.graph.size // 4)
        super().__init__(search, clock, self.graph.criteria, self.graph.scoring_seconds)
        graph, layout, total = self.graph, self.layout, search.semiring.total
        self.has_lns = bool(layout.free) and not graph.lists
        if engine.available() and (layout.free or graph.tours or graph.lists):
            from scspl.solvers.anytime.local import NAME, AnnealingRuns, ScalarAnnealings

            if total:
                self.local = AnnealingRuns(search, graph, layout, clock)
            else:
                new, seconds = ScalarAnnealings(search, graph, layout), graph.scoring_seconds
                self.local = FrontRuns(search, clock, NAME, seconds, graph.criteria, new)
            self._open.callback(self.local.close)

    def improve(self, turn: Turn, count: int) -> Resumable[None]:
        """Local search also finds the first solution, and far sooner than the construction does.
        So the construction runs only where local search is missing or has failed."""
        if self.local:
            first = self.search.latest is None
            yield from self.local.run(turn, count)
            if not first or self.search.latest is not None:
                return
            turn = Turn(self.clock, turn.used / 4)
        while self.search.latest is None and turn.left > 0:
            if next(self._construction, True):
                return
            yield

    @cached_property
    def _construction(self) -> Resumable[None]:
        from scspl.solvers.anytime.construction.first_solution import first_solution

        search = self.search
        search.announce(CONSTRUCTION, again=False)
        steps = first_solution(self.graph, self.layout, search.start, search.seed, search.check)
        if (values := (yield from steps)) is not None:
            search.offer(values, by=CONSTRUCTION)

    def run_lns(self, turn: Turn, count: int) -> Steps:
        if self.search.latest is None or not self.has_lns:
            return False
        steps = self._neighbourhoods.run(turn, count)
        return bool((yield from until(steps, lambda: self.clock.remaining <= 0)))

    @cached_property
    def _neighbourhoods(self) -> "LargeNeighbourhoods":
        from scspl.solvers.anytime.lns import LargeNeighbourhoods

        with collector_paused():
            made = LargeNeighbourhoods(self.search, self.graph, self.layout, self.clock)
        self._open.callback(made.close)
        return made
