"""Loads a problem into the anytime solver's kernel, and checks the kernel against exact levels.

The kernel is the compiled part of the local search. It evaluates the model incrementally on a graph
of invariants, with floating-point costs for each criterion of the semiring.
"""

import numpy as np
import pytest

from scspl.base.budget import Budget
from scspl.base.resumable import finish
from scspl.encoding.criteria import components
from scspl.solvers.anytime.construction.first_solution import first_solution
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.initial import initial_values
from scspl.solvers.anytime.layout import Layout
from scspl.solvers.tuning.anytime import AnytimeTuning


class LoadedKernel:
    """A problem with its graph, and one state of the compiled kernel."""

    def __init__(self, problem, seed=0):
        from scspl.solvers.anytime.kernel import Kernel

        self.problem, self.graph = problem, InvariantGraph(problem)
        self.layout = Layout(self.graph)
        self.kernel = Kernel(self.graph, self.layout)
        self.state = self.kernel.state(seed)

    def values(self, nodes):
        """The current values of these nodes of the graph."""
        return self.state.node_values([self.kernel.node_ids[node] for node in nodes])

    def assignment(self):
        """The assignment of the problem's variables that the current state represents."""
        decisions = self.graph.variables.decisions
        return self.graph.assignment(dict(zip(decisions, self.values(decisions), strict=True)))

    def check(self):
        """Assert that the state's feasibility and costs agree with the exact levels. Return whether
        the state is a solution."""
        semiring, criteria = self.problem.semiring, self.graph.criteria
        parts = [components(semiring, level) for level in self.problem.parts(self.assignment())]
        costs = [
            [cost for levels in parts for cost in criterion.costs_of_level(levels[at])]
            for at, criterion in enumerate(criteria)
        ]
        if criteria[0].base.cap and np.inf in costs[0] and not self.state.violated:
            return False  # The kernel ignores caps. Only exact rescoring applies them.
        forbidden = [np.inf in row for row in costs]
        rows = list(zip(criteria, costs, forbidden, strict=True))
        if all(forbidden) or any(
            is_infinite and not c.may_be_forbidden for c, _, is_infinite in rows
        ):
            assert self.state.violated or all(
                self.shows_forbidden(c) for c, _, is_infinite in rows if is_infinite
            )
            return False
        assert self.state.violated == 0
        for criterion, row, is_infinite in rows:
            if is_infinite:
                assert self.shows_forbidden(criterion)
                continue
            assert self.cost(criterion) < criterion.highest
            neutral = criterion.neutral
            if criterion.total and not criterion.parts:
                assert self.values([criterion.total])[0] == pytest.approx(sum(row), abs=1e-7)
            elif criterion.total:
                found = sorted(
                    cost for cost in self.values(criterion.parts) if cost > neutral + 1e-9
                )
                assert found == pytest.approx(sorted(row))
            else:
                worst = max([neutral, *self.values(criterion.parts)])
                assert worst == pytest.approx(max([neutral, *row]), abs=1e-9)
        return True

    def cost(self, criterion):
        """The kernel's current cost for the criterion: its total, or its worst part."""
        nodes = criterion.parts or filter(None, [criterion.total])
        return max(self.values(nodes), default=criterion.neutral)

    def shows_forbidden(self, criterion):
        """Whether the cost means forbidden. In arithmetic, the kernel treats `inf` as a high
        cost."""
        return self.cost(criterion) >= min(criterion.forbidden_from - 1e-9, 1e7)

    def check_assignment(self, values):
        """Check that the graph turns a solution into a solution that is at least as good."""
        semiring, level = self.problem.semiring, self.problem.level(values)
        given = self.graph.values(dict(enumerate(values)))
        if None not in given:
            self.state.load(np.array(given, dtype=np.int64))
            if self.check():
                assert semiring.leq(level, self.problem.level(self.assignment()))
                return
        assert is_forbidden(self.problem, values)

    def check_inputs(self):
        """Assert that no item is in the lists twice, and that the kernel derives the same node
        values from the lists as the Python code does."""
        for model in self.graph.lists:
            found = dict(zip(model.decisions, self.values(model.decisions), strict=True))
            lists = model.lists(found)
            placed = [item for items in lists for item in items]
            assert len(set(placed)) == len(placed)
            assert model.group.optional or len(placed) == model.count
            releases = {model.times[at].decision: found[d] for at, d in model.releases.items()}
            expected = model.values(lists, releases)
            assert all(found[d] == expected[d] for d in found.keys() - set(model.releases.values()))

    def check_moves(self, slices):
        """Run simulated annealing `slices` times. After each run, assert that the incrementally
        updated nodes equal a full evaluation. Return how many runs ended at a solution."""
        from scspl.engine.anytime.annealer import Annealer

        moves = [named.move for named in self.kernel.moves(self.state, AnytimeTuning())]
        total = self.graph.criteria[0].total or self.kernel.nothing
        self.state.objective = self.kernel.node_ids[total]
        self.state.load(np.array(initial_values(self.graph, self.layout, {}, 0), dtype=np.int64))
        if not moves:
            return 0
        annealer, solutions = Annealer(self.state, moves), 0
        annealer.forget_best()
        annealer.focus, annealer.interval, annealer.rise = 64, 2000, 1.2
        for number in range(slices):
            annealer.run(20_000, 30 * 0.7**number, 1, -np.inf)
            updated = self.values(self.graph.nodes), self.state.violated
            solutions += self.check()
            self.check_inputs()
            self.state.refresh()
            assert updated[0] == pytest.approx(self.values(self.graph.nodes), rel=1e-7, abs=1e-4)
            assert updated[1] == self.state.violated
        if annealer.best_cost < np.inf:
            self.state.load(np.array(annealer.best_values(), dtype=np.int64))
            assert self.values([total])[0] == pytest.approx(annealer.best_cost, rel=1e-7, abs=1e-4)
            assert self.state.violated == 0
        return solutions


def is_forbidden(problem, values):
    return problem.level(values) == problem.semiring.zero


def first_solution_steps(problem, spend, start=None, seed=0):
    """The generator that constructs a first solution. It calls `spend` to count its work."""
    graph = InvariantGraph(problem)
    return first_solution(graph, Layout(graph), start or {}, seed, spend)


def has_first_solution(problem):
    """Whether the construction in plain Python finds a feasible assignment."""
    values = finish(first_solution_steps(problem, Budget(ticks=1_000_000).check))
    return values is not None and problem.level(values) != problem.semiring.zero
