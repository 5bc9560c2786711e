"""The Pareto front of several max-min criteria, by guided improvement on one crisp problem.

The levels of a criterion are numbered by *rank*, with 0 the best. The crisp problem has a threshold
variable for each criterion: the worst rank that any constraint may have in that criterion. Each
solution adds the nogood "no threshold is better than this solution's rank", so the next solution is
not dominated by an earlier one. It is then improved while that is easy. The front is complete when
no solution is left. See Rayside, Estler and Jackson, "The guided improvement algorithm for exact,
general-purpose, many-objective combinatorial optimization", 2009.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from scspl.base.budget import timed
from scspl.base.resumable import Resumable, Steps
from scspl.core import Constraint, Linear, Problem, SparseTable, Table, Variable
from scspl.core.constraint import Relabelling, grid
from scspl.core.palette import Palette
from scspl.encoding.criteria import criterion
from scspl.encoding.ranks import RankScale
from scspl.engine import FOUND, PAUSED
from scspl.engine.search.depth_first import DepthFirst
from scspl.engine.search.restarts import Restarts
from scspl.semirings import BOOLEAN, Level, components_of
from scspl.semirings.coding import Array
from scspl.solvers.listing import list_ties
from scspl.solvers.native.epsilon import enumerate_front_level
from scspl.solvers.native.maxmin.cuts import CrispCuts
from scspl.solvers.native.maxmin.maximiser import solve_max_min
from scspl.solvers.native.slices import run_slices
from scspl.solvers.search import Search

_TRUTHS = Palette((False, True))


def solve_max_min_front(search: Search) -> Steps:
    yield from _GuidedImprovement(search).run()
    return (yield from list_ties(search, partial(enumerate_front_level, solve=solve_max_min)))


class _ThresholdModel:
    """The crisp problem. Its first variables are those of the original."""

    def __init__(self, problem: Problem, cutoff: Level) -> None:
        semiring = problem.semiring
        self.scales = [RankScale(criterion(problem, at)) for at in range(len(semiring.factors))]
        self.variables = list(problem.variables)
        self._selectors: list[tuple[int, Array]] = []
        """For each soft constraint, a variable, and the constraint's ranks for each value."""
        self.constraints: list[Constraint] = []
        self.thresholds = [self._variable(scale.top + 1) for scale in self.scales]
        self.literals = list(map(self._order_encoding, self.thresholds))
        """For each criterion and each rank r from 1, the Boolean "the threshold is at least r"."""
        allowed = Relabelling(lambda level: level != semiring.zero)
        for number, constraint in enumerate(timed(problem.constraints)):
            if semiring.zero in constraint.palette:
                self.constraints.append(constraint.relabelled(allowed))
            if not {semiring.zero, semiring.one}.issuperset(constraint.palette):
                ranks = np.array([s.costs(s.problem.constraints[number]) for s in self.scales]).T
                self._add_soft(constraint, ranks, problem.scopes[number])
        floors = components_of(cutoff)
        for scale, at, floor in zip(self.scales, self.thresholds, floors, strict=True):
            reached = [scale.semiring.leq(floor, level) for level in scale.levels]
            self._require([at], np.array(reached))
        self.problem = Problem(BOOLEAN, self.variables, self.constraints, checked=True)

    def _variable(self, size: int) -> int:
        self.variables.append(Variable(f"threshold {len(self.variables)}", range(size)))
        return len(self.variables) - 1

    def _require(self, scope: Sequence[int], allowed: Array) -> None:
        if not allowed.all():
            variables = [self.variables[at] for at in scope]
            self.constraints.append(Table(variables, _TRUTHS, allowed.astype(np.uint8)))

    def _order_encoding(self, threshold: int) -> list[int]:
        if (size := self.variables[threshold].size) == 2:
            return [threshold]
        literals = [self._variable(2) for _ in range(1, size)]
        for rank, literal in enumerate(literals, 1):
            self._require([literal, threshold], np.arange(2)[:, None] == (np.arange(size) >= rank))
        return literals

    def _add_soft(self, constraint: Constraint, ranks: Array, scope: Sequence[int]) -> None:
        """`ranks` has a row for each level that the constraint can have (its *palette*), and a
        column for each criterion."""
        if len(scope) == 1 and isinstance(constraint, Table):
            selector, ranks = scope[0], ranks[constraint.codes]
        else:
            selector = self._variable(len(ranks))
            self.constraints += _selection(constraint, self.variables[selector])
        self._selectors.append((selector, ranks))
        for threshold, column in zip(self.thresholds, ranks.T, strict=True):
            values = np.arange(self.variables[threshold].size)
            self._require([selector, threshold], column[:, None] <= values)

    def ranks(self, values: Sequence[int]) -> list[int]:
        """The ranks of a solution's level. Its threshold variables may have worse values."""
        rows = [[0] * len(self.scales), *(ranks[values[at]] for at, ranks in self._selectors)]
        worst: list[int] = np.max(rows, axis=0).tolist()
        return worst

    def nogood(self, ranks: Sequence[int]) -> list[tuple[int, int]]:
        """The nogood that rules out these ranks, and all that they dominate."""
        pairs = zip(self.literals, ranks, strict=True)
        return [(literals[rank - 1], 1) for literals, rank in pairs if rank]


