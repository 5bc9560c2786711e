"""Sequence variables: their compact form, and their decomposition into integer variables.

The value of a sequence variable is an ordered list of items, such as a vehicle's route. A *leg* is
a pair of consecutive items. In the compact form, a loop over a list is one constraint; the
decomposition unrolls the loop. A *level* is an element of the model's semiring, such as a cost. A
constraint's `order` lists the nodes of its formula, and `total` says that it is always defined.
"""

import itertools
import pickle
import random

import pytest
from support.sequences import CONCAT_COSTS, CONDITIONS, COSTS, SEMIRINGS, STATEMENTS, RandomModel

import scspl
from scspl.transform.sequences import without_sequences

PARTS = (*COSTS, *CONCAT_COSTS, *CONDITIONS, *STATEMENTS)


def _check_levels(model, seed):
    """Assert that the compact, decomposed and pickled problems give some random assignments the
    same levels as a model in which the lists are constants."""
    problem, answers = model.problem, list(model.answers())
    decomposed, copy = without_sequences(problem), pickle.loads(pickle.dumps(problem))
    for answer in random.Random(seed).sample(answers, 6):
        values, level = problem.assignment(answer), model.level_as_constants(answer)
        assert problem.level(values) == decomposed.level(values) == copy.level(values) == level
        assert problem.semiring.product(problem.shares(values).values()) == level
        assert problem.assignment(problem.names(values)) == values


@pytest.mark.parametrize("part", PARTS)
def test_each_construct_agrees_with_constant_lists(part):
    for seed in (0, 1, 5):
        _check_levels(RandomModel(seed, parts=[part]), seed)


@pytest.mark.parametrize("semiring", SEMIRINGS)
def test_random_models_agree_with_constant_lists(semiring, seeds):
    for seed in seeds:
        _check_levels(RandomModel(seed, semiring), seed)


@pytest.mark.parametrize(
    ("declaration", "count"),
    [("r in sequence(1..3)", 6), ("r in sequence(1..3, optional = true)", 16),
     ("r[1..2] in sequence(1..3)", 24), ("r[1..2] in sequence(1..3, optional = true)", 49)],
)  # fmt: skip
def test_each_value_of_the_lists_has_exactly_one_assignment(declaration, count):
    problem = scspl.loads(f"semiring weighted; var {declaration};").problem
    for form in (problem, without_sequences(problem)):
        every = itertools.product(*map(range, form.sizes))
        allowed = [str(form.names(values)) for values in every if form.level(values) == 0]
        assert len(allowed) == len(set(allowed)) == count


def test_a_loop_over_legs_is_not_unrolled_and_is_shared_by_all_lists():
    problem = scspl.loads("""
        semiring weighted; var r[1..5] in sequence(1..60);
        for v in 1..5, (a, b) in legs(r[v]) { constraint (a * b) mod 7; }
    """).problem
    loops = [c for c in problem.constraints if not c.origin.implicit]
    assert len(loops) == 5
    assert len({c.term.arguments[0] for c in loops}) == 1
    assert all(len(c.order) < 130 and c.total for c in loops)


def test_the_constraints_of_a_loop_are_named_by_the_legs_that_the_list_has():
    (result,) = scspl.loads("""
        semiring weighted; var order in sequence({a, b, c});
        for (p, q) in legs(order, start = "home") { constraint step: position(q, order); }
        evaluate order = [b, a, c];
    """).run()
    shares = {origin.name: level for origin, level in result.constraints.items()}
    assert shares == {"step[home,b]": 1, "step[b,a]": 2, "step[a,c]": 3}


@pytest.mark.parametrize(
    "statement",
    [
        "constraint if size(r) > 1 then r[2] else 0;",
        "constraint if size(r) == 0 then 0 else r[size(r)];",
        "for i in 1..size(r) - 1 { constraint abs(r[i] - r[i + 1]); }",
        "require 1 in r and 2 in r and position(1, r) < position(2, r);",
        "constraint if size(r) != 0 then max(c for c in r) else 0;",
        "for (a, b) in legs(r) { constraint 1 / abs(a - b); }",
        "for c in r { constraint c * position(c, r); }",
        "constraint sum(position(a, r) * position(b, r) for (a, b) in legs(r));",
    ],
)
def test_a_guard_makes_a_formula_defined_at_every_assignment(statement):
    text = f"semiring weighted; var r in sequence(1..30, optional = true); {statement}"
    assert all(constraint.total for constraint in scspl.loads(text).problem.constraints)


