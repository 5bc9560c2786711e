"""Formulas that are built with Python's operators and with `scspl.functions`.

They must give the same terms (expression trees) as the compiler, the same values as plain Python,
and clear errors. A *level* is an element of the problem's semiring, such as a cost.
"""

import itertools
import math
import operator
import pickle
import random
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from support import brute
from support.suite import skip_unless_installed

import scspl
from scspl import Model, Problem, ScsplError, ScsplWarning, Variable, constraint, prefer, require
from scspl import functions as fn
from scspl.core.events import Eliminated
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.record import Operator, Signature
from scspl.core.expressions.terms import Term
from scspl.semirings import FUZZY, WEIGHTED, Product

x, y, z = (Variable(name, range(4)) for name in "xyz")
b, colour = Variable("b", [False, True]), Variable("colour", ["red", "blue"])
VARIABLES = [x, y, z, b, colour]
DECLARED = "var x, y, z in 0..3; var b in {false, true}; var colour in {red, blue};"


def problem_of(*constraints, semiring=WEIGHTED):
    return Problem(semiring, VARIABLES, constraints)


def as_tuples(term):
    """A term as nested tuples, so that two terms can be compared."""
    if type(term) is Term:
        return (
            term.variable.name
            if term.variable
            else (term.operation, *map(as_tuples, term.arguments))
        )
    return type(term), term


EQUIVALENT_STATEMENTS = {
    "require x + y <= 1": lambda: require(x + y <= 1),
    "constraint 2 * x - y + 3 + z": lambda: constraint(2 * x - y + 3 + z),
    "constraint sum(x, y, z)": lambda: constraint(sum([x, y, z])),
    "constraint 0.1 * x + 0.5 * y": lambda: constraint(np.float32(0.1) * x + np.float64(0.5) * y),
    "constraint x div 2 + y mod 3 + z ^ 2 + abs(-x) / 4": lambda: constraint(
        x // 2 + y % 3 + z**2 + abs(-x) / 4
    ),
    "prefer x != y and y < z and b else z": lambda: prefer((x != y) & (y < z) & b, z),
    "require not b or colour == red": lambda: require(~b | (colour == "red")),
    "require x > 1 implies y == 0": lambda: require(fn.implies(x > 1, y == 0)),
    "constraint if b then x else forbidden": lambda: constraint(fn.if_then_else(b, x, "forbidden")),
    "constraint 3 * (if x > y then 1 else 0)": lambda: constraint(3 * (x > y)),
    "constraint max(x, y) + count(b, x == 1)": lambda: constraint(
        fn.max(x, y) + fn.count([b, x == 1])
    ),
    "constraint sqrt(x, places = 2)": lambda: constraint(fn.sqrt(x, places=2)),
    "constraint {red: 1, blue: 2}[colour]": lambda: constraint(
        fn.lookup({"red": 1, "blue": 2}, colour)
    ),
    "constraint {0: 5, 1: 6, 2: 7, 3: 8}[x]": lambda: constraint(fn.lookup([5, 6, 7, 8], x)),
    "constraint {0: y, 1: z}[x mod 2]": lambda: constraint(fn.lookup([y, z], x % 2)),
    "require x in {1, 2}": lambda: require(fn.is_in(x, {1, 2})),
    "require alldifferent(x, y, z)": lambda: require(fn.alldifferent(v for v in (x, y, z))),
    "require circuit({0: x, 1: y, 2: z})": lambda: require(fn.circuit([x, y, z])),
    "require no_overlap((x, 2), (y, z))": lambda: require(fn.no_overlap([(x, 2), (y, z)])),
    "require no_overlap((x, 1, y, 1), (z, 1, 0, 2))": lambda: require(
        fn.no_overlap((x, 1, y, 1), (z, 1, 0, 2))
    ),
    "require cumulative([(x, 2, 1), (y, 1, 2)], z)": lambda: require(
        fn.cumulative(zip([x, y], [2, 1], [1, 2], strict=True), z)
    ),
    "constraint times(x, y)": lambda: constraint(fn.times(x, y)),
}


