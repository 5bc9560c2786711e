"""`scspl.compare` against brute force, and the command `scspl compare`.

Two models with the same variables are compared by the level of every assignment. The first is
"below" the second if no assignment is better in it, "above" if none is worse, "equivalent" if both
hold, and otherwise "incomparable". A *witness* is an assignment whose two levels differ.
"""

import json
import random

import pytest
from support import brute, formulas
from support.models import command
from support.problems import SEMIRINGS, random_level, random_problem

import scspl
from scspl.core import Problem, Table, Variable
from scspl.semirings import WEIGHTED, Semiring
from scspl.transform.sizes import resized


def check(first, second):
    """Compare two problems, and check the result against the levels of every assignment."""
    leq = first.semiring.leq
    levels = {
        values: (level, second.level(second.assignment(first.names(values))))
        for values, level in brute.scores(first).items()
    }
    below = all(leq(a, b) for a, b in levels.values())
    above = all(leq(b, a) for a, b in levels.values())
    result = scspl.compare(first, second)
    assert result.relation == [["incomparable", "above"], ["below", "equivalent"]][below][above]
    for assignment, (a, b) in result.witnesses:
        assert a != b and levels[first.assignment(assignment)] == (a, b)
    assert all(leq(*w.levels) for w in result.witnesses) == below
    assert all(leq(*w.levels[::-1]) for w in result.witnesses) == above
    return result.relation


def variations(problem, rng):
    """The problem in an equivalent form, and with a constraint dropped, added, doubled or
    changed."""
    semiring, constraints = problem.semiring, list(problem.constraints)
    rng.shuffle(constraints)
    first = constraints[0].table()
    rows = dict(first.rows())
    rows[rng.choice(list(rows))] = random_level(semiring, rng, 0.2)
    extra = Table.of([rng.choice(problem.variables)], lambda _: random_level(semiring, rng, 0.1))
    for changed in (
        [scspl.combine(semiring, constraints[:2]), *constraints[2:]],
        constraints[1:],
        [*constraints, extra],
        [*constraints, first],
        [Table.of(first.scope, rows), *constraints[1:]],
    ):
        yield Problem(semiring, problem.variables, changed)


@pytest.mark.parametrize("kind", SEMIRINGS)
def test_the_relation_agrees_with_brute_force_on_random_problems(kind):
    relations = set()
    for seed in range(5):
        problem = random_problem(kind, seed, variables=4, wide=seed % 2, formulas=seed == 3)
        rng = random.Random(seed)
        with resized(small=4 if seed > 2 else 4096):
            relations |= {
                check(*rng.sample([problem, other], 2)) for other in variations(problem, rng)
            }
    assert "equivalent" in relations and len(relations) > 1


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_the_relation_agrees_with_brute_force_on_random_formulas(semiring):
    texts = (formulas.text(seed, semiring, depth=1) for seed in (1, 2))
    text, other = (
        model_text.replace("{-1/2, 2/3, 2}", "{2/3}").splitlines() for model_text in texts
    )
    for second in (text[:-1], [*text, other[-1]], [*text[:-1], other[-1]]):
        check(*(scspl.loads("\n".join(lines)).problem for lines in (text, second)))


LEXIMIN_SEMIRINGS = ["leximin(fuzzy)", "leximin(bottleneck)", "lex(weighted, leximin(fuzzy))"]


@pytest.mark.parametrize("semiring", LEXIMIN_SEMIRINGS)
def test_the_relation_agrees_with_brute_force_in_leximin(semiring):
    rng, form = random.Random(semiring), "(0, {})" if semiring.startswith("lex(") else "{}"
    levels = ["x / 3", "y / 3", "[x / 3, 1 / y]", "(x + y) / 6", "if x < y then [1/3, 2/3] else 1"]
    levels += ["1/3", "min(x, y) / 3"]

    def problem(k):
        lines = (f"constraint {form.format(level)};" for level in rng.choices(levels, k=k))
        return scspl.loads(f"semiring {semiring}; var x, y in 1..3; {''.join(lines)}").problem

    assert len({check(problem(n % 3 + 1), problem(2)) for n in range(15)}) > 2


class UndeclaredWeighted(Semiring):
    """The weighted semiring with only its operations declared, as in a minimal plug-in."""

    name, zero, one, total = "worst", float("inf"), 0, True
    plus, times = staticmethod(min), staticmethod(WEIGHTED.times)
    residual, coerce = staticmethod(WEIGHTED.residual), staticmethod(WEIGHTED.coerce)


@pytest.mark.parametrize("cancellative", [False, True])
def test_models_are_compared_in_a_semiring_that_declares_only_its_operations(cancellative):
    semiring = UndeclaredWeighted()
    semiring.cancellative, semiring.zero_divisors = cancellative, not cancellative
    for seed in range(4):
        problem = random_problem("weighted", seed, wide=True, formulas=True)
        problem = Problem(semiring, problem.variables, problem.constraints)
        for other in variations(problem, random.Random(seed)):
            check(problem, other)


