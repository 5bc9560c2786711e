"""The `toulbar2` solver, through pytoulbar2. Each call minimises one sum below an upper bound."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import takewhile

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.resumable import Resumable, Steps
from scspl.core import Linear, Problem, SparseTable, Table, Variable
from scspl.core.goal import Goal
from scspl.core.options import Option, OptionValues
from scspl.core.palette import Palette
from scspl.semirings.coding import Array
from scspl.solvers.external import toulbar2_worker as worker
from scspl.solvers.external.backend import Backend
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.fit import BITS, criteria_of, too_large
from scspl.solvers.external.lexicographic import optimise
from scspl.solvers.external.oracle import LibrarySolution, Oracle, Query, QueryResults
from scspl.solvers.external.pareto import LibraryEpsilon
from scspl.solvers.external.toulbar2_network import VALUES, Toulbar2Network
from scspl.solvers.listing import list_solutions
from scspl.solvers.lowered import raise_hidden_failure, undecomposed
from scspl.solvers.search import Search
from scspl.transform import Takes, lower

_VAC_DEPTHS = {"none": 0, "root": 1, "search": 2**30}
_BOUNDS = re.compile(r"(?:Optimality gap|Initial lower and upper bounds): \[(\d+), ")


class _Toulbar2Oracle(Oracle):
    def __init__(self, child: LibraryProcess, search: Search, options: OptionValues) -> None:
        super().__init__(child, search, options)
        self.problem = problem = lower(search.problem, Toulbar2.takes)
        if any(isinstance(c, Linear) and c.reach >= 2**BITS for c in problem.constraints):
            raise too_large("the terms of a linear sum add up to more")
        # One more variable carries the constants, and keeps the model from being empty.
        anchor = Variable("anchor", [0])
        tables = [
            c if c.scope else Table([anchor], [c.level_at([])], np.zeros(1, np.uint8))
            for c in problem.constraints
            if isinstance(c, Table | SparseTable) or not c.scope
        ]
        self.tables = Problem(problem.semiring, [*problem.variables, anchor], tables, checked=True)
        self.criteria = criteria_of(self.tables)
        self.scales = self.criteria.scales
        tops = self.criteria.tops
        ceiling = max(math.prod(tops[k] for k in self._digits(at)) for at in range(len(tops)))
        if ceiling >= 2**BITS:
            raise too_large("these criteria, combined into one cost, need more")
        # A forbidden tuple costs the ceiling, and toulbar2 adds such costs up unchecked.
        degrees = Counter(at for scope in self.tables.scopes for at in scope)
        if ceiling * max(degrees.values(), default=0) >= 2**60:
            raise UnsupportedError(
                "would overflow, as a variable is in too many constraints with large costs"
            )
        if max(self.tables.sizes) > VALUES:
            raise UnsupportedError(f"allows at most {VALUES:,} values for a variable or a soft sum")

    def _digits(self, objective: int | None) -> list[int]:
        """The criteria that make up toulbar2's one total, the least significant first.

        In a `lex`, the criteria before the objective are at their optima, just below their limits.
        The total is a mixed-radix number whose bases are the limits. So a total below the ceiling
        keeps those optima, and only its last digit, the objective, can vary. The earlier criteria
        are used only up to the first rounded criterion, whose limit also admits near ties."""
        if objective is None:
            return []
        before = range(objective if self.problem.semiring.total else 0)
        held = takewhile(lambda at: self.scales[at].exact, before)
        return [at for at in reversed([*held, objective]) if self.scales[at].adds]

    def solve(self, query: Query, results: QueryResults) -> Resumable[None]:
        at = query.objective
        if at is None or self.scales[at].adds:
            yield from self._call(query, results, results.bounded)
            return
        # A maximum is bisected over crisp cuts. The loosest comes first, for an early solution.
        low, high = 0, query.limits[at]
        cut = high
        while low < high:
            self.counts["cuts"] += 1
            limits = (*query.limits[:at], cut, *query.limits[at + 1 :])
            best = yield from self._call(query._replace(limits=limits), results, lambda _: None)
            if best:
                if best.point[at] >= cut:
                    raise self.child.failure("it gave a solution that breaks a constraint")
                high = best.point[at]
            else:
                results.bounded(low := cut)
            cut = (low + high + 1) // 2

    def _call(
        self, query: Query, results: QueryResults, bounded: Callable[[int], None]
    ) -> Resumable[LibrarySolution | None]:
        """Run toulbar2 once, and return its best solution. `bounded` receives the lower bounds."""
        weights, ceiling = [0] * len(self.scales), 1
        for at in self._digits(query.objective):
            weights[at], ceiling = ceiling, ceiling * query.limits[at]
        job = Toulbar2Network(self.tables.sizes, ceiling)
        job.add_tables(self.tables, self._palettes(query, weights, ceiling))
        for at, (scale, limit) in enumerate(zip(self.scales, query.limits, strict=True)):
            if scale.adds and not weights[at] and limit <= min(scale.top, self.criteria.reach[at]):
                costs = [-scale.costs(table) for table in scale.problem.constraints]
                job.add_either(self.tables, [(costs, 1 - limit)])
        for at, inequalities in query.disjunctions:
            tables = self.scales[at].problem.constraints
            rows = (
                ([np.array([weight.get(x, 0) for x in table.palette]) for table in tables], least)
                for weight, least in inequalities
            )
            job.add_either(self.tables, rows)
        for values in query.avoided:
            job.avoid(values)
        job.confine(query.region)
        job.add_structures(self.problem)
        if job.offset >= ceiling:
            return None
        vac, by_tree = self.options.get("vac", "none"), self.options.get("decomposition") == "tree"
        settings = {"seed": self.seed, "vac": _VAC_DEPTHS[vac], "decomposition": by_tree}
        best, solution_follows = None, False
        for line in self.child.run(job.finished() | settings):
            if line is None:
                yield
                continue
            words = line.removeprefix(worker.SOLUTION).split()
            if line.startswith(worker.SOLUTION) or (
                solution_follows and all(map(str.isdigit, words))
            ):
                if len(words) >= len(self.tables.sizes):
                    best = results.found([int(word) for word in words[: len(self.tables.sizes)]])
            elif query.objective is not None and (match := _BOUNDS.match(line)):
                bounded(int(match[1]) + job.offset - ceiling + query.limits[query.objective])
            solution_follows = line.startswith("New solution:")
            yield
        return best

    def _palettes(self, query: Query, weights: Sequence[int], ceiling: int) -> Iterator[Array]:
        """For each table, the cost of each of its levels."""
        done: dict[Palette | None, Array] = {}
        for number, table in enumerate(self.tables.constraints):
            if table.levels not in done:
                total = np.where(self.criteria.forbidden(number), ceiling, 0)
                rows = zip(self.criteria.costs(number), weights, query.limits, strict=True)
                for costs, weight, limit in rows:
                    total += np.where(costs < limit, np.minimum(costs, limit) * weight, ceiling)
                done[table.levels] = np.minimum(total, ceiling)
            yield done[table.levels]


class Toulbar2(Backend):
    name = "toulbar2"
    summary = "toulbar2: best-first branch and bound with soft arc consistency"
    options = {  # noqa: RUF012
        "decomposition": Option(("none", "tree"), "search along a tree decomposition"),
        "vac": Option(tuple(_VAC_DEPTHS), "where to enforce virtual arc consistency"),
    }
    package, library, worker = "pytoulbar2", "toulbar2", worker.__file__
    requirement = "pytoulbar2"
    takes = Takes.BOUNDS | Takes.DISTINCT

    def missing(self) -> str | None:
        if not hasattr(os, "fork"):
            return "it runs on Linux and macOS; on Windows, install scspl under WSL"
        return super().missing()

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        left = self.takes.left_in(lower(problem, self.takes))
        return super().refusal(problem, goal) or (undecomposed(left) if left else None)

    def solve_in(self, child: LibraryProcess, search: Search, options: OptionValues) -> Steps:
        raise_hidden_failure(search)
        session = _Toulbar2Oracle(child, search, options)
        if not search.semiring.total:
            return LibraryEpsilon(session, search).run()
        return list_solutions(search, partial(optimise, session))
