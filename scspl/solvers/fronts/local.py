"""Pareto local search (Paquete, Chiarandini and Stützle, 2004) on whole arrays.

Each solution of the front is explored once. Its neighbours differ from it in one variable, and
those that no known point dominates join the front. Approximate costs decide that; the search then
scores the new solutions exactly.
"""

import numpy as np

from scspl.base.budget import timed
from scspl.base.resumable import Resumable
from scspl.semirings.coding import Array
from scspl.semirings.dominance import PointSet, nondominated
from scspl.solvers.fronts.costs import FrontCosts
from scspl.solvers.fronts.geometry import even_sample
from scspl.solvers.search import Search


class ParetoLocalSearch:
    def __init__(self, search: Search, costs: FrontCosts) -> None:
        self.search, self.costs, self.tuning = search, costs, search.tuning.fronts
        problem = self.problem = search.problem
        self._constraints: list[list[int]] = [[] for _ in problem.variables]
        """For each variable, the numbers of the constraints on it."""
        for number, scope in enumerate(problem.scopes):
            for variable in scope:
                self._constraints[variable].append(number)
        self._seen: set[int] = set()
        """Hashes of the search's solutions that have joined the front here."""
        self.values = np.zeros((0, len(problem.variables)), dtype=np.int32)
        self.points = np.zeros((0, len(costs.criteria)))
        self.explored = self.offered = np.zeros(0, dtype=bool)
        self.random = np.random.default_rng(search.seed)

    def run(self) -> Resumable[None]:
        """Run until every solution of the front has been explored."""
        search, rounds = self.search, 0
        self._adopt()
        while len(waiting := np.flatnonzero(~self.explored)):
            rows = waiting[even_sample(self.points[waiting], self.tuning.explored_together)]
            self.explored[rows] = True
            yield from self._explore(self.values[rows])
            rounds += 1
            # Most new solutions are soon dominated, so they are offered only now and then.
            if self.explored.all() or rounds % self.tuning.rounds_between_offers == 0:
                new = self.random.permutation(np.flatnonzero(~self.offered))
                self.offered[new], solutions = True, self.values[new].tolist()
                self._seen.update(hash(tuple(values)) for values in solutions)
                search.announce("Pareto local search", again=False)
                search.offer_all(solutions)
                self._adopt()

    def _adopt(self) -> None:
        """Take in the solutions that other methods have found."""
        new = [e for e in self.search.archive.sample() if hash(e.witnesses[0]) not in self._seen]
        if new:
            self._seen.update(hash(entry.witnesses[0]) for entry in new)
            values = np.array([entry.witnesses[0] for entry in new], dtype=np.int32)
            self._add(values, self.costs.points_of([entry.level for entry in new]), offered=True)

    def _add(self, values: Array, points: Array, offered: bool) -> None:
        points = np.concatenate([self.points, points])
        kept = nondominated(list(points.T))
        kept = kept[even_sample(points[kept], self.tuning.unproved_points)]
        self.values, self.points = np.concatenate([self.values, values])[kept], points[kept]
        self.explored = np.append(self.explored, np.zeros(len(values), dtype=bool))[kept]
        self.offered = np.append(self.offered, np.full(len(values), offered))[kept]

    def _parts(self, number: int, columns: list[Array]) -> tuple[Array, Array]:
        """The points that one constraint gives, and whether it allows those tuples."""
        constraint = self.problem.constraints[number]
        codes = constraint.evaluate([columns[at] for at in self.problem.scopes[number]])[1]
        palette = constraint.palette
        return self.costs.points[palette][codes], self.costs.allowed[palette][codes]

    def _explore(self, solutions: Array) -> Resumable[None]:
        """Try other values for each variable of these solutions, and keep non-dominated points."""
        costs, search = self.costs, self.search
        columns = [np.ascontiguousarray(column)[:, None] for column in solutions.T]
        shape = len(solutions), 1, len(costs.criteria)
        numbers = range(len(self.problem.constraints))
        by_constraint = [np.broadcast_to(self._parts(n, columns)[0], shape) for n in timed(numbers)]
        parts = np.reshape(by_constraint, (len(numbers), *shape))
        total, known = parts.sum(axis=0), PointSet(self.points - costs.tolerance)
        new_values, new_points = [solutions[:0]], [self.points[:0]]
        for variable, incident in enumerate(self._constraints):
            points = total - parts[incident].sum(axis=0)
            if not costs.adds.all():
                others = np.delete(parts[..., ~costs.adds], incident, axis=0)
                points[..., ~costs.adds] = others.max(axis=0, initial=0)
            size, most = self.problem.sizes[variable], self.tuning.neighbour_values
            choices = np.arange(size) if size <= most else self.random.integers(size, size=most)
            points = np.repeat(points, len(choices), axis=1)
            allowed = np.ones(points.shape[:2], dtype=bool)
            current, columns[variable] = columns[variable], choices[None]
            for number in incident:
                part, allows = self._parts(number, columns)
                points, allowed = costs.combine(points, part), allowed & allows
                work = allowed.size * len(self.problem.scopes[number])
                search.check(1 + work // search.tuning.tuples_per_tick)
            columns[variable] = current
            rows, places = np.nonzero(allowed)
            points = np.minimum(points[rows, places], costs.ceiling)
            useful = np.flatnonzero(~known.covers(points))
            useful = useful[nondominated(list(points[useful].T))]
            new_values.append(solutions[rows[useful]])
            new_values[-1][:, variable] = choices[places[useful]]
            new_points.append(points[useful])
            search.check(4 + len(rows) // search.tuning.fronts.labels_per_tick // 4)
            yield
        self._add(np.concatenate(new_values), np.concatenate(new_points), offered=False)
