"""Runs of simulated annealing on the compiled expression graph of a problem.

A run first looks for a feasible solution, and then optimises the criteria in lexicographic order. A
criterion's `total` is a sum of costs, which is annealed. The cost of a max-min criterion is the
highest value of its `parts`, one node for each cost. It is lowered by tightening an upper limit on
all parts and looking for a feasible solution again. Once optimised, a criterion may not get worse.

A `Turn` is an interval of time. Violated constraints add penalties to the cost. A `Strictness` says
how their weights adapt: `violation` is the share of the time for which a constraint may be
violated, and without a solution the weights rise faster after the share `grace` of a run. Of 256
moves, `focus` start at a violation. `solvers/tuning/anytime.py` explains each parameter.
`kernel.nothing` is the constant objective 0. Generators yield the work done since their last yield.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from scspl.engine.anytime.annealer import Annealer
from scspl.solvers.anytime.clock import Turn, Work
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.graph.nodes import Node
from scspl.solvers.anytime.kernel import Kernel, NamedMove
from scspl.solvers.anytime.scalarisation import ScalarRun
from scspl.solvers.tuning.anytime import AnytimeTuning, Strictness

_SAMPLE = 10_000
"""The number of moves from which the temperatures are estimated."""
_WORST_EXPONENT = 25.0
"""In a `leximin`'s total, the exponent is this for the worst part, and 0 for the lowest cost."""