def test_variables_and_values_may_come_in_any_order():
    first = "semiring fuzzy; var x, y in {a, b}; constraint (x, y) { (a, b) -> 0.5; else -> 1; }"
    second = "semiring fuzzy; var y, x in {b, a}; constraint (y, x) { (b, a) -> 0.5; else -> 1; }"
    assert check(scspl.loads(first).problem, scspl.loads(second).problem) == "equivalent"
    swapped = scspl.loads(second.replace("(b, a)", "(a, b)")).problem
    assert check(scspl.loads(first).problem, swapped) == "incomparable"


CHAIN = """
semiring %s;
param w = {1: 2, 2: 3, 3: 5};
var x[1..60] in 1..3;
for i in 1..59 { require x[i] != x[i + 1]; }
"""


@pytest.mark.parametrize(
    ("semiring", "first", "second", "relation"),
    [
        (
            "weighted",
            "constraint sum(w[x[i]] for i in 1..60);",
            "for i in 1..30 { constraint w[x[2 * i]] + w[x[2 * i - 1]]; }",
            "equivalent",
        ),
        (
            "probabilistic",
            "for i in 1..60 { constraint 1 / w[x[i]]; }",
            "for i in 1..30 { constraint 1 / (w[x[2 * i]] * w[x[2 * i - 1]]); }",
            "equivalent",
        ),
        (
            "leximin(bottleneck)",
            "constraint sum(x[i] for i in 1..30); constraint x[40];",
            "constraint [x[40] + 1, sum(x[31 - i] for i in 1..30)];",
            "above",
        ),
        ("weighted", "", "require x[1] + x[2] > 2;", "equivalent"),
        ("weighted", "", "prefer x[7] + x[9] > 2 else 1;", "above"),
        ("fuzzy", "constraint 1 / x[5];", "constraint 1 / min(x[5], 2);", "below"),
        ("lex(weighted, weighted)", "constraint (x[1], 9);", "constraint (x[1], x[2]);", "below"),
        (
            "product(weighted, fuzzy)",
            "constraint (x[1], 0.5);",
            "constraint (x[1] + 1, 1);",
            "incomparable",
        ),
    ],
)
def test_models_too_large_for_brute_force_are_compared(semiring, first, second, relation):
    problems = (
        scspl.loads(CHAIN % semiring + model_text).problem for model_text in (first, second)
    )
    assert scspl.compare(*problems).relation == relation


def test_soft_arc_consistency_gives_an_equivalent_model():
    rng = random.Random(0)
    variables = [Variable(f"v{i}", range(4)) for i in range(40)]
    tables = [Table.of(rng.sample(variables, 2), lambda *_: rng.randint(1, 9)) for _ in range(200)]
    problem = Problem(WEIGHTED, variables, tables)
    assert scspl.compare(problem, scspl.propagate(problem).problem).relation == "equivalent"


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("semiring fuzzy; var total in 1..2;", "`weighted`, and the second's `fuzzy`"),
        ("semiring weighted; var totel in 1..2;", "did you mean `totel`"),
        ("semiring weighted; var total, y in 1..2;", "only the second model has the variable `y`"),
        ("semiring weighted; var total in 1..3;", "{1, 2} in the first model, and 1..3"),
    ],
)
def test_models_with_different_declarations_are_refused(second, expected):
    first = scspl.loads("semiring weighted; var total in 1..2;").problem
    with pytest.raises(scspl.ScsplError) as raised:
        scspl.compare(first, scspl.loads(second).problem)
    (error,) = raised.value.diagnostics
    assert error.code == "not-comparable" and expected in f"{error.message} {error.hint}"


def test_the_command_prints_the_relation_and_sets_the_exit_status(tmp_path):
    head = "semiring weighted; param n = 3; var x in 1..n;"
    first, second = tmp_path / "right.scsp", tmp_path / "cheat.scsp"
    first.write_text(f"{head} constraint 11 + x;")
    second.write_text(f"{head} constraint 12;")
    done = command("compare", first, second, "--json", "-D", "n=2")
    (result,) = json.loads(done.stdout)["results"]
    assert (done.returncode, result["relation"]) == (3, "below")
    assert result["witnesses"] == [{"assignment": {"x": 2}, "levels": ["13", "12"]}]
    assert command("compare", first, "-", input=f"{head} constraint x + 11;").returncode == 0
    done = command("compare", first, second, "--time-limit", "0")
    assert done.returncode == 3 and "unknown" in done.stdout
    done = command("compare", first, tmp_path / "none.scsp", "--json")
    assert done.returncode == 1 and json.loads(done.stdout)["errors"]
