"""Variables, tables, problems and their operations, built in Python without the modelling
language."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from support import brute
from support.problems import SEMIRINGS, random_problem

import scspl
from scspl.core import Table, Variable
from scspl.core.constraint import grid
from scspl.core.graph import components, min_fill
from scspl.core.operations import project
from scspl.core.palette import Palette, Palettes, palettes_of
from scspl.semirings import FUZZY, WEIGHTED


def test_a_problem_of_tables_is_solved_and_projected():
    dish, wine = scspl.Variable("dish", ["fish", "steak"]), scspl.Variable("wine", ["white", "red"])
    taste = scspl.Table.of([dish], {"fish": 0.9, "steak": 0.6})
    pairing = scspl.Table.of(
        [dish, wine], {("fish", "white"): 1, ("steak", "red"): 0.8}, default=0.2
    )
    problem = pickle.loads(pickle.dumps(scspl.Problem(FUZZY, [dish, wine], [taste, pairing])))
    best = scspl.solve(problem).solutions[0]
    assert (best.assignment, best.level) == ({"dish": "fish", "wine": "white"}, Fraction(9, 10))
    by_wine = scspl.project(FUZZY, scspl.combine(FUZZY, [taste, pairing]), [wine])
    assert list(by_wine.rows()) == [(("white",), Fraction(9, 10)), (("red",), Fraction(3, 5))]


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda x: scspl.Problem(FUZZY, [x], [scspl.Table.of([x], lambda v: 2)]), "not a level"),
        (lambda x: scspl.Problem(FUZZY, [], [scspl.Table.of([x], lambda v: 1)]), "not a variable"),
        (lambda x: scspl.Problem(FUZZY, [x, scspl.Variable("x", [1])], []), "two variables"),
        (lambda x: scspl.Table.of([x], {1: 1}), "no level is given for x = 2"),
        (lambda x: scspl.Table.of([x], {3: 1}), "not in the domain"),
        (lambda x: scspl.Table.of([x, x], lambda a, b: 1), "twice"),
        (lambda x: scspl.Variable("y", []), "empty"),
    ],
)
def test_a_wrong_argument_gives_a_clear_error(build, expected):
    with pytest.raises(scspl.ScsplError, match=expected):
        build(scspl.Variable("x", [1, 2]))


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_combine_and_project_follow_the_definitions(kind, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed, wide=True)
        whole = scspl.combine(problem.semiring, problem.constraints)
        kept = [variable for variable in problem.variables[::2] if variable in whole.scope]
        table = scspl.project(problem.semiring, whole, kept)
        _, expected = brute.solution(problem, kept)
        order = [kept.index(variable) for variable in table.scope]
        assert {key: table.level_at([key[at] for at in order]) for key in expected} == expected


@pytest.mark.parametrize("kind", ["fuzzy", "bipolar", "pareto"])
def test_the_optimistic_levels_of_a_constraint_bound_each_of_its_tuples(kind, seeds):
    for seed in seeds:
        problem = random_problem(kind, seed, wide=True, formulas=True)
        semiring, rng = problem.semiring, np.random.default_rng(seed)
        for constraint in problem.constraints:
            choices = [np.unique(rng.integers(size, size=2)) for size in constraint.shape]
            rows = {
                row: constraint.level_at(row)
                for row in itertools.product(*(c.tolist() for c in choices))
            }
            palette, codes = constraint.evaluate(grid(choices))
            assert [palette[code] for code in codes.ravel()] == list(rows.values())
            assert semiring.leq(
                semiring.sum(rows.values()), constraint.optimistic(semiring, choices)
            )
            supports = constraint.supports(semiring, choices)
            for row, level in rows.items():
                for at, value in enumerate(row):
                    assert semiring.leq(level, supports[at][choices[at].tolist().index(value)])


def test_min_fill_and_components_on_small_graphs():
    ring = [(at, (at + 1) % 8) for at in range(8)]
    assert min_fill([3] * 8, ring).width == 2
    assert min_fill([3] * 8, ring, last=[0, 4]).order[-2:] in ([0, 4], [4, 0])
    assert min_fill([3] * 8, ring, give_up=26) is None
    assert components(5, [(0, 3), (3, 4)]) == [[0, 3, 4], [1], [2]]


def test_palettes_are_keys_by_identity_and_survive_pickling():
    """A *palette* is the list of distinct levels that a table's entries index."""
    make = Palettes()
    first, again, other = make([0, 5]), make((0, 5)), Palette([0, 5])
    assert first is again and first == other and len({first, again, other}) == 2
    x = Variable("x", range(2))
    tables = [Table([x], palette, np.arange(2)) for palette in (first, first, other)]
    assert sorted(palettes_of(pickle.loads(pickle.dumps(tables))).values()) == [1, 2]


def test_project_takes_the_names_of_variables():
    x, y = Variable("x0", [0, 1]), Variable("y", [0, 1])
    table = Table.of([x, y], lambda x, y: 2 * x + y + 1, name="c")
    for onto in ([x], ["x0"], "x0"):
        assert list(project(WEIGHTED, table, onto).rows()) == [((0,), 1), ((1,), 3)]
    with pytest.raises(scspl.ScsplError, match="no variable `x1`"):
        project(WEIGHTED, table, ["x1"])
    with pytest.raises(scspl.ScsplError, match="a variable or a string"):
        project(WEIGHTED, table, [0])