@pytest.mark.parametrize("text", EQUIVALENT_STATEMENTS)
def test_a_python_formula_gives_the_same_term_as_the_compiled_text(text):
    (compiled,) = scspl.loads(f"semiring weighted; {DECLARED} {text};").problem.constraints
    (built,) = problem_of(EQUIVALENT_STATEMENTS[text]()).constraints
    assert as_tuples(built.term) == as_tuples(compiled.term)
    assert (built.total, built.changes) == (compiled.total, ())


class Plain:
    """Stands in for `scspl.functions`, with the same functions on plain Python values."""

    max, min, sum = max, min, sum
    any, all, count = any, all, sum
    if_then_else = staticmethod(lambda test, yes, no: yes if test else no)
    implies = staticmethod(lambda a, b: not a or b)
    lookup = staticmethod(lambda table, at: table[at])
    is_in = staticmethod(lambda item, items: item in items)
    alldifferent = staticmethod(lambda items: len(set(items)) == len(items))


def random_number(rng, depth):
    """A random numeric formula, as a function of `f` (`fn` or `Plain`) and four values `v`."""
    if not depth:
        at, constant = rng.randrange(4), rng.choice([-2, 0, 1, 3, Fraction(1, 2)])
        return lambda f, v: v[at] if at < 3 else constant
    one, two, three = (random_number(rng, rng.randrange(depth)) for _ in range(3))
    test, sign = (
        random_condition(rng, depth - 1),
        rng.choice([operator.add, operator.sub, operator.mul]),
    )
    return rng.choice([
        lambda f, v: sign(one(f, v), two(f, v)),
        lambda f, v: sum([one(f, v), test(f, v), two(f, v)]),
        lambda f, v: abs(-one(f, v)) - (two(f, v) - three(f, v)),
        lambda f, v: math.floor(one(f, v)) // 2 + math.ceil(two(f, v)) % 3,
        lambda f, v: f.max(one(f, v), two(f, v)) * test(f, v),
        lambda f, v: f.min([one(f, v), two(f, v), three(f, v)]),
        lambda f, v: f.if_then_else(test(f, v), one(f, v), two(f, v)),
        lambda f, v: f.lookup([one(f, v), 7, two(f, v), v[1]], v[0]),
        lambda f, v: f.count([test(f, v), v[3]]),
    ])  # fmt: skip


def random_condition(rng, depth):
    """A random Boolean formula, in the same form as the result of `random_number`."""
    one, two = (random_number(rng, depth) for _ in range(2))
    sign = getattr(operator, rng.choice(["eq", "ne", "lt", "le", "gt", "ge"]))
    if not depth:
        return lambda f, v: sign(one(f, v), two(f, v))
    first, second = (random_condition(rng, depth - 1) for _ in range(2))
    return rng.choice([
        lambda f, v: sign(one(f, v), two(f, v)),
        lambda f, v: first(f, v) & second(f, v) | v[3],
        lambda f, v: f.implies(first(f, v), second(f, v)),
        lambda f, v: f.any([first(f, v), f.all([second(f, v), v[3]])]),
        lambda f, v: f.alldifferent([one(f, v), two(f, v), v[2]]),
        lambda f, v: f.is_in(one(f, v), [0, 2, two(f, v)]),
        lambda f, v: v[3] == sign(first(f, v), 1),
    ])  # fmt: skip


def test_random_formulas_agree_with_python(seeds):
    for seed in seeds:
        check_random_formulas(random.Random(seed))


def check_random_formulas(rng):
    variables = [x, y, z, b]
    cost, hard, soft = random_number(rng, 3), random_condition(rng, 2), random_condition(rng, 2)
    problem = Problem(
        WEIGHTED,
        variables,
        [
            constraint(abs(cost(fn, variables))),
            require(hard(fn, variables) | (x == 0)),
            prefer(soft(fn, variables), 2.5),
        ],
    )
    levels = []
    for values in itertools.product(*(v.domain for v in variables)):
        level = abs(cost(Plain, values)) + (0 if soft(Plain, values) else Fraction(5, 2))
        levels.append(level if hard(Plain, values) or values[0] == 0 else math.inf)
    assert list(brute.scores(problem).values()) == levels
    assert scspl.solve(problem).level == min(levels)