class Annealing:
    """A search with a kernel state of its own. During a run, other threads may read only `best`."""

    def __init__(self, kernel: Kernel, seed: int, tuning: AnytimeTuning, slice_work: int) -> None:
        self.kernel, self.tuning, self.slice_work = kernel, tuning, slice_work
        self.state = kernel.state(seed)
        self._selector = _MoveSelector(kernel.moves(self.state, tuning), tuning)
        self.annealer = Annealer(self.state, self._selector.moves)
        self._refreshed = 0
        self.best: list[int] | None = None
        """The decisions' values in the best solution so far. `run` keeps or improves it."""
        self.reached: list[float] = []
        """For each total of the latest run: its final cost, measured from its lower bound."""
        self.current: list[int] = []
        """The values at which the last failed search for a feasible solution stopped."""

    @property
    def moves(self) -> int:
        return int(self.annealer.moves_tried)

    def run(self, values: Sequence[int], turn: Turn, strictness: Strictness) -> Work:
        criteria = self.kernel.graph.criteria
        self.reached = []
        costs = [node for c in criteria for node in (c.total, *c.parts) if node]
        self._limit(costs, math.inf)
        yield from self._find_feasible(values, turn)
        # A total with only one operand is a constant, and needs no search.
        stages = [c for c in criteria if c.parts or (c.total and len(c.total.operands) > 1)]
        for done, criterion in enumerate(stages):
            if self.best is None or turn.left <= 0:
                return
            stage = turn.part(1 if done == len(stages) - 1 else 0.6)  # Earlier criteria count more.
            if criterion.parts:
                yield from self._lower_worst(criterion, stage.part(0.4 if criterion.total else 1))
                self._keep_from_rising(criterion.parts)
            if criterion.total:
                yield from self._lower_total(criterion, stage.part(1), strictness)
                self._keep_from_rising([criterion.total])

    def run_scalarised(
        self, values: Sequence[int], turn: Turn, strictness: Strictness, run: ScalarRun
    ) -> Work:
        """A run for one scalarisation of a Pareto front; the kernel must come from
        `Kernel.scalarised`. For a max-min criterion, the reference point also limits each part,
        because few moves change the worst part."""
        graph, scalarisation, cooled = self.kernel.graph, run.scalarisation, run.cooled
        assert graph.objective is not None
        yield from self._find_feasible(values, turn)
        if (first := self.best) is None:
            return
        yield 0  # The caller may want only a first solution.
        rows = zip(graph.criteria, scalarisation.weights, scalarisation.reference, strict=False)
        limits = [(c.parts, max(limit, c.least)) for c, weight, limit in rows if weight and c.parts]
        if any(self._worst(parts) > limit for parts, limit in limits):
            for parts, limit in limits:
                self._limit(parts, limit + _tolerance(limit))
            yield from self._find_feasible(first, turn.part(0.4))
            # That search ignores the other criteria, so its result is no good start.
            cooled = cooled if self.best is first else 0
        for parts, limit in limits:
            self._keep_from_rising(parts, limit)
        weighted = list(zip(scalarisation.weights, graph.criteria, strict=True))
        if not any(weight and criterion.total for weight, criterion in weighted):
            ranked = sorted(weighted, key=lambda pair: -pair[0])
            yield from self._lower_each_worst([c for _, c in ranked if c.parts], turn)
            return
        least = float(scalarisation.values(np.array([c.low for c in graph.objective.costs])))
        yield from self._anneal(graph.objective.total, least, turn.part(1), strictness, cooled)

    def _limit(self, nodes: Sequence[Node], limit: float) -> None:
        self.state.set_upper_limit(self.kernel.ids_of(nodes), limit)

    def _load(self, values: Sequence[int] | None, objective: Node) -> None:
        self.state.objective = self.kernel.node_ids[objective]
        self.state.load(np.array(values, dtype=np.int64))
        self.annealer.forget_best()

    def _worst(self, nodes: Sequence[Node]) -> float:
        """The highest value of these nodes in the best solution."""
        self._load(self.best, self.kernel.nothing)
        return float(max(self.state.node_values(self.kernel.ids_of(nodes))))

    def _keep_from_rising(self, nodes: Sequence[Node], limit: float = -math.inf) -> None:
        """Limit the nodes to their highest value in the best solution, or to `limit` if higher."""
        worst = max(limit, self._worst(nodes))
        self._limit(nodes, worst + _tolerance(worst))

    def _anneal_slice(self, temperature: float, cooling: float, goal: float) -> int:
        """Anneal for `slice_work` units, or until the cost is `goal`. Return the work done."""
        before = self.state.work
        self.annealer.run(self.slice_work, temperature, cooling, goal)
        if self.state.work > self._refreshed + 100 * self.kernel.size:
            self._refreshed = self.state.work
            self.state.refresh()
        self.annealer.set_frequencies(self._selector.frequencies())
        return int(self.state.work - before)

    def _find_feasible(self, values: Sequence[int] | None, turn: Turn) -> Work:
        """Look for a feasible solution. Only the ratio of temperature to weights matters here."""
        annealer, tuning = self.annealer, self.tuning
        self._load(values, self.kernel.nothing)
        annealer.set_weights(tuning.first_weight)
        annealer.focus, annealer.floor = tuning.repair_focus, tuning.least_weight
        annealer.rise = tuning.repair_rise
        annealer.fall = tuning.repair_rise**-tuning.repair_violation
        intervals = (work for work in itertools.cycle(tuning.repair_intervals) for _ in range(30))
        while annealer.best_cost > 0:
            annealer.interval = 2 * len(self.kernel.node_ids) + next(intervals)
            if turn.left <= 0:
                self.current = self.state.decision_values()
                return
            yield self._anneal_slice(1, 1, 0)
        self.best = annealer.best_values()

    def _lower_worst(self, criterion: CostCriterion, turn: Turn) -> Work:
        """Tighten the limit on the parts in steps, which grow on success and shrink on failure."""
        parts = criterion.parts
        bound, step = max(part.low for part in parts), 0.0
        while turn.left > 0 and (worst := self._worst(parts)) > bound + _tolerance(bound):
            limit = max(bound + _tolerance(bound), worst - max(step, 10 * _tolerance(worst)))
            self._limit(parts, limit)
            before = self.best
            yield from self._find_feasible(self.best, turn.part(0.02 if step else 0.5))
            yield 2 * self.kernel.size
            step = step / 8 if self.best is before else 2 * (worst - self._worst(parts))
            step = step if step > 1e-4 * (worst - bound) else 0.0

    def _lower_each_worst(self, criteria: Sequence[CostCriterion], turn: Turn) -> Work:
        """Lower max-min criteria in order. Only the first may improve at the others' expense."""
        for done, criterion in enumerate(criteria):
            if turn.left <= 0:
                return
            yield from self._lower_worst(criterion, turn.part(2 / (len(criteria) - done + 1)))
            for held in criteria if done == 0 else [criterion]:
                self._keep_from_rising(held.parts)

    def _lower_total(self, criterion: CostCriterion, turn: Turn, strictness: Strictness) -> Work:
        total = criterion.total
        assert total is not None
        if criterion.parts:
            # The total of a leximin sums `exp(scale × (part - low))`, so the worst parts dominate.
            low, high = min(part.low for part in criterion.parts), self._worst(criterion.parts)
            scale = _WORST_EXPONENT / (high - low) if high > low else 1.0
            powers = self.kernel.ids_of([operand.node for operand in total.operands])
            self.state.set_exponent(powers, scale, -scale * low)
        return self._anneal(total, 0 if criterion.parts else total.low, turn, strictness)

    def _anneal(
        self, total: Node, least: float, turn: Turn, strictness: Strictness, cooled: float = 0
    ) -> Work:
        """Minimise `total`, of which `least` is a lower bound. `cooled` is the share of the cooling
        schedule to skip."""
        annealer, tuning = self.annealer, self.tuning
        self._load(self.best, total)
        goal, before = least + _tolerance(least), self.state.work
        graph = self.kernel.graph
        decisions = sum(not d.is_input for d in graph.decisions) + sum(m.count for m in graph.lists)
        sample_work = min(400 * _SAMPLE, int(turn.left * tuning.work_per_second / 10))
        changes = self._sample_changes(sample_work)
        cooling = _Cooling(changes, annealer.best_cost - least, decisions, tuning, cooled)
        yield self.state.work - before
        # Penalty weights are updated after each `interval` of work, by factors `rise` and `fall`.
        work, node_count = turn.left * tuning.work_per_second, len(self.kernel.node_ids)
        updates = min(max(work / tuning.interval / node_count, 1), tuning.most_updates)
        annealer.interval = max(tuning.interval * node_count, int(work / updates))
        # `now`, `solved` (the last feasible solution) and `previous` are fractions of the turn.
        rise, solved = min(0.1, strictness.rise / updates), strictness.grace
        annealer.focus, annealer.floor = strictness.focus, tuning.least_weight
        annealer.set_weights(tuning.first_weight * cooling.hot)
        cost, previous = annealer.best_cost, 0.0
        while (now := turn.fraction) < 1 and cost > goal:
            if previous < 0.1 <= now:  # So that `reached` does not count the start solution.
                annealer.forget_best()
            # The tolerated violation falls by the factor `last_violation`, mostly near the end.
            violation = strictness.violation * tuning.last_violation ** (now**4)
            # Without a solution, the rate of rise doubles in each `doubling` share of the turn.
            annealer.rise = math.exp(min(0.2, rise * 2 ** (max(0, now - solved) / tuning.doubling)))
            annealer.fall, solutions = math.exp(-rise * violation), annealer.solutions
            temperature = cooling.temperature(now)
            factor = cooling.temperature(min(1, 2 * now - previous)) / temperature
            done, previous = self._anneal_slice(temperature, factor, goal), now
            solved = max(solved, now) if annealer.solutions > solutions else solved
            if annealer.best_cost < cost:
                self.best, cost = annealer.best_values(), annealer.best_cost
            yield done
            current = self.state.node_values([self.state.objective])[0] + self.state.penalty
            cooling.observe(now, turn.fraction, current - least)
        self.reached.append(annealer.best_cost - least)

    def _sample_changes(self, work: int) -> list[float]:
        """The sizes of the cost changes of random moves. Moves that break constraints count only if
        nearly all moves do."""
        noise = _tolerance(self.annealer.best_cost) / 100
        for violating in (False, True):
            sample = map(abs, self.annealer.sample_changes(_SAMPLE, work, violating))
            if len(changes := [change for change in sample if change > noise]) >= 10:
                break
        return changes