@pytest.mark.parametrize(
    ("joined", "level"), [("r[1], [(1, 2)]", 0), ("r[1], [0], [3]", 5), ("r[1], r[2]", 5)]
)
def test_a_pair_in_joined_lists_is_an_item_and_not_a_leg(joined, level):
    problem = scspl.loads(f"""semiring weighted; var r[1..2] in sequence(1..3);
        prefer (1, 2) in concat({joined}) else 5;""").problem
    for lists in ([1, 2], [3]), ([], [3, 2, 1]):
        assert problem.level(problem.assignment({"r[1]": lists[0], "r[2]": lists[1]})) == level


def test_an_undefined_value_at_impossible_positions_is_no_error():
    """The division by zero needs two items at the same position."""
    text = """semiring weighted; var r in sequence(1..5);
        constraint 12 / abs(position(1, r) - position(2, r));"""
    for solver in ("auto", "branch_and_bound", "engine"):
        assert scspl.solve(scspl.loads(text).problem, solver).level == 3


@pytest.mark.parametrize(
    ("statement", "code", "expected"),
    [
        ("constraint r[1];", "not-a-level", "a list is not a level"),
        ("constraint r[1][2];", "missing-index", "past the end of `r[1]`"),
        ("constraint r[1, 9];", "missing-index", "from 1 to at most 4"),
        ("constraint position(2, r[2]);", "missing-index", "`2` is not in `r[2]`"),
        ("for c in r[1] { constraint position(c, r[2]); }", "missing-index", "not in `r[2]`"),
        ("constraint max(c for c in r[1]);", "arithmetic", "`max`"),
        ("for (a, b) in legs(r[1]) { constraint 1 / abs(a + b - 7); }", "division-by-zero", "zero"),
        ("for (a, b) in legs(r[1]) { constraint a - b + 2; }", "not-a-level", "-1"),
        ("evaluate r = [[1, 2], [3, 2, 4]];", "repeated-item", "in both `r[1]` and `r[2]`"),
        ("evaluate r = [[1, 2], [3]];", "incomplete-assignment", "4 is missing"),
        ("evaluate r = [[1, 2], [3, 5]];", "outside-domain", "`5` is not an item of `r[2]`"),
        ("evaluate r = [[1, 2, 3], 4];", "wrong-kind", "takes a list"),
        ("var s[v in 1..2] in sequence(1..v);", "bad-domain", "share their items"),
        ("var s in sequence(1..2, empty = true);", "bad-call", "one set of items"),
        ("param s = sequence(1..2);", "undeclared-name", "sequence"),
    ],
)
def test_a_wrong_use_gives_an_error_with_a_hint(statement, code, expected):
    with pytest.raises(scspl.ScsplError) as caught:
        scspl.loads(f"semiring weighted; var r[1..2] in sequence(1..4);\n{statement}")
    first = caught.value.diagnostics[0]
    assert (first.code, first.place.line) == (code, 2)
    assert expected in first.message + (first.hint or "")


def test_declared_functions_hide_sequence_and_legs():
    text = """semiring weighted; def sequence(n) = 1..n; def legs(n) = 4 * n;
        var x in sequence(3); constraint legs(x);"""
    assert scspl.solve(scspl.loads(text).problem).level == 4


def test_legs_of_a_sequence_between_constants_are_not_unrolled():
    def terms(count):
        text = f"""semiring weighted; var r[1..2] in sequence(1..{count});
            constraint sum(abs(a - b) for (a, b) in legs(concat([0], r[1], [0])));"""
        return sum(len(constraint.order) for constraint in scspl.loads(text).problem.constraints)

    assert terms(40) < 2.2 * terms(20)
