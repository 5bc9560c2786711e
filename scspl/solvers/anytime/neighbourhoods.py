"""The kinds of neighbourhood of large-neighbourhood search: which decisions are freed together.

A decision is a variable that local search sets, or a one-hot set of Booleans. A group is the
decisions of one array, and a grid arranges them in rows and columns.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

from scspl.engine.anytime import NodeKind
from scspl.solvers.anytime.graph.graph import InvariantGraph
from scspl.solvers.anytime.graph.nodes import Decision, Node, sources
from scspl.solvers.anytime.layout import DecisionGrid, Layout
from scspl.solvers.anytime.subproblems import EvaluatedSolution

Neighbourhood = Callable[[int], Iterable[Decision | None]]
"""Chooses about the given number of decisions at random."""


class Neighbourhoods:
    def __init__(
        self, graph: InvariantGraph, layout: Layout, incumbent: EvaluatedSolution, seed: int
    ) -> None:
        self.graph, self.layout, self.incumbent = graph, layout, incumbent
        self.random = random.Random(seed)
        self._free = set(layout.free)
        self._readers: dict[Node, list[Node]] = {}
        if len(graph.decisions) < len(graph.variables.decisions):
            for node in graph.nodes:
                for source in () if node.shares_operands else sources(node):
                    self._readers.setdefault(source, []).append(node)
        self.kinds: list[Neighbourhood] = [lambda size: islice(self._around_costs(), size)]
        for grid in layout.grids[:8]:
            if len(grid.rows) > 1:
                self.kinds.append(partial(self._some_rows, grid))
            if grid.uniform and len(grid.rows[0]) > 2:
                self.kinds.append(partial(self._window, grid))
            if grid.uniform and min(len(grid.rows), len(grid.rows[0])) > 8:
                self.kinds.append(partial(self._block, grid))
        for group in layout.groups[:4]:
            if 2 < group[0].size < len(group):
                self.kinds.append(partial(self._some_values, group))

    def variables(self, kind: Neighbourhood, size: int) -> set[int]:
        """The indices of a neighbourhood's variables, and of the variables defined from those."""
        chosen = self.layout.free if size >= len(self.layout.free) else kind(size)
        nodes: list[Node] = [decision for decision in chosen if decision in self._free]
        seen = set(nodes)
        for node in nodes:
            new = [reader for reader in self._readers.get(node, ()) if reader not in seen]
            seen.update(new)
            nodes += new
        members, index = self.graph.variables.members, self.graph.problem.index
        return {index[v] for node in nodes if isinstance(node, Decision) for v in members[node]}

    def _some_rows(self, grid: DecisionGrid, size: int) -> Iterator[Decision | None]:
        count = min(len(grid.rows), max(1, round(size / len(grid.rows[0]))))
        return (cell for row in self.random.sample(grid.rows, count) for cell in row)

    def _window(self, grid: DecisionGrid, size: int) -> Iterator[Decision | None]:
        """Neighbouring columns, of all rows."""
        return self._columns(grid.rows, max(1, round(size / len(grid.rows))))

    def _block(self, grid: DecisionGrid, size: int) -> Iterator[Decision | None]:
        """Neighbouring columns, of some rows."""
        width = min(len(grid.rows[0]), max(2, round(size**0.5 * self.random.uniform(0.7, 1.5))))
        count = min(len(grid.rows), max(1, size // width))
        return self._columns(self.random.sample(grid.rows, count), width)

    def _columns(
        self, rows: Sequence[Sequence[Decision | None]], width: int
    ) -> Iterator[Decision | None]:
        last = max(0, len(rows[0]) - width)
        first = min(last, max(0, self.random.randint(-width // 2, last + width // 2)))
        return (cell for row in rows for cell in row[first : first + width])

    def _some_values(self, group: Sequence[Decision], size: int) -> Iterator[Decision]:
        """All the decisions that have one of a few values, such as the members of some teams. Where
        values have costs, those few are the cheapest values of a random decision."""
        variables, index = self.graph.variables, self.graph.problem.index
        holders: dict[int | None, list[Decision]] = {}
        for decision in group:
            given = {v: self.incumbent.values[index[v]] for v in variables.members[decision]}
            holders.setdefault(variables.value(decision, given), []).append(decision)
        holders.pop(self.layout.blanks.get(group[0]), None)
        values = [value for value in holders if value is not None]
        self.random.shuffle(values)
        costs = self.graph.value_costs[self.graph.decisions.index(self.random.choice(group))]
        if costs is not None:
            values.sort(key=costs.__getitem__)
        for value in values:
            yield from holders[value]
            if (size := size - len(holders[value])) <= 0:
                return

    def _around_costs(self) -> Iterator[Decision]:
        """The decisions of a costly constraint, then their neighbours, by small scopes first."""
        problem, variables = self.graph.problem, self.graph.variables
        seen: set[Decision] = set()
        visited: set[int] = set()
        while len(visited) < len(problem.constraints):
            frontier = [self._costly_constraint(visited)]
            visited.add(frontier[0])
            while frontier:
                tries = [self.random.randrange(len(frontier)) for _ in range(3)]
                at = min(tries, key=lambda at: len(problem.scopes[frontier[at]]))
                frontier[at], frontier[-1] = frontier[-1], frontier[at]
                scope = problem.scopes[frontier.pop()]
                for index in self.random.sample(scope, len(scope)):
                    if (decision := variables.decision_of(problem.variables[index])) not in seen:
                        seen.add(decision)
                        new = [n for n in self.incumbent.constraints_of[index] if n not in visited]
                        visited.update(new)
                        frontier += new
                        if decision.kind is NodeKind.DECISION:
                            yield decision

    def _costly_constraint(self, visited: set[int]) -> int:
        """The worst of a few constraints that are not neutral."""
        semiring, levels = self.graph.problem.semiring, self.incumbent.levels
        left = [at for at in range(len(levels)) if at not in visited]
        costly = [at for at in left if levels[at] != semiring.one] or left
        tries = self.random.choices(costly, k=self.random.choice((1, 4, 32)))
        return max(tries, key=lambda at: semiring.sort_key(levels[at]))