def assignment_problem(size=7):
    """A random linear assignment problem, and its optimum by brute force."""
    cost = np.random.default_rng(1).integers(1, 50, (size, size))
    chosen = Variable.array("chosen", (size, size), [0, 1])
    rules = [require(chosen.sum(axis=axis) == 1, name=f"once{axis}") for axis in (0, 1)]
    best = min(cost[range(size), p].sum() for p in itertools.permutations(range(size)))
    return Problem(WEIGHTED, chosen, [rules, constraint((cost * chosen).sum())]), best


@pytest.mark.parametrize("solver", ["cpsat", "anytime"])
def test_cpsat_and_anytime_solve_python_formulas(solver):
    skip_unless_installed(solver)
    problem, best = assignment_problem(4)
    assert scspl.solve(pickle.loads(pickle.dumps(problem)), solver, time_limit=2).level == best


def test_a_problem_is_saved_and_converted(tmp_path):
    problem, best = assignment_problem(3)
    model, result = Model(problem), scspl.solve(problem)
    scspl.save(model, result, tmp_path / "answer.xlsx")
    assert model.evaluate(tmp_path / "answer.xlsx").level == best
    for ending in (".scsp", ".wcsp"):
        scspl.convert(model, tmp_path / f"model{ending}")
    (again,) = scspl.load(tmp_path / "model.scsp").run()
    assert (again.level, again.solutions[0].arrays.keys()) == (best, {"chosen"})
    assert scspl.load(tmp_path / "model.wcsp").run()[0].level == best


def test_python_constraints_can_be_added_to_a_compiled_model():
    old = scspl.loads("semiring weighted; var p, q in 0..5; constraint p + q;").problem
    p, q = old.variables
    new = Problem(old.semiring, old.variables, [old.constraints, require(p - q == 2)])
    assert scspl.solve(new).solutions[0].assignment == {"p": 2, "q": 0}
    assert [c.changes for c in new.constraints] == [(), ()]


def test_a_tuple_of_formulas_is_a_level_of_a_product_semiring():
    problem = problem_of(constraint((x, x / 3)), require(x > 0), semiring=Product(WEIGHTED, FUZZY))
    assert {s.level for s in scspl.solve(problem).solutions} == {
        (n, Fraction(n, 3)) for n in (1, 2, 3)
    }


def test_long_and_deep_formulas_need_no_recursion():
    many = Variable.array("many", 3000, range(2))
    (total,) = Problem(WEIGHTED, many, [constraint(sum(many))]).constraints
    assert (total.term.operation, len(total.term.arguments)) == ("sum", 3000)
    deep = x
    for _ in range(1500):
        deep = fn.max(deep, deep)
    assert problem_of(constraint(deep)).level([2, 0, 0, 0, 0]) == 2


def test_arrays_give_a_formula_for_each_element():
    row = Variable.array("row", 3, range(3))
    problem = Problem(
        WEIGHTED,
        row,
        [
            require(row[:-1] != row[1:], name="apart"),
            require(np.int64(1) <= row.max()),
            require((np.array([2, 2, 0]) >= row).all()),
            constraint(fn.if_then_else(row == 0, np.float32(0.1), np.maximum(row, 2))),
        ],
    )
    assert [c.name for c in problem.constraints[:2]] == ["apart[0]", "apart[1]"]
    assert scspl.solve(problem).level == Fraction(22, 10)


@pytest.mark.parametrize("table", [list, np.array, lambda rows: dict(enumerate(rows))])
def test_lookup_counts_from_zero_and_ignores_later_changes_to_its_table(table):
    rows = table([[10 * i + j for j in range(4)] for i in range(4)])
    before = fn.lookup(rows, x, y)
    rows[1][2] = 99
    problem = problem_of(constraint(before), constraint(fn.lookup(rows, (x, y))))
    assert problem.parts([1, 2, 0, 0, 0]) == [12, 99]


