"""Approximates a Pareto front by many short runs of local search on different scalarisations.

In each turn (an interval of time), the runs first optimise each criterion alone (the extremes),
then weighted sums, and then fill the gaps with Chebyshev functions. Each run starts from the best
known point for its scalarisation, and keeps the non-dominated solutions that it evaluates. `cooled`
is the share of the cooling schedule that a run skips, so that it stays near its start. To score a
point is to compute its exact level in the semiring, which is slow.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import compress

import numpy as np

from scspl.base.budget import overtime
from scspl.semirings import Form, Level
from scspl.semirings.coding import Array
from scspl.semirings.dominance import PointSet
from scspl.solvers.anytime.clock import Clock, Turn, Work
from scspl.solvers.anytime.graph.criteria import CostCriterion, point_of
from scspl.solvers.anytime.runs import LocalRuns
from scspl.solvers.anytime.scalarisation import Front, Scalarisation, ScalarRun, spread_direction
from scspl.solvers.anytime.structures import Improver, Point
from scspl.solvers.search import Search
from scspl.solvers.tuning.anytime import AnytimeTuning

ImproverFactory = Callable[[int, AnytimeTuning, int, ScalarRun], Improver]
"""Has the arguments of `ProblemStructure.improver`."""


class _Worker:
    def __init__(self, seed: int, slice_work: int) -> None:
        self.rng, self.slice_work = np.random.default_rng(seed % 2**64), slice_work
        self.moves = 0


class FrontRuns(LocalRuns[_Worker]):
    def __init__(
        self, search: Search, clock: Clock, name: str, scoring_seconds: float,
        criteria: Sequence[CostCriterion], new_improver: ImproverFactory,
    ) -> None:  # fmt: skip
        super().__init__(search, clock, name, scoring_seconds)
        self.criteria, self.new_improver = criteria, new_improver
        self._front = Front(np.zeros((0, len(criteria))), [])
        self._known: set[Level] = set()  # The levels that have been added to `_front`.
        self._results: deque[tuple[Scalarisation, list[Point], float]] = deque()
        """The results of finished runs, each with its duration. Threads append to this queue."""
        self._directions: list[Array] = []
        self._longest_turn = 0.0
        self._scoring_share = self.tuning.front.scoring_share / clock.threads
        """The share of each run's time for exact scoring, which one thread does for all threads."""
        self._recent_seconds = scoring_seconds
        """The measured time for scoring one point. `scoring_seconds` is a fixed estimate of it."""

    def _new_worker(self, seed: int, slice_work: int) -> _Worker:
        return _Worker(seed, slice_work)

    def _plan(self, turn: Turn, count: int) -> Iterator[tuple[_Worker, Work]]:
        """Plan `count` parallel runs. Single criteria are optimised again only if this turn is
        much longer than all earlier turns."""
        self._update_front()
        extremes = range(len(self.criteria) if turn.left > 1.5 * self._longest_turn else 0)
        self._longest_turn = max(self._longest_turn, turn.left if self.search.latest else 0)
        for run_number in range(count):
            worker = self._idle_worker()
            yield worker, self._runs_of_turn(worker, turn, extremes[run_number::count])

    def _runs_of_turn(self, worker: _Worker, turn: Turn, extremes: Sequence[int]) -> Work:
        tuning, rng, count = self.tuning.front, worker.rng, len(self.criteria)
        if not self._front.assignments:
            yield from self._run(worker, Scalarisation([1.0] * count), 0, turn, only_first=True)
        singles = turn.part(tuning.extreme_share)  # The time for the runs on single criteria.
        for done, at in enumerate(rng.permutation(extremes).tolist()):
            if singles.left > 0:
                only = Scalarisation(np.eye(count)[at].tolist())
                yield from self._run(worker, only, 0, singles.part(1 / (len(extremes) - done)))
        # Few moves change the worst cost of a max-min criterion, so a weighted sum is no guide.
        has_worst = any(criterion.base.form is Form.MAX_MIN for criterion in self.criteria)
        sums = turn.part(0 if has_worst else tuning.sum_share)
        seconds = self._run_seconds(max(0, turn.left))
        while turn.left > 0:
            front, direction = self._front, spread_direction(self._directions, count, rng)
            self._directions.append(direction)
            if sums.left > 0 or not front.assignments:
                scalarisation = front.weighted_sum(direction)
            else:  # A step is how far the reference point lies ahead of the front.
                scalarisation = front.chebyshev(direction, rng.choice(tuning.steps), tuning)
            part = turn.part(1 / max(1, round(turn.left / seconds)))
            yield from self._run(worker, scalarisation, rng.choice(tuning.cooled), part)

    def _run_seconds(self, available: float) -> float:
        """A longer turn has both more runs and longer runs."""
        tuning = self.tuning.front
        return max(
            tuning.run_length * math.sqrt(available * self._recent_seconds),
            min(tuning.shortest_run, available / tuning.fewest_runs),
            self._recent_seconds / self._scoring_share,
        )

    def _run(
        self, worker: _Worker, scalarisation: Scalarisation, cooled: float, turn: Turn,
        only_first: bool = False,
    ) -> Work:  # fmt: skip
        """With `only_first`, the run ends at its first solution."""
        front, start, known = self._front, None, self._front.costs
        if front.assignments:
            start, known = front.best_for(scalarisation, self.tuning.front.known_points)
        run, seed = ScalarRun(scalarisation, known, cooled), int(worker.rng.integers(2**31))
        improver = self.new_improver(seed, self.tuning, worker.slice_work, run)
        try:
            for work in improver.run(start, turn):
                yield work
                if only_first and improver.points():
                    break
        finally:
            worker.moves += improver.moves
            self._results.append((scalarisation, improver.points(), turn.used))
        yield self.tuning.front.setup_work

    def _offer_results(self, ended: Sequence[_Worker]) -> None:
        while self._results:
            self._update_front()
            self._offer_points(*self._results.popleft())
        self._update_front()

    def _offer_points(
        self, scalarisation: Scalarisation, points: Sequence[Point], seconds: float
    ) -> None:
        """Scoring gets a share of the run's time. The best point of the run is scored first, and
        then always the point that is farthest from being dominated."""
        search = self.search
        if not points:
            return
        costs = np.array([point.costs for point in points])
        costs[costs >= [criterion.forbidden_from for criterion in self.criteria]] = math.inf
        front = Front(np.vstack([self._front.costs, costs]), ())
        scaled = front.finite(costs) / front.ranges
        gains = front.gains(costs, self._front.costs)  # The distances from being dominated.
        at = int(scalarisation.values(front.finite(costs)).argmin())
        turn = Turn(self.clock, self._scoring_share * seconds)
        scored = 0
        while True:
            # A tie is scored too: the costs have only the worst level of a `leximin`, not the rest.
            if gains[at] >= 0:
                scored += 1
                search.offer(points[at].assignment(), by=self.name)
                search.budget.spent += self.clock.ticks(self.scoring_seconds)
            gains = np.minimum(gains, (scaled[at] - scaled).max(axis=1))
            if gains[at := int(gains.argmax())] <= 0 or (scored and turn.left <= 0):
                break
        if scored:
            self._recent_seconds = (self._recent_seconds + turn.used / scored) / 2

    def _update_front(self) -> None:
        """Add the search's new points to `_front`, and drop the points that they dominate."""
        if new := self.search.archive.newest_entries(self._known):
            self._known.update(entry.level for entry in new)
            front, costs = self._front, np.array([point_of(self.criteria, e.level) for e in new])
            with overtime():
                kept = ~PointSet(costs).covers(front.costs)
            assignments = [*compress(front.assignments, kept), *(e.witnesses[0] for e in new)]
            self._front = Front(np.vstack([front.costs[kept], costs]), assignments)