def _selection(constraint: Constraint, selector: Variable) -> Iterator[Constraint]:
    """Constraints that make the selector the position of the constraint's level in its palette."""
    scope = (*constraint.scope, selector)
    if isinstance(constraint, Linear):
        # The level has position k if steps[k - 1] <= sum < steps[k]. Each `Linear` below tests one
        # side, by comparing sum - step with 0. `huge` stands for an infinite step at either end.
        steps, huge = np.array(constraint.steps), constraint.reach + 1
        yield Linear(scope, [*constraint.weights, -np.append(-huge, steps)], [0], _TRUTHS)
        yield Linear(scope, [*constraint.weights, -np.append(steps, huge)], [0], _TRUTHS[::-1])
        return
    _, codes = constraint.evaluate(grid([np.arange(size) for size in constraint.shape]))
    codes = np.broadcast_to(codes, constraint.shape)
    if codes.ndim < 2:
        yield Table(scope, _TRUTHS, (codes[..., None] == np.arange(selector.size)).astype(np.uint8))
    else:
        rows = np.column_stack([np.argwhere(np.ones(codes.shape)), codes.ravel()])
        yield SparseTable(scope, _TRUTHS, rows, np.ones(len(rows), dtype=np.intp))


class _GuidedImprovement:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.model = _ThresholdModel(search.problem, search.archive.cutoff.level)
        self._crisp = search.child(self.model.problem)
        cut = CrispCuts(self._crisp).cut(1)  # Allows only the tuples of rank 0, which is `True`.
        self.store, self._possible = cut.store, cut.tree.alive  # False if propagation has failed.

    def run(self) -> Resumable[None]:
        search, store, model = self.search, self.store, self.model
        work = search.tuning.step_work
        known = (
            [s.levels.index(part) for s, part in zip(model.scales, components_of(x), strict=True)]
            for x in search.archive.best()
        )
        possible = self._possible and all(map(self._exclude, known))
        while possible:
            tree = Restarts(store, (search.seed + search.counts["nodes"]) % 2**64)
            tree.start(())
            while (status := run_slices(self._crisp, tree, work, tree.run)) == PAUSED:
                yield
            if status != FOUND:
                return
            values = store.solution()
            possible = self._improve(values, tree.rewind())  # `rewind` returns to the root.
            yield

    def _exclude(self, ranks: Sequence[int]) -> bool:
        """False if no solution is left."""
        return self.store.forbid(self.model.nogood(ranks)) and self.store.propagate_root()

    def _improve(self, values: list[int], possible: bool) -> bool:
        """Offer the solution, or a better solution. The result, like `possible`, is False if no
        solution is left.

        This search does not restart, because its nogoods would hold only under its assumptions.
        """
        model, search = self.model, self.search
        try:
            while possible and (possible := self._exclude(ranks := model.ranks(values))):
                tree = DepthFirst(self.store)
                pairs = zip(model.thresholds, ranks, strict=True)
                # Restrict each threshold to the values from 0 to `rank`.
                tree.start([(threshold, 0, rank, True) for threshold, rank in pairs])
                status = run_slices(self._crisp, tree, search.tuning.improvement_work, tree.run)
                tree.leave()
                if status != FOUND:
                    break
                values = self.store.solution()
        finally:  # Also at the time limit.
            level = tuple(map(RankScale.bound, model.scales, model.ranks(values)))
            search.offer(values[: len(search.problem.variables)], level)
        return possible