def test_a_new_operator_appears_in_the_functions_module(monkeypatch):
    monkeypatch.setitem(OPERATORS, "gcd", Operator("gcd", math.gcd, function=Signature(2, 2)))
    assert problem_of(constraint(fn.gcd(x, 6))).level([3, 0, 0, 0, 0]) == 3
    assert "gcd" in dir(fn) and not hasattr(fn, "csv")


def test_variables_still_work_in_lists_and_dictionaries():
    assert y in [x, y] and z not in [x, y] and [x, y].index(y) == 1 and {x: 1, y: 2}[y] == 2
    assert x == x and x != y and x != "x" and x != None and b  # noqa: E711
    rules = [require(p != q) for p in (x, y) for q in (x, y) if p != q]
    rules.append(require(sum([v for v in [x] if v != x]) <= 1))
    assert len(problem_of(rules).constraints) == 3


def test_a_listener_in_another_module_may_compare_variables():
    plug_in = {"__name__": "plug_in"}
    exec("def hear(event, x, y): return x == y or x != y", plug_in)
    scspl.solve(
        problem_of(constraint(x)), "branch_and_bound", listener=partial(plug_in["hear"], x=x, y=y)
    )
    assert problem_of(require(x != y)).constraints


@pytest.mark.parametrize(
    "wrong_code",
    [
        lambda: require(0 < x < 3),
        lambda: require(x == 1 or y == 1),
        lambda: require(x != y and y != z),
        lambda: require(x == y and y == z),
        lambda: require(x == y or y == z),
        lambda: require(x != y != z),
        lambda: require(b and x > 1),
        lambda: require(not b),
        lambda: require(not x == y),  # noqa: SIM201
        lambda: require(x in [1, 2]),
        lambda: require(x in [y, z]),
        lambda: require(x == 1 & y == 2),
        lambda: require(all(p != q for p, q in [(x, y)])),
        lambda: require(np.array([x, y]) == np.array([y, z])),
        lambda: constraint(max(x, y)),
        lambda: constraint(1 if x == 2 else 0),
        lambda: constraint(1 if b == 1 else 0),
    ],
)
def test_taking_the_truth_value_of_a_formula_is_an_error(wrong_code):
    with pytest.raises(ScsplError) as caught:
        wrong_code()
    (found,) = caught.value.diagnostics
    assert (found.code, found.place.file) == ("formula-as-bool", __file__)
    assert "`&`" in found.hint and require(x != y)


@pytest.mark.parametrize(
    ("wrong_code", "expected"),
    [
        (lambda: constraint(6 / x), "when x = 0"),
        (lambda: constraint(fn.lookup([1, 2, 3], x)), "when x = 3"),
        (lambda: constraint(x - 1), "`-1` is not a level"),
        (lambda: constraint(colour + 1), "number"),
        (lambda: constraint(x + None), "each part of a formula"),
        (lambda: constraint(x + math.nan), "each part of a formula"),
        (lambda: require(x + y), "condition"),
        (lambda: constraint([1, 2][x]), "lookup"),
    ],
)
def test_an_error_names_its_line(wrong_code, expected):
    with pytest.raises(ScsplError, match=expected) as caught:
        problem_of(wrong_code())
    assert caught.value.diagnostics[0].place[:2] == (__file__, wrong_code.__code__.co_firstlineno)


def test_a_division_by_zero_that_a_condition_excludes_is_no_error():
    problem = problem_of(
        constraint(fn.if_then_else(x > 0, 6 / x, 9)), require((y != 0) & (3 / y < 2))
    )
    assert scspl.solve(problem).level == 2


@pytest.mark.parametrize("test", [lambda: colour == "bleu", lambda: x == "red"])
def test_a_comparison_that_never_holds_is_a_warning(test):
    with pytest.warns(ScsplWarning, match="never match"):
        problem_of(require(test()))


def test_an_array_of_variables_can_be_the_elimination_order():
    x = Variable.array("x", (2, 2), range(2))
    problem = Problem(WEIGHTED, x, [constraint(x.sum())])
    events = []
    scspl.solve(problem, "elimination", order=x.T, listener=events.append)
    eliminated = [event.variable for event in events if isinstance(event, Eliminated)]
    assert eliminated == [variable.name for variable in x.T.flat]
