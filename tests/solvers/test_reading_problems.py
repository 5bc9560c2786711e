"""A solver can read a problem through the names that docs/plugins.md documents."""

import itertools

import numpy as np

import scspl
from scspl.solvers import Solver

MODEL = """
semiring product(weighted, fuzzy);
var x[1..12] in 1..12; var y, z in {a, b};
require sum(x) <= 80;
require alldifferent(x);
constraint (max(x) * min(x), 1);
prefer y != z else (2, 0.5);
constraint (3, 1);
"""


class RecordingSolver(Solver):
    name, summary = "reader", "keeps the problem that it is given"

    def run(self, search, options):
        self.problem = search.problem
        return False


def test_every_kind_of_constraint_is_read_through_the_same_names():
    scspl.solve(scspl.loads(MODEL).problem, solver := RecordingSolver())
    problem, semiring = solver.problem, solver.problem.semiring
    assert [len(variable.domain) for variable in problem.variables] == list(problem.sizes)
    pairs = list(zip(problem.constraints, problem.scopes, strict=True))
    assert {len(scope) for _, scope in pairs} >= {0, 2, 12}
    for values in ([*range(12), 0, 0], [*range(11, -1, -1), 0, 1], [11] * 12 + [1, 1]):
        levels = [c.level_at([values[at] for at in scope]) for c, scope in pairs]
        assert semiring.product(levels) == problem.level(values)
        for (constraint, scope), level in zip(pairs, levels, strict=True):
            choices = [np.unique([0, values[at]]) for at in scope]
            assert semiring.leq(level, constraint.optimistic(semiring, choices))
    for constraint, scope in pairs:
        if constraint.size < 1000:
            table = constraint.table()
            for row in itertools.product(*(range(problem.sizes[at]) for at in scope)):
                assert table.levels[table.codes[row]] == constraint.level_at(row)
