"""Starts runs of simulated annealing, for one optimum or for a Pareto front.

Early turns (intervals of time) compare the settings for the penalty weights (`Strictness`), and
later turns use the best setting.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from scspl.core import Assignment
from scspl.engine.anytime.pareto_set import ParetoSet
from scspl.solvers.anytime.annealing import Annealing
from scspl.solvers.anytime.clock import Clock, Turn, Work
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.initial import initial_values
from scspl.solvers.anytime.kernel import Kernel
from scspl.solvers.anytime.layout import Layout
from scspl.solvers.anytime.runs import OptimumRuns
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.anytime.structures import Improver, Point
from scspl.solvers.search import Search
from scspl.solvers.tuning.anytime import AnytimeTuning, Strictness

NAME = "simulated annealing"

Costs = tuple[tuple[float, ...], ...]
"""For each criterion, its total or its worst cost; for a `leximin`, its costs from the worst."""


class AnnealingRuns(OptimumRuns[Annealing]):
    def __init__(self, search: Search, graph: InvariantGraph, layout: Layout, clock: Clock) -> None:
        super().__init__(search, clock, NAME, graph.scoring_seconds)
        self.graph, self.layout, self.kernel = graph, layout, Kernel(graph, layout)
        self._unsolved: list[int] | None = None
        """Where the search for a first solution stood when its last turn ended."""
        self._reached: dict[Strictness, list[float]] = {}
        """What each setting reached in the longest comparison so far."""
        self._compared = 0.0
        """The seconds of that comparison."""

    @property
    def strictness(self) -> Strictness:
        """The setting that won the longest comparison."""
        return min(self.tuning.strictness, key=lambda s: self._reached.get(s, [math.inf]))

    def _plan(self, turn: Turn, count: int) -> Iterator[tuple[Annealing, Work]]:
        """Plan `count` parallel runs. Each entry of `lanes` has the settings that one run tries in
        sequence. Settings are compared only in a turn that is longer than the last comparison."""
        values, settings = self._start_values(), self.tuning.strictness
        lanes: list[tuple[Strictness, ...]] = [(self.strictness,)] * count
        results: dict[Strictness, list[float]] = {}
        is_last = self._reached and self.clock.remaining < 1.5 * turn.left
        is_longer = self._compared < turn.left <= self.tuning.longest_comparison
        if self.graph.constraints and is_longer and not is_last:
            one_each = count >= len(settings)
            lanes = [(settings[k % len(settings)],) if one_each else settings for k in range(count)]
            self._reached, self._compared = results, turn.left
        for lane in lanes:
            annealing = self._idle_worker()
            yield annealing, _in_sequence(annealing, values, turn, lane, results)

    def _new_worker(self, seed: int, slice_work: int) -> Annealing:
        return Annealing(self.kernel, seed, self.tuning, slice_work)

    def _start_values(self) -> list[int]:
        search = self.search
        if (best := self._best_assignment()) is not None:
            return initial_values(self.graph, self.layout, dict(enumerate(best)), search.seed)
        return self._unsolved or initial_values(self.graph, self.layout, search.start, search.seed)

    def _costs(self, best: Sequence[int]) -> Costs:
        costs = []
        for criterion in self.graph.criteria:
            nodes = criterion.parts or [criterion.total or self.kernel.nothing]
            values = self.kernel.evaluate(best, nodes)
            costs.append(tuple(sorted(values, reverse=True)[: None if criterion.total else 1]))
        return tuple(costs)

    def _assignment(self, best: Sequence[int]) -> Assignment:
        return self.kernel.assignment(best)

    def _offer_results(self, ended: Sequence[Annealing]) -> None:
        for annealing in ended:
            self._unsolved = annealing.current or self._unsolved
        super()._offer_results(ended)


def _in_sequence(
    annealing: Annealing, values: Sequence[int], turn: Turn, settings: Sequence[Strictness],
    results: dict[Strictness, list[float]],
) -> Work:  # fmt: skip
    """Divide the turn among the settings. Each run starts from the result of the run before."""
    annealing.best = None
    for done, strictness in enumerate(settings):
        yield from annealing.run(values, turn.part(1 / (len(settings) - done)), strictness)
        if annealing.reached:
            results[strictness] = annealing.reached
        values = annealing.best or annealing.current


class ScalarAnnealings:
    """An `ImproverFactory` for runs of annealing on a Pareto front."""

    def __init__(self, search: Search, graph: InvariantGraph, layout: Layout) -> None:
        self.kernel = Kernel(graph, layout)
        self.unsolved = initial_values(graph, layout, search.start, search.seed)
        """Where the last run without a start ended."""

    def __call__(
        self, seed: int, tuning: AnytimeTuning, slice_work: int, run: ScalarRun
    ) -> Improver:
        annealing = Annealing(self.kernel.scalarised(run.scalarisation), seed, tuning, slice_work)
        return _ScalarAnnealing(self, annealing, run, seed)


class _ScalarAnnealing(Improver):
    def __init__(
        self, owner: ScalarAnnealings, annealing: Annealing, run: ScalarRun, seed: int
    ) -> None:
        self.owner, self.annealing, self.scalar_run, self.seed = owner, annealing, run, seed
        graph = owner.kernel.graph
        assert graph.objective is not None
        self._costs = owner.kernel.ids_of(graph.objective.costs)
        self._visited = ParetoSet(run.known, len(graph.decisions), np.array(self._costs, np.int64))
        annealing.annealer.points = self._visited

    def run(self, start: Assignment | None, turn: Turn) -> Work:
        annealing, kernel, values = self.annealing, self.owner.kernel, self.owner.unsolved
        if start is not None:
            values = initial_values(kernel.graph, kernel.layout, dict(enumerate(start)), self.seed)
        settings = annealing.tuning.strictness
        strictness = settings[self.seed % len(settings)]
        for work in annealing.run_scalarised(values, turn, strictness, self.scalar_run):
            self.moves = annealing.moves
            yield work
        if start is None:
            self.owner.unsolved = annealing.best or annealing.current

    def points(self) -> list[Point]:
        found = self._visited.found()
        if (best := self.annealing.best) is not None:
            self.annealing.state.load(np.array(best, dtype=np.int64))
            found.append((self.annealing.state.node_values(self._costs), best))
        assignment = self.owner.kernel.assignment
        return [Point(costs, partial(assignment, values)) for costs, values in found]