class _Cooling:
    """Geometric cooling, so that each order of magnitude of costs gets equal time. Cooling is
    faster while the search is too hot to keep any gain, and once little is left to gain."""

    def __init__(
        self, changes: Sequence[float], cost: float, decisions: int, tuning: AnytimeTuning,
        cooled: float = 0,
    ) -> None:  # fmt: skip
        """`changes` are the sizes of changes in cost, and `cost` is the best so far, measured from
        a lower bound. `cooled` is the share of the main range of temperatures that is skipped."""
        self.tuning, self.cost = tuning, cost
        small, large = np.quantile(changes, [0.01, 0.9]) if len(changes) else (1.0, 1.0)
        self.hot = float(large) * tuning.hot
        frozen = min(self.hot / 4, float(small) * tuning.cold)
        cold = min(self.hot / 4, max(frozen, tuning.negligible * cost / decisions))
        # Below `cold` little is left to gain, and at `frozen` even small rises are rejected.
        # A position is log(hot / temperature) up to `cold`, which has the position `_main`.
        # From there to `frozen / 10`, cooling is faster by the factor `1 / tuning.descent`.
        self._main = math.log(self.hot / cold)
        self._length = self._main + tuning.descent * math.log(cold / frozen * 10)
        self._position, self._since = cooled * self._main, 0.0

    def temperature(self, fraction: float) -> float:
        """The temperature when this fraction of the run has passed."""
        position = self._position_at(fraction)
        beyond = max(0.0, position - self._main) / self.tuning.descent
        return self.hot * math.exp(-min(position, self._main) - beyond)

    def _position_at(self, fraction: float) -> float:
        share = (fraction - self._since) / (1 - self._since)
        return self._position + share * (self._length - self._position)

    def observe(self, start: float, end: float, cost: float) -> None:
        """Report the cost after a part of the run. If the search is too hot, skip ahead."""
        if cost > self.tuning.hot_ratio * self.cost and end < 0.25:
            position = self._position_at(end + 9 * (end - start))
            if position < 0.7 * self._main:
                self._position, self._since = position, end


class _MoveSelector:
    """Adaptive operator selection: a move's share of work grows with its recent rate of reward."""

    def __init__(self, moves: Sequence[NamedMove], tuning: AnytimeTuning) -> None:
        self.moves = [named.move for named in moves]
        self.least_share = np.array([tuning.least_move_share + named.share for named in moves])
        self._counts = np.zeros((len(moves), 3))
        self._recent = np.ones((len(moves), 3)) * (1, 100, 0)

    def frequencies(self) -> list[float]:
        counts = np.array([(m.tried, m.work, m.reward) for m in self.moves])
        self._recent = 0.9 * self._recent + (counts - self._counts) + (1e-6, 1e-4, 0)
        self._counts = counts
        tried, work, reward = self._recent.T
        rates = reward / work
        shares = (rates / (rates.max() or 1)) ** 2 + self.least_share
        return list(shares * tried / work)


def _tolerance(cost: float) -> float:
    return 1e-9 * max(1.0, abs(cost)) if math.isfinite(cost) else 0.0
